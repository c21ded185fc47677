// Fisher's equation u_t = Δu + (1 − u) u on a locally refined p4est mesh, without any matrix. The
// program checks itself against a front that is known in closed form. Run it on any number of
// ranks.

#include <lirk/lirk.h>

#include <deal.II/base/function.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/mapping_q1.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/la_parallel_vector.h>
#include <deal.II/matrix_free/operators.h>
#include <deal.II/numerics/vector_tools_interpolate.h>

#include <iostream>

using namespace dealii;

namespace
{
constexpr int degree = 4;

double front(const Point<2> &x, const double t)
{
  return std::pow(1 + std::exp((0.8 * x[0] + 0.6 * x[1]) / std::sqrt(6) - 5 * t / 6), -2);
}
} // namespace

int main(int argc, char **argv)
try {
  const Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  parallel::distributed::Triangulation<2> triangulation(MPI_COMM_WORLD);
  GridGenerator::hyper_cube(triangulation, -12, 12);
  triangulation.refine_global(3);
  for (const auto &cell : triangulation.active_cell_iterators())
    if (cell->is_locally_owned() && std::abs(front(cell->center(), 1) - 0.5) < 0.45)
      cell->set_refine_flag();
  triangulation.execute_coarsening_and_refinement();
  const FE_Q<2> fe(degree);
  DoFHandler<2> dof_handler(triangulation);
  dof_handler.distribute_dofs(fe);

  // Only the hanging nodes: lirk needs the operators' coupling to the boundary values.
  AffineConstraints<double> constraints;
  DoFTools::make_hanging_node_constraints(dof_handler, constraints);
  constraints.close();
  const auto cells = std::make_shared<MatrixFree<2>>();
  cells->reinit(MappingQ1<2>(), dof_handler, constraints, QGauss<1>(degree + 1),
                MatrixFree<2>::AdditionalData());
  MatrixFreeOperators::MassOperator<2, degree> mass;
  MatrixFreeOperators::LaplaceOperator<2, degree> laplace;
  mass.initialize(cells);
  laplace.initialize(cells);

  const auto front_at = [&](const double t) {
    LinearAlgebra::distributed::Vector<double> values;
    cells->initialize_dof_vector(values);
    const ScalarFunctionFromFunctionObject<2> function([t](auto &x) { return front(x, t); });
    VectorTools::interpolate(dof_handler, function, values);
    return values;
  };
  auto solution = front_at(0);

  // The part that uses lirk:
  lirk::FiniteElementOperator<2>::AdditionalData data;
  data.dirichlet[0] = front;
  const auto multiplier = [](const double u) { return 1 - u; };
  const lirk::FiniteElementOperator<2> fisher(dof_handler, constraints, mass,
                                              -lirk::MatrixView(laplace), multiplier, data);
  lirk::TimeStepper stepper(fisher, lirk::Scheme::radau(3));
  stepper.advance_to(solution, /*end_time=*/2, /*step_size=*/0.1);
  // End of the part that uses lirk.

  solution -= front_at(2);
  const double error = solution.linfty_norm();
  if (Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
    std::cout << "With " << dof_handler.n_dofs() << " unknowns, the largest error is " << error
              << ".\n";
  return error < 1e-4 ? 0 : 1;
} catch (const std::exception &error) {
  std::cerr << error.what() << '\n';
  return 1;
}
