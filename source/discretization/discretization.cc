#include "discretization/discretization.h"

#include "base/message.h"
#include "fem/space.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_tools.h>
#include <deal.II/fe/fe_values.h>

#include <unistd.h>

#include <numeric>

namespace lirk::internal
{
namespace
{
/// The memory of all machines of the communicator, in bytes.
double memory_of(const Communicator &comm)
{
  MPI_Comm machine = MPI_COMM_NULL;
  MPI_Comm_split_type(comm.get(), MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  const double n_sharers = Communicator(machine).size();
  MPI_Comm_free(&machine);
  return comm.sum(static_cast<double>(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE) / n_sharers);
}
} // namespace

template <int dim>
Discretization<dim>::Discretization(Setup &setup, const MPI_Comm communicator)
    : setup(setup), comm(communicator), mesh([&] {
        const auto domain = setup.mesh.describe(setup.input, setup.boundary.periodic_directions);
        return setup.input.blame("",
                                 [&] { return std::make_unique<Mesh<dim>>(domain, communicator); });
      }()),
      dof_handler(mesh->triangulation()),
      sides(setup.boundary.choose(setup.input, mesh->boundary_ids(), mesh->boundary_groups())),
      lumped(setup.wants_lumping())
{
  for (const std::string &warning : mesh->warnings())
    setup.input.warn("", warning);
  const MeshSettings &settings = setup.mesh;
  if (!mesh->has_simplices()) {
    fe = std::make_unique<dealii::FE_Q<dim>>(*settings.degree);
    return;
  }
  if (*settings.degree > 2)
    setup.input.source.fail(settings.degree.key, "on triangles and tetrahedra it is 1 or 2");
  // The weights of the quadratic element's nodes are not positive.
  if (*settings.degree == 2 && *settings.mass_matrix == "lumped")
    setup.input.source.fail(settings.mass_matrix.key, "on simplices only degree 1 can be lumped");
  lumped = lumped && *settings.degree == 1;
  if constexpr (dim > 1)
    fe = std::make_unique<dealii::FE_SimplexP<dim>>(*settings.degree);
}

template <int dim>
void Discretization<dim>::refine_globally()
{
  // A lower bound, so that no run that would fit is refused: the matrices and a few vectors.
  const MeshSettings &settings = setup.mesh;
  const double degree = *settings.degree;
  const double n_unknowns = mesh->triangulation().n_global_active_cells() *
                            std::pow(std::exp2(*settings.refinements) * degree, dim) /
                            (mesh->has_simplices() ? std::tgamma(dim + 1.) : 1);
  const double bytes = n_unknowns * (20 * std::pow(degree + 2, dim) + 500);
  const double memory = memory_of(comm);
  if (bytes > memory || n_unknowns > 2e9)
    setup.input.source.fail(
        settings.refinements.key,
        text("the mesh would have about ", static_cast<float>(n_unknowns),
             " unknowns and need over ", static_cast<float>(std::floor(bytes / 1e9)),
             " GB of memory; the limits are ", std::floor(memory / 1e9), " GB and 2e9 unknowns"));
  mesh->triangulation().refine_global(*settings.refinements);
}

template <int dim>
void Discretization<dim>::distribute()
{
  dof_handler.distribute_dofs(*fe);
  mesh->make_constraints(dof_handler, constraints);
}

template <int dim>
dealii::Quadrature<dim> Discretization<dim>::quadrature(const Points points) const
{
  const auto cell = fe->reference_cell();
  if (points == Points::error || (points == Points::assembly && !lumped))
    return gauss_rule<dim>(cell, fe->degree + (points == Points::error ? 2 : 1));
  if (!cell.is_hyper_cube())
    return {fe->get_unit_support_points(),
            std::vector<double>(fe->n_dofs_per_cell(),
                                1 / (std::tgamma(dim + 1.) * fe->n_dofs_per_cell()))};
  if (points == Points::assembly)
    return dealii::QGaussLobatto<dim>(fe->degree + 1);
  return dealii::QIterated<dim>(dealii::QTrapezoid<1>(), fe->degree);
}

template <int dim>
CellSamples Discretization<dim>::sample(const Partition &partition, const Points points,
                                        const bool with_coordinates) const
{
  const auto rule = quadrature(points);
  CellSamples samples;
  samples.dim = dim;
  samples.degree = fe->degree;
  samples.n_functions = fe->n_dofs_per_cell();
  samples.n_points = rule.size();
  samples.simplices = mesh->has_simplices();
  std::vector<unsigned int> order(samples.n_functions);
  std::iota(order.begin(), order.end(), 0);
  if (!samples.simplices)
    order = dealii::FETools::lexicographic_to_hierarchic_numbering<dim>(fe->degree);
  for (const auto &point : rule.get_points())
    for (const unsigned int i : order)
      samples.shapes.push_back(fe->shape_value(i, point));

  dealii::FEValues<dim> values(mesh->mapping(), *fe, rule,
                               dealii::update_JxW_values | dealii::update_quadrature_points);
  std::vector<GlobalIndex> indices(order.size());
  for (const auto &cell : dof_handler.active_cell_iterators())
    if (cell->is_locally_owned()) {
      values.reinit(cell);
      cell->get_dof_indices(indices);
      samples.levels.push_back(cell->level());
      for (const unsigned int i : order)
        samples.rows.push_back(partition.to_local(indices[i]));
      const auto &weights = values.get_JxW_values();
      samples.weights.insert(samples.weights.end(), weights.begin(), weights.end());
      if (const double *first = coordinates(values.get_quadrature_points()); with_coordinates)
        samples.points.insert(samples.points.end(), first, first + dim * rule.size());
    }
  return samples;
}

template class Discretization<1>;
template class Discretization<2>;
template class Discretization<3>;
} // namespace lirk::internal
