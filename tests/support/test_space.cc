#include "support/test_space.h"

#include "algebra/linear_part.h"
#include "base/compat.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparsity_tools.h>

namespace lirk::testing
{
namespace
{
/// The flux u n_x through the left face of each cell of a uniform mesh, with u = 0 flowing in.
template <int dim>
void add_upwind_fluxes(TestSpace<dim> &space)
{
  const unsigned int n = space.fe->n_dofs_per_cell();
  const dealii::QGauss<dim - 1> rule(space.fe->degree + 1);
  dealii::FEFaceValues<dim> here(*space.fe, rule,
                                 dealii::update_values | dealii::update_JxW_values),
      there(*space.fe, rule, dealii::update_values);
  std::vector<dealii::types::global_dof_index> rows(n), columns(n);
  for (const auto &cell : space.dof_handler.active_cell_iterators())
    if (cell->is_locally_owned()) {
      here.reinit(cell, 0);
      cell->get_dof_indices(rows);
      if (!cell->at_boundary(0)) {
        there.reinit(cell->neighbor(0), 1);
        cell->neighbor(0)->get_dof_indices(columns);
      }
      for (unsigned int q = 0; q < rule.size(); ++q)
        for (unsigned int i = 0; i < n; ++i)
          for (unsigned int j = 0; j < n; ++j) {
            const double test = here.shape_value(i, q) * here.JxW(q);
            space.transport.add(rows[i], rows[j], test * here.shape_value(j, q));
            if (!cell->at_boundary(0))
              space.transport.add(rows[i], columns[j], -test * there.shape_value(j, q));
          }
    }
}
} // namespace

internal::MeshDescription box(const double lower, const double upper,
                              std::vector<unsigned int> periodic_directions)
{
  internal::MeshDescription description;
  description.geometry = "box";
  description.lower_corner = {lower};
  description.upper_corner = {upper};
  description.periodic_directions = std::move(periodic_directions);
  return description;
}

template <int dim>
TestSpace<dim>::TestSpace(const internal::MeshDescription &domain, const unsigned int n_refinements,
                          const Element element, const MPI_Comm comm)
    : comm(comm), mesh(domain, comm), dof_handler(mesh.triangulation())
{
  if (element.discontinuous)
    fe = std::make_unique<dealii::FE_DGQ<dim>>(element.degree);
  else if (domain.simplices)
    fe = std::make_unique<dealii::FE_SimplexP<dim>>(element.degree);
  else
    fe = std::make_unique<dealii::FE_Q<dim>>(element.degree);
  if (element.n_components > 1)
    fe = std::make_unique<dealii::FESystem<dim>>(*fe, element.n_components);
  mesh.triangulation().refine_global(n_refinements);
  set_up();
}

template <int dim>
void TestSpace<dim>::set_up()
{
  dof_handler.distribute_dofs(*fe);
  mesh.make_constraints(dof_handler, constraints);
  const bool discontinuous = fe->n_dofs_per_face() == 0;
  const auto &owned = dof_handler.locally_owned_dofs();
  const auto relevant = dealii::DoFTools::extract_locally_relevant_dofs(dof_handler);
  dealii::DynamicSparsityPattern pattern(relevant);
  if (discontinuous)
    dealii::DoFTools::make_flux_sparsity_pattern(dof_handler, pattern);
  else
    dealii::DoFTools::make_sparsity_pattern(dof_handler, pattern);
  dealii::SparsityTools::distribute_sparsity_pattern(pattern, owned, comm, relevant);
  for (auto *matrix : {&mass, &laplace, &transport})
    matrix->reinit(owned, owned, pattern, comm);

  dealii::FEValues<dim> values(
      mesh.mapping(), *fe,
      internal::compat::gauss_type_quadrature<dim>(fe->reference_cell(), fe->degree + 1),
      dealii::update_values | dealii::update_gradients | dealii::update_JxW_values);
  const unsigned int n = fe->n_dofs_per_cell();
  std::vector<dealii::types::global_dof_index> indices(n);
  for (const auto &cell : dof_handler.active_cell_iterators())
    if (cell->is_locally_owned()) {
      values.reinit(cell);
      cell->get_dof_indices(indices);
      dealii::FullMatrix<double> m(n), l(n), t(n);
      for (unsigned int i = 0; i < n; ++i)
        for (unsigned int j = 0; j < n; ++j)
          if (fe->system_to_component_index(i).first == fe->system_to_component_index(j).first)
            for (const unsigned int q : values.quadrature_point_indices()) {
              const double test = values.shape_value(i, q) * values.JxW(q);
              m(i, j) += test * values.shape_value(j, q);
              l(i, j) += values.shape_grad(i, q) * values.shape_grad(j, q) * values.JxW(q);
              t(i, j) += test * values.shape_grad(j, q)[0];
            }
      mass.add(indices, m);
      laplace.add(indices, l);
      transport.add(indices, t);
    }
  if (discontinuous)
    add_upwind_fluxes(*this);
  for (auto *matrix : {&mass, &laplace, &transport})
    matrix->compress(dealii::VectorOperation::add);
}

template <int dim>
void TestSpace<dim>::refine_near_origin(const double radius)
{
  for (const auto &cell : mesh.triangulation().active_cell_iterators())
    if (cell->center().norm() < radius)
      cell->set_refine_flag();
  mesh.triangulation().execute_coarsening_and_refinement();
  set_up();
}

template <int dim>
double TestSpace<dim>::constraint_violation(const std::vector<Complex> &owned) const
{
  std::vector<Complex> all(dof_handler.n_dofs());
  for (std::size_t i = 0; i < owned.size(); ++i)
    all[dof_handler.locally_owned_dofs().nth_index_in_set(i)] = owned[i];
  MPI_Allreduce(MPI_IN_PLACE, all.data(), 2 * all.size(), MPI_DOUBLE, MPI_SUM, comm);
  double largest = 0;
  for (const auto &line : constraints.get_lines()) {
    Complex sum = -all[line.index];
    for (const auto &[master, weight] : line.entries)
      sum += weight * all[master];
    largest = std::max(largest, std::abs(sum));
  }
  return dealii::Utilities::MPI::max(largest, comm);
}

template <int dim, typename Number>
double mass_of(const FiniteElementOperator<dim, Number> &op, const std::vector<Number> &u,
               const int component)
{
  const auto &part = *internal::OperatorAccess::linear_part(op);
  auto field = part.partition().template make_fields<Number>(1);
  for (std::size_t i = 0; i < u.size(); ++i)
    if (component < 0 || op.nodes().components[i] == unsigned(component))
      field(i, 0) = u[i];
  part.partition().update_ghosts(internal::doubles(field), internal::width(field));
  return part.mass(field);
}

StepperSettings with_corrections(const unsigned int corrections, const double tolerance)
{
  StepperSettings settings;
  settings.corrections = corrections;
  settings.tolerance = tolerance;
  return settings;
}

void report(const std::string &name, const double value)
{
  if (dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
    std::cout << "  " << name << ": " << value << '\n';
}

void expect_order(const std::string &name, const double order, const unsigned int n_steps,
                  const std::function<double(unsigned int)> &error)
{
  const double coarse = error(n_steps), fine = error(2 * n_steps);
  const double observed = std::log2(coarse / fine);
  report("order, " + name + " (at least " + std::to_string(int(order)) + ")", observed);
  // An observed order nears its limit from either side, by the next term of the error.
  EXPECT_GT(observed, order - 0.15) << name << ": errors " << coarse << " and " << fine;
  EXPECT_LT(fine, 0.1) << name;
}

template struct TestSpace<1>;
template struct TestSpace<2>;
template struct TestSpace<3>;
template double mass_of(const FiniteElementOperator<1, double> &, const std::vector<double> &, int);
template double mass_of(const FiniteElementOperator<2, double> &, const std::vector<double> &, int);
template double mass_of(const FiniteElementOperator<3, double> &, const std::vector<double> &, int);
template double mass_of(const FiniteElementOperator<1, Complex> &, const std::vector<Complex> &,
                        int);
template double mass_of(const FiniteElementOperator<2, Complex> &, const std::vector<Complex> &,
                        int);
template double mass_of(const FiniteElementOperator<3, Complex> &, const std::vector<Complex> &,
                        int);
} // namespace lirk::testing
