#include "simulation/discretization.h"

#include "base/message.h"
#include "fem/space.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_tools.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparsity_tools.h>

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

/// The matrices of one cell.
template <int dim>
class CellIntegrals
{
public:
  CellIntegrals(const dealii::Mapping<dim> &mapping, const dealii::FiniteElement<dim> &fe,
                const dealii::Quadrature<dim> &rule)
      : values(mapping, fe, rule,
               dealii::update_values | dealii::update_gradients | dealii::update_JxW_values |
                   dealii::update_quadrature_points),
        n(fe.n_dofs_per_cell()), mass(n * n), linear(n * n), diffusion(rule.size()),
        rate(rule.size()), term(rule.size()), shapes(n), turns(n), gradients(n)
  {
  }

  void compute(const typename dealii::DoFHandler<dim>::active_cell_iterator &cell,
               const Model &model)
  {
    values.reinit(cell);
    evaluate_coefficients(model);
    std::fill(mass.begin(), mass.end(), 0.);
    std::fill(linear.begin(), linear.end(), 0.);
    for (const unsigned int q : values.quadrature_point_indices()) {
      const auto &x = values.quadrature_point(q);
      for (unsigned int i = 0; i < n; ++i) {
        shapes[i] = values.shape_value(i, q);
        gradients[i] = values.shape_grad(i, q);
        if constexpr (dim > 1)
          turns[i] = x[0] * gradients[i][1] - x[1] * gradients[i][0];
      }
      const double weight = values.JxW(q);
      const Complex a = weight * diffusion[q], c = weight * rate[q];
      for (unsigned int i = 0; i < n; ++i)
        for (unsigned int j = 0; j < n; ++j) {
          const double product = shapes[i] * shapes[j];
          mass[i * n + j] += weight * product;
          linear[i * n + j] += c * product - a * (gradients[i] * gradients[j]);
        }
      // The skew-symmetric form conserves mass with any quadrature and on any domain.
      for (unsigned int i = 0; model.rotation && i < n; ++i)
        for (unsigned int j = 0; j < n; ++j)
          linear[i * n + j] +=
              *model.rotation * (weight / 2 * (shapes[i] * turns[j] - turns[i] * shapes[j]));
    }
  }

  dealii::FEValues<dim> values;
  const unsigned int n;
  std::vector<double> mass;
  std::vector<Complex> linear;

private:
  void evaluate_coefficients(const Model &model)
  {
    const Formula::Arguments at{coordinates(values.get_quadrature_points()), dim};
    model.diffusion.evaluate_finite(rate.size(), at, diffusion.data());
    for (const Complex a : diffusion)
      if (a.real() < 0)
        model.diffusion.fail(
            text("the value ", a.real(), " is negative, so the problem is ill-posed"));
    std::fill(rate.begin(), rate.end(), 0.);
    for (const Formula &formula : model.fixed_rates) {
      formula.evaluate_finite(rate.size(), at, term.data());
      std::transform(rate.begin(), rate.end(), term.begin(), rate.begin(), std::plus<>());
    }
  }

  std::vector<Complex> diffusion, rate, term;
  std::vector<double> shapes, turns;
  std::vector<dealii::Tensor<1, dim>> gradients;
};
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
void Discretization<dim>::assemble(const Model &model, ModelMatrices &matrices) const
{
  const dealii::IndexSet &owned = dof_handler.locally_owned_dofs();
  const auto relevant = dealii::DoFTools::extract_locally_relevant_dofs(dof_handler);
  {
    dealii::DynamicSparsityPattern pattern(relevant);
    dealii::DoFTools::make_sparsity_pattern(dof_handler, pattern);
    dealii::SparsityTools::distribute_sparsity_pattern(pattern, owned, comm.get(), relevant);
    matrices.mass.reinit(owned, owned, pattern, comm.get());
  }
  // A part of K that stays zero, as one does in most equations, gets no entries.
  const std::array parts = {&matrices.real, &matrices.imaginary};
  std::array<bool, 2> is_used = {model.diffusion.may_be_real(), model.diffusion.may_be_imaginary()};
  for (const Formula &rate : model.fixed_rates)
    is_used = {is_used[0] || rate.may_be_real(), is_used[1] || rate.may_be_imaginary()};
  if (model.rotation)
    is_used = {is_used[0] || model.rotation->real() != 0,
               is_used[1] || model.rotation->imag() != 0};
  for (unsigned int p = 0; p < 2; ++p)
    if (is_used[p])
      parts[p]->reinit(matrices.mass);
    else
      parts[p]->reinit(owned, owned, dealii::DynamicSparsityPattern(relevant), comm.get());

  CellIntegrals<dim> integrals(mesh->mapping(), *fe, quadrature(Points::assembly));
  const unsigned int n = integrals.n;
  std::vector<GlobalIndex> indices(n);
  std::vector<double> row(n);
  comm.together<ExcInvalidInput>([&] {
    for (const auto &cell : dof_handler.active_cell_iterators())
      if (cell->is_locally_owned()) {
        integrals.compute(cell, model);
        cell->get_dof_indices(indices);
        for (unsigned int i = 0; i < n; ++i) {
          matrices.mass.add(indices[i], n, indices.data(), &integrals.mass[i * n]);
          for (unsigned int p = 0; p < 2; ++p)
            if (is_used[p]) {
              for (unsigned int j = 0; j < n; ++j)
                row[j] = p == 0 ? integrals.linear[i * n + j].real()
                                : integrals.linear[i * n + j].imag();
              parts[p]->add(indices[i], n, indices.data(), row.data());
            }
        }
      }
  });
  for (auto *matrix : {&matrices.mass, &matrices.real, &matrices.imaginary})
    matrix->compress(dealii::VectorOperation::add);
}

template <int dim>
SparseRows Discretization<dim>::rotation_form(const Partition &partition) const
{
  Model turning;
  turning.rotation = 1;
  CellIntegrals<dim> integrals(mesh->mapping(), *fe, quadrature(Points::assembly));
  const unsigned int n = integrals.n;
  std::vector<GlobalIndex> indices(n);
  std::vector<SparseRows::Row> rows(partition.n_local());
  for (const auto &cell : dof_handler.active_cell_iterators())
    if (cell->is_locally_owned()) {
      integrals.compute(cell, turning);
      cell->get_dof_indices(indices);
      for (unsigned int i = 0; i < n; ++i)
        for (unsigned int j = 0; j < n; ++j)
          rows[partition.to_local(indices[i])].emplace_back(partition.to_local(indices[j]),
                                                            integrals.linear[i * n + j].real());
    }
  SparseRows form;
  for (auto &row : rows)
    form.append(row);
  return form;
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
