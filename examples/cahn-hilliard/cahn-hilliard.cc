// The Cahn–Hilliard equation in mixed form, in PETSc's block types:
//
//     c_t = Δμ,    0 = −μ − ε² Δc + c³ − c.
//
// A mixture separates into its phases c = ±1. The program checks that it keeps its mass ∫ c, and
// that its energy ∫ ε² |∇c|² / 2 + (c² − 1)² / 4 never rises. Run it on any number of ranks.

#include <lirk/lirk.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_renumbering.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/block_sparsity_pattern.h>
#include <deal.II/lac/full_matrix.h>
#include <deal.II/lac/petsc_block_sparse_matrix.h>
#include <deal.II/lac/petsc_block_vector.h>
#include <deal.II/lac/sparsity_tools.h>

#include <iostream>

using namespace dealii;
using BlockMatrix = PETScWrappers::MPI::BlockSparseMatrix;

namespace
{
constexpr double epsilon = 0.05;

/// The rule on the element's own nodes makes the mass matrix diagonal, and the energy a sum.
void assemble(const DoFHandler<2> &dof_handler, const AffineConstraints<double> &constraints,
              BlockMatrix &mass, BlockMatrix &linear)
{
  const FiniteElement<2> &fe = dof_handler.get_fe();
  FEValues<2> values(fe, QGaussLobatto<2>(fe.degree + 1),
                     update_values | update_gradients | update_JxW_values);
  const FEValuesExtractors::Scalar first(0), second(1);
  const auto &c = values[first], &mu = values[second];
  const unsigned int n = fe.n_dofs_per_cell();
  std::vector<types::global_dof_index> indices(n);
  for (const auto &cell : dof_handler.active_cell_iterators())
    if (cell->is_locally_owned()) {
      values.reinit(cell);
      FullMatrix<double> m(n, n), k(n, n);
      for (const unsigned int q : values.quadrature_point_indices())
        for (unsigned int i = 0; i < n; ++i)
          for (unsigned int j = 0; j < n; ++j) {
            m(i, j) += c.value(i, q) * c.value(j, q) * values.JxW(q);
            k(i, j) += (-c.gradient(i, q) * mu.gradient(j, q) - mu.value(i, q) * mu.value(j, q) +
                        epsilon * epsilon * mu.gradient(i, q) * c.gradient(j, q)) *
                       values.JxW(q);
          }
      cell->get_dof_indices(indices);
      constraints.distribute_local_to_global(m, indices, mass);
      constraints.distribute_local_to_global(k, indices, linear);
    }
  mass.compress(VectorOperation::add);
  linear.compress(VectorOperation::add);
}
} // namespace

int main(int argc, char **argv)
try {
  const Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  parallel::distributed::Triangulation<2> triangulation(MPI_COMM_WORLD);
  GridGenerator::hyper_cube(triangulation);
  triangulation.refine_global(4);
  const FESystem<2> fe(FE_Q<2>(2), 2);
  DoFHandler<2> dof_handler(triangulation);
  dof_handler.distribute_dofs(fe);
  DoFRenumbering::component_wise(dof_handler);
  AffineConstraints<double> constraints;
  constraints.close();

  const std::vector<types::global_dof_index> sizes(2, dof_handler.n_dofs() / 2);
  const IndexSet relevant = DoFTools::extract_locally_relevant_dofs(dof_handler);
  const std::vector<IndexSet> owned = dof_handler.locally_owned_dofs().split_by_block(sizes);
  BlockDynamicSparsityPattern pattern(relevant.split_by_block(sizes));
  DoFTools::make_sparsity_pattern(dof_handler, pattern);
  SparsityTools::distribute_sparsity_pattern(pattern, dof_handler.locally_owned_dofs(),
                                             MPI_COMM_WORLD, relevant);
  BlockMatrix mass, linear;
  mass.reinit(owned, pattern, MPI_COMM_WORLD);
  linear.reinit(owned, pattern, MPI_COMM_WORLD);
  assemble(dof_handler, constraints, mass, linear);

  // Only c needs an initial value: lirk finds the μ that goes with it.
  PETScWrappers::MPI::BlockVector solution(owned, MPI_COMM_WORLD);
  PETScWrappers::MPI::Vector &c = solution.block(0), ones(c), work(c), product(c);
  for (const auto i : owned[0])
    c[i] = 0.2 + 0.1 * std::sin(double(i) * i);
  c.compress(VectorOperation::insert);
  ones = 1;

  const auto integral = [&](const auto &a, const auto &b) {
    mass.block(0, 0).vmult(product, b);
    return a * product;
  };
  const auto energy = [&] {
    work = c;
    work.scale(c);
    work.add(-1);
    const double wells = integral(work, work) / 4;
    linear.block(1, 0).vmult(product, c);
    return c * product / 2 + wells;
  };
  const double first_mass = integral(ones, c), first_energy = energy();
  double drift = 0, last_energy = first_energy, largest_gain = -first_energy;
  const auto observe = [&](double /*t*/) {
    drift = std::max(drift, std::abs(integral(ones, c) / first_mass - 1));
    const double now = energy();
    largest_gain = std::max(largest_gain, now - std::exchange(last_energy, now));
  };

  // The part that uses lirk:
  lirk::FiniteElementOperator<2>::AdditionalData data;
  data.source = [](const ArrayView<const double> &u, const Point<2> & /*x*/, double /*t*/,
                   const unsigned int component) {
    return component == 1 ? u[0] * u[0] * u[0] - u[0] : 0;
  };
  const lirk::FiniteElementOperator<2> mixture(dof_handler, constraints, mass, linear, data);
  lirk::StepperSettings settings;
  settings.tolerance = 1e-3;
  lirk::TimeStepper stepper(mixture, lirk::Scheme::radau(2), settings);
  stepper.monitor = observe;
  stepper.advance_to(solution, /*end_time=*/0.5, /*step_size=*/1e-6);
  // End of the part that uses lirk.

  if (Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
    std::cout << "In " << stepper.statistics().n_steps << " steps the mass drifted by " << drift
              << ". The energy fell from " << first_energy << " to " << last_energy
              << ", by at least " << -largest_gain << " in each step.\n";
  return drift < 1e-12 && largest_gain <= 0 && last_energy < 0.6 * first_energy ? 0 : 1;
} catch (const std::exception &error) {
  std::cerr << error.what() << '\n';
  return 1;
}
