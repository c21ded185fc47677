#pragma once

#include "discretization/cell_samples.h"
#include "discretization/model_operator.h"
#include "mesh/mesh.h"
#include "settings/setup.h"

#include <lirk/fem/finite_element_operator.h>

#include <deal.II/lac/trilinos_sparse_matrix.h>

namespace lirk::internal
{
/// M and the two parts of K, without constraints applied.
struct ModelMatrices {
  dealii::TrilinosWrappers::SparseMatrix mass, real, imaginary;

  MatrixView linear() const { return MatrixView(real) + Complex(0, 1) * MatrixView(imaginary); }

  /// Free the memory. An operator has its own copy.
  void clear()
  {
    for (auto *matrix : {&mass, &real, &imaginary})
      matrix->clear();
  }
};

/// The mesh and the finite element space of a Setup.
template <int dim>
class Discretization final : public Sampler
{
public:
  /// The coarse mesh, which has no unknowns yet.
  Discretization(Setup &setup, MPI_Comm communicator);

  void refine_globally();
  /// Number the unknowns and make the constraints, after the mesh has changed.
  void distribute();
  void assemble(const Model &model, ModelMatrices &matrices) const;

  /// The operator of a model whose @p matrices have been assembled. The arguments must outlive it.
  /// With a @p shift, that is added to the multiplier and all boundary data are zero.
  template <typename Number>
  std::unique_ptr<FiniteElementOperator<dim, Number>>
  make_operator(const Model &model, const ModelMatrices &matrices,
                const double *shift = nullptr) const
  {
    const BoundarySettings &boundary = setup.boundary;
    typename FiniteElementOperator<dim, Number>::AdditionalData data;
    data.mapping = &mesh->mapping();
    if (!model.forcing.is_zero())
      data.forcing = source_of<dim, Number>(model.forcing);
    for (const auto id : sides.dirichlet)
      data.dirichlet[id] = source_of<dim, Number>(shift ? Formula() : boundary.dirichlet_value, id);
    for (const auto id : shift ? BoundaryIds() : sides.neumann)
      data.neumann[id] = source_of<dim, Number>(model.flux_factor * boundary.neumann_value, id);
    auto op = std::make_unique<ModelOperator<dim, Number>>(
        dof_handler, constraints, matrices.mass, matrices.linear(),
        multiplier_of<dim, Number>(model, shift), data);
    op->watch(setup.formulas_in_time(), model);
    return op;
  }

  CellSamples sample(const Partition &partition, Points points,
                     bool with_coordinates) const override;
  SparseRows rotation_form(const Partition &partition) const override;

  const Setup &setup;
  const Communicator comm;
  const std::unique_ptr<Mesh<dim>> mesh;
  dealii::DoFHandler<dim> dof_handler;

private:
  dealii::Quadrature<dim> quadrature(Points points) const;

  BoundarySettings::Sides sides;
  std::unique_ptr<dealii::FiniteElement<dim>> fe;
  bool lumped;
  dealii::AffineConstraints<double> constraints;
};
} // namespace lirk::internal
