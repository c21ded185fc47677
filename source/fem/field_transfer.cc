#include "fem/field_transfer.h"

#include "base/compat.h"
#include "base/message.h"
#include "fem/instantiate.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/distributed/fully_distributed_tria.h>
#include <deal.II/distributed/shared_tria.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/hp/fe_values.h>
#include <deal.II/lac/trilinos_vector.h>
#include <deal.II/lac/vector.h>
#include <deal.II/numerics/error_estimator.h>

namespace lirk::internal
{
namespace
{
using SerialVector = dealii::Vector<double>;
using TrilinosVector = dealii::TrilinosWrappers::MPI::Vector;

template <int dim, int spacedim>
bool uses_p4est(const dealii::DoFHandler<dim, spacedim> &dof_handler)
{
  return dim > 1 &&
         dynamic_cast<const dealii::parallel::distributed::Triangulation<dim, spacedim> *>(
             &dof_handler.get_triangulation()) != nullptr;
}

/// Whole vectors on every rank, for triangulations that every rank has whole.
std::vector<SerialVector> whole_vectors(const Partition &partition, const Fields<double> &fields)
{
  std::vector<SerialVector> vectors(fields.n_fields(), SerialVector(partition.owned().size()));
  for (unsigned int k = 0; k < vectors.size(); ++k) {
    for (unsigned int i = 0; i < fields.n_rows(); ++i)
      vectors[k][partition.to_global(i)] = fields(i, k);
    partition.communicator().sum(vectors[k].begin(), vectors[k].size());
  }
  return vectors;
}

template <int dim, int spacedim>
std::vector<TrilinosVector> ghosted_vectors(const dealii::DoFHandler<dim, spacedim> &dof_handler,
                                            const Partition &partition,
                                            const Fields<double> &fields)
{
  const MPI_Comm comm = partition.communicator().get();
  TrilinosVector owned(partition.owned(), comm);
  const TrilinosVector ghosted(partition.owned(),
                               dealii::DoFTools::extract_locally_relevant_dofs(dof_handler), comm);
  std::vector<TrilinosVector> vectors(fields.n_fields(), ghosted);
  for (unsigned int k = 0; k < vectors.size(); ++k) {
    for (unsigned int i = 0; i < fields.n_rows(); ++i)
      owned.begin()[i] = fields(i, k);
    vectors[k] = owned;
  }
  return vectors;
}

/// In 1D deal.II's estimator takes the slope at the ends for a jump, so the jumps are summed here.
template <int spacedim>
void add_squared_jumps(const dealii::Mapping<1, spacedim> &mapping,
                       const dealii::DoFHandler<1, spacedim> &dof_handler,
                       const SerialVector &field, std::vector<double> &squares)
{
  const unsigned int n_components = dof_handler.get_fe_collection().n_components();
  const dealii::hp::MappingCollection<1, spacedim> mappings(mapping);
  const dealii::hp::QCollection<1> ends(dealii::QTrapezoid<1>{});
  dealii::hp::FEValues<1, spacedim> all_values(mappings, dof_handler.get_fe_collection(), ends,
                                               dealii::update_gradients | dealii::update_jacobians);
  std::vector<std::vector<dealii::Tensor<1, spacedim>>> gradients(
      2, std::vector<dealii::Tensor<1, spacedim>>(n_components));
  std::vector<double> jumps(dof_handler.get_triangulation().n_vertices() * n_components);
  for (const auto &cell : dof_handler.active_cell_iterators()) {
    all_values.reinit(cell);
    const auto &values = all_values.get_present_fe_values();
    values.get_function_gradients(field, gradients);
    for (unsigned int end = 0; end < 2; ++end) {
      const dealii::Tensor<1, spacedim> tangent = values.jacobian(end).transpose()[0];
      for (unsigned int c = 0; c < n_components && !cell->at_boundary(end); ++c)
        jumps[cell->vertex_index(end) * n_components + c] +=
            (end == 0 ? 1 : -1) * (gradients[end][c] * tangent) / tangent.norm();
    }
  }
  for (const auto &cell : dof_handler.active_cell_iterators())
    for (unsigned int end = 0; end < 2; ++end)
      for (unsigned int c = 0; c < n_components; ++c)
        squares[cell->active_cell_index()] +=
            cell->diameter() / 24 * std::pow(jumps[cell->vertex_index(end) * n_components + c], 2);
}

template <int dim, int spacedim, typename Vector>
void add_kelly_squares(const dealii::Mapping<dim, spacedim> &mapping,
                       const dealii::DoFHandler<dim, spacedim> &dof_handler,
                       const std::vector<Vector> &fields, std::vector<double> &squares)
{
  // The estimator takes one rule for each element of an hp mesh.
  const auto &elements = dof_handler.get_fe_collection();
  dealii::hp::QCollection<dim - 1> quadrature;
  for (unsigned int e = 0; e < elements.size(); ++e)
    quadrature.push_back(dealii::QGauss<dim - 1>(elements.max_degree() + 1));
  dealii::Vector<float> error(squares.size());
  for (const Vector &field : fields) {
    dealii::KellyErrorEstimator<dim, spacedim>::estimate(compat::for_estimator(mapping),
                                                         dof_handler, quadrature, {}, field, error);
    for (unsigned int cell = 0; cell < error.size(); ++cell)
      squares[cell] += std::pow(static_cast<double>(error[cell]), 2);
  }
}
} // namespace

template <int dim, int spacedim>
struct FieldTransfer<dim, spacedim>::Implementation {
  unsigned int n_fields = 0;
  std::vector<SerialVector> whole;
  std::optional<dealii::SolutionTransfer<dim, SerialVector, spacedim>> serial;
  std::vector<TrilinosVector> ghosted;
  // p4est has no 1D meshes, and deal.II no transfer for them.
  std::optional<
      compat::DistributedTransfer<std::max(dim, 2), TrilinosVector, std::max(spacedim, 2)>>
      distributed;
};

template <int dim, int spacedim>
FieldTransfer<dim, spacedim>::FieldTransfer(const dealii::DoFHandler<dim, spacedim> &dof_handler,
                                            const Partition &partition,
                                            const Fields<double> &fields)
    : self(std::make_unique<Implementation>())
{
  self->n_fields = fields.n_fields();
  if (!uses_p4est(dof_handler)) {
    self->whole = whole_vectors(partition, fields);
    self->serial.emplace(dof_handler).prepare_for_coarsening_and_refinement(self->whole);
  } else if constexpr (dim > 1) {
    self->ghosted = ghosted_vectors(dof_handler, partition, fields);
    std::vector<const TrilinosVector *> pointers;
    for (const auto &vector : self->ghosted)
      pointers.push_back(&vector);
    self->distributed.emplace(dof_handler).prepare_for_coarsening_and_refinement(pointers);
  }
}

template <int dim, int spacedim>
FieldTransfer<dim, spacedim>::~FieldTransfer() = default;

template <int dim, int spacedim>
Fields<double> FieldTransfer<dim, spacedim>::interpolate(const Partition &partition)
{
  Fields<double> fields(partition.n_owned(), self->n_fields);
  const auto read = [&](const auto &vectors) {
    for (unsigned int k = 0; k < vectors.size(); ++k)
      for (unsigned int i = 0; i < fields.n_rows(); ++i)
        fields(i, k) = vectors[k][partition.to_global(i)];
  };
  if (self->serial) {
    std::vector<SerialVector> vectors(self->n_fields, SerialVector(partition.owned().size()));
    compat::interpolate(*self->serial, self->whole, vectors);
    read(vectors);
  } else {
    std::vector<TrilinosVector> vectors(
        self->n_fields, TrilinosVector(partition.owned(), partition.communicator().get()));
    std::vector<TrilinosVector *> pointers;
    pointers.reserve(vectors.size());
    for (auto &vector : vectors)
      pointers.push_back(&vector);
    self->distributed->interpolate(pointers);
    read(vectors);
  }
  return fields;
}

template <int dim, int spacedim>
void kelly_indicator(const dealii::Mapping<dim, spacedim> &mapping,
                     const dealii::DoFHandler<dim, spacedim> &dof_handler,
                     const Partition &partition, const Fields<double> &fields,
                     std::vector<double> &indicator)
{
  std::fill(indicator.begin(), indicator.end(), 0.);
  if constexpr (dim == 1)
    for (const SerialVector &field : whole_vectors(partition, fields))
      add_squared_jumps(mapping, dof_handler, field, indicator);
  else if (uses_p4est(dof_handler))
    add_kelly_squares(mapping, dof_handler, ghosted_vectors(dof_handler, partition, fields),
                      indicator);
  else
    add_kelly_squares(mapping, dof_handler, whole_vectors(partition, fields), indicator);
  for (const auto &cell : dof_handler.active_cell_iterators())
    if (double &value = indicator[cell->active_cell_index()]; cell->is_locally_owned())
      value = std::sqrt(value) * cell->diameter();
}

template <int dim, int spacedim>
void require_adaptable(const dealii::Triangulation<dim, spacedim> &triangulation)
{
  namespace parallel = dealii::parallel;
  require(triangulation.all_reference_cells_are_hyper_cube(),
          "deal.II cannot adapt meshes of triangles or tetrahedra. Use quadrilaterals or "
          "hexahedra, or refine globally.");
  require(!dynamic_cast<const parallel::fullydistributed::Triangulation<dim, spacedim> *>(
              &triangulation),
          "deal.II cannot adapt a fully distributed triangulation.");
  const auto *shared =
      dynamic_cast<const parallel::shared::Triangulation<dim, spacedim> *>(&triangulation);
  require(!shared || !shared->with_artificial_cells(),
          "To be adapted, a shared triangulation must not have artificial cells.");
}

#define LIRK_INSTANTIATE(dim, spacedim)                                                            \
  template class FieldTransfer<dim, spacedim>;                                                     \
  template void kelly_indicator(const dealii::Mapping<dim, spacedim> &,                            \
                                const dealii::DoFHandler<dim, spacedim> &, const Partition &,      \
                                const Fields<double> &, std::vector<double> &);                    \
  template void require_adaptable(const dealii::Triangulation<dim, spacedim> &)
LIRK_FOR_ALL_DIMENSIONS(LIRK_INSTANTIATE);
#undef LIRK_INSTANTIATE
} // namespace lirk::internal
