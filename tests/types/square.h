#pragma once

#include "base/compat.h"

#include <lirk/fem/finite_element_operator.h>
#include <lirk/stepping/time_stepper.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_renumbering.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_q1.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/block_sparsity_pattern.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparsity_tools.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/matrix_free/fe_evaluation.h>
#include <deal.II/matrix_free/matrix_free.h>

#include <gtest/gtest.h>

namespace lirk::types_test
{
using namespace dealii;
using Complex = std::complex<double>;
using Distributed = LinearAlgebra::distributed::Vector<double>;
using Trilinos = TrilinosWrappers::SparseMatrix;

inline AffineConstraints<double> no_constraints()
{
  AffineConstraints<double> constraints;
  constraints.close();
  return constraints;
}

/// Cubic elements on the unit square, numbered by component, as a user's program would have them.
struct Square {
  enum Form {
    mass,
    laplace,
    /// −Δ on both components, and a rotation of one into the other.
    spiral
  };

  explicit Square(const MPI_Comm comm = MPI_COMM_WORLD, const unsigned int n_components = 1,
                  const bool has_hanging_nodes = true, const unsigned int n_refinements = 2)
      : comm(comm), mesh(comm), fe(FE_Q<2>(3), n_components), dofs(mesh)
  {
    GridGenerator::hyper_cube(mesh);
    mesh.refine_global(n_refinements);
    for (const auto &cell : mesh.active_cell_iterators())
      if (has_hanging_nodes && cell->is_locally_owned() && cell->center().norm() < 0.7)
        cell->set_refine_flag();
    mesh.execute_coarsening_and_refinement();
    dofs.distribute_dofs(fe);
    DoFRenumbering::component_wise(dofs);
    owned = dofs.locally_owned_dofs();
    relevant = DoFTools::extract_locally_relevant_dofs(dofs);
    lirk::internal::compat::reinit(hanging, owned, relevant);
    DoFTools::make_hanging_node_constraints(dofs, hanging);
    hanging.close();
  }

  std::vector<IndexSet> by_component(const IndexSet &set) const
  {
    const auto n = set.size() / 2;
    return {set.get_view(0, n), set.get_view(n, 2 * n)};
  }

  /// The couplings of the owned rows, with and without hanging-node constraints.
  template <typename Pattern>
  void fill(Pattern &pattern) const
  {
    DoFTools::make_sparsity_pattern(dofs, pattern, hanging, true);
    if (Utilities::MPI::n_mpi_processes(comm) > 1)
      SparsityTools::distribute_sparsity_pattern(pattern, owned, comm, relevant);
  }

  template <typename Matrix>
  void assemble(Matrix &matrix, const Form form,
                const AffineConstraints<double> &constraints = no_constraints()) const
  {
    FEValues<2> values(fe, QGauss<2>(4), update_values | update_gradients | update_JxW_values);
    const unsigned int n = fe.n_dofs_per_cell();
    FullMatrix<double> local(n, n);
    std::vector<types::global_dof_index> indices(n);
    for (const auto &cell : dofs.active_cell_iterators())
      if (cell->is_locally_owned()) {
        values.reinit(cell);
        local = 0;
        for (unsigned int i = 0; i < n; ++i)
          for (unsigned int j = 0; j < n; ++j) {
            const double gap = double(fe.system_to_component_index(i).first) -
                               double(fe.system_to_component_index(j).first);
            const double a = form == mass ? gap == 0 : form == spiral ? gap : 0;
            const double b = form != mass && gap == 0 ? 1 : 0;
            for (const unsigned int q : values.quadrature_point_indices())
              local(i, j) += (a * values.shape_value(i, q) * values.shape_value(j, q) +
                              b * values.shape_grad(i, q) * values.shape_grad(j, q)) *
                             values.JxW(q);
          }
        cell->get_dof_indices(indices);
        constraints.distribute_local_to_global(local, indices, matrix);
      }
    matrix.compress(VectorOperation::add);
  }

  /// A distributed matrix that is not in blocks.
  template <typename Matrix = Trilinos>
  std::unique_ptr<Matrix>
  matrix(const Form form, const AffineConstraints<double> &constraints = no_constraints()) const
  {
    DynamicSparsityPattern pattern(relevant);
    fill(pattern);
    auto result = std::make_unique<Matrix>();
    result->reinit(owned, owned, pattern, comm);
    assemble(*result, form, constraints);
    return result;
  }

  MPI_Comm comm;
  parallel::distributed::Triangulation<2> mesh;
  FESystem<2> fe;
  DoFHandler<2> dofs;
  IndexSet owned, relevant;
  AffineConstraints<double> hanging;
};

/// The mass or the Laplace operator on a Square of one component, with nothing but its action.
class CellOperator
{
public:
  CellOperator(const Square &square, const Square::Form form,
               const AffineConstraints<double> &constraints)
      : flags(form == Square::mass ? EvaluationFlags::values : EvaluationFlags::gradients)
  {
    MatrixFree<2>::AdditionalData settings;
    settings.tasks_parallel_scheme = MatrixFree<2>::AdditionalData::none;
    data.reinit(MappingQ1<2>(), square.dofs, constraints, QGauss<1>(4), settings);
  }

  void initialize_dof_vector(Distributed &vector) const { data.initialize_dof_vector(vector); }

  void vmult(Distributed &result, const Distributed &source) const
  {
    ++n_products;
    data.cell_loop(&CellOperator::on_cells, this, result, source, true);
    for (const unsigned int i : data.get_constrained_dofs())
      result.local_element(i) = source.local_element(i);
  }

  mutable unsigned int n_products = 0;

private:
  void on_cells(const MatrixFree<2> & /*data*/, Distributed &result, const Distributed &source,
                const std::pair<unsigned int, unsigned int> &range) const
  {
    FEEvaluation<2, -1> phi(data);
    for (unsigned int cell = range.first; cell < range.second; ++cell) {
      phi.reinit(cell);
      phi.read_dof_values(source);
      phi.evaluate(flags);
      for (unsigned int q = 0; q < phi.n_q_points; ++q)
        if (flags == EvaluationFlags::values)
          phi.submit_value(phi.get_value(q), q);
        else
          phi.submit_gradient(phi.get_gradient(q), q);
      phi.integrate(flags);
      phi.distribute_local_to_global(result);
    }
  }

  MatrixFree<2> data;
  EvaluationFlags::EvaluationFlags flags;
};

/// The message of the ExcInvalidInput that @p work throws.
inline std::string refusal(const std::function<void()> &work)
{
  try {
    work();
  } catch (const ExcInvalidInput &error) {
    return error.what();
  }
  return "nothing was thrown";
}

#define EXPECT_REFUSED(words, ...)                                                                 \
  EXPECT_PRED_FORMAT2(::testing::IsSubstring, words, refusal([&] { __VA_ARGS__; }))
} // namespace lirk::types_test
