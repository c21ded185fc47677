// i u_t = −Δu / 2 + V u + 10 |u|² u: a cloud swings in a harmonic trap. Whatever the nonlinearity
// does to its shape, its centre follows x = cos t (Kohn's theorem), which the program checks.

#include <lirk/lirk.h>

#include <deal.II/base/function.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/lac/vector.h>
#include <deal.II/numerics/matrix_creator.h>

#include <iostream>

using namespace dealii;
using Complex = std::complex<double>;

int main()
try {
  Triangulation<2> triangulation;
  GridGenerator::hyper_cube(triangulation, -8, 8);
  triangulation.refine_global(4);
  const FE_Q<2> fe(5);
  DoFHandler<2> dof_handler(triangulation);
  dof_handler.distribute_dofs(fe);
  AffineConstraints<double> constraints;
  DoFTools::make_zero_boundary_constraints(dof_handler, constraints);
  constraints.close();

  DynamicSparsityPattern couplings(dof_handler.n_dofs());
  DoFTools::make_sparsity_pattern(dof_handler, couplings);
  SparsityPattern pattern;
  pattern.copy_from(couplings);
  // With the rule on the element's own nodes the mass matrix is diagonal, which is fastest.
  const QGaussLobatto<2> rule(fe.degree + 1);
  const ScalarFunctionFromFunctionObject<2> trap([](auto &x) { return x.norm_square() / 2; });
  SparseMatrix<double> mass(pattern), laplace(pattern), potential(pattern);
  MatrixCreator::create_mass_matrix(dof_handler, rule, mass);
  MatrixCreator::create_laplace_matrix(dof_handler, rule, laplace);
  MatrixCreator::create_mass_matrix(dof_handler, rule, potential, &trap);

  const Complex i(0, 1);
  const auto linear = -i * (0.5 * lirk::MatrixView(laplace) + potential);
  const auto multiplier = [i](const Complex u) { return -10. * i * std::norm(u); };
  const lirk::FiniteElementOperator<2, Complex> op(dof_handler, constraints, mass, linear,
                                                   multiplier);

  const std::vector<Point<2>> &points = op.nodes().points;
  Vector<Complex> solution(dof_handler.n_dofs());
  for (unsigned int k = 0; k < solution.size(); ++k)
    solution[k] = std::exp(-points[k].distance_square({1, 0}) / 2) / std::sqrt(numbers::PI);
  double largest_error = 0;
  const auto report = [&](const double t) {
    double total = 0, centre = 0;
    for (unsigned int k = 0; k < solution.size(); ++k) {
      total += mass.diag_element(k) * std::norm(solution[k]);
      centre += mass.diag_element(k) * std::norm(solution[k]) * points[k][0];
    }
    largest_error = std::max({largest_error, std::abs(centre - std::cos(t)), std::abs(total - 1)});
  };

  lirk::StepperSettings settings;
  settings.tolerance = 1e-5;
  lirk::TimeStepper stepper(op, settings);
  stepper.monitor = report;
  stepper.advance_to(solution, /*end_time=*/3);

  std::cout << "In " << stepper.statistics().n_steps << " steps, mass and centre were right to "
            << largest_error << ".\n";
  return largest_error < 1e-4 ? 0 : 1;
} catch (const std::exception &error) {
  std::cerr << error.what() << '\n';
  return 1;
}
