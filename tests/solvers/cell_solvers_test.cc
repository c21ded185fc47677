#include "algebra/problem.h"
#include "algebra/products.h"
#include "support/test_space.h"

#include <random>

namespace lirk::testing
{
namespace
{
internal::MeshDescription ball(const unsigned int dim)
{
  internal::MeshDescription description;
  description.geometry = "generator";
  description.generator_name = "hyper_ball";
  description.generator_arguments = dim == 2 ? "0, 0 : 1 : false" : "0, 0, 0 : 1 : false";
  return description;
}

template <int dim, typename Number>
typename FiniteElementOperator<dim, Number>::AdditionalData
with_walls(const TestSpace<dim> &space, const std::vector<unsigned int> &ids = {})
{
  typename FiniteElementOperator<dim, Number>::AdditionalData data;
  data.mapping = &space.mesh.mapping();
  for (const unsigned int id : ids)
    data.dirichlet[id] = 0;
  return data;
}

template <int dim, typename Number>
std::vector<Number> bump(const FiniteElementOperator<dim, Number> &op)
{
  return interpolate(op, [](const auto &x, const unsigned int component) {
    return std::exp(std::sin(2 * pi * x[0] + component) - 4 * x[dim - 1] * x[dim - 1]);
  });
}

struct Outcome {
  std::vector<Complex> u;
  Statistics statistics;
};

template <int dim>
Outcome two_steps(const FiniteElementOperator<dim, Complex> &op, const SolverType type,
                  const double h, const unsigned int n_stages = 3, const double tolerance = 1e-12)
{
  StepperSettings settings = with_corrections(StepperSettings::converged);
  settings.solver.type = type;
  settings.solver.tolerance = tolerance;
  TimeStepper stepper(op, Scheme::gauss(n_stages), settings);
  auto u = bump(op);
  stepper.advance_to(u, 2 * h, h);
  return {u, stepper.statistics()};
}

const auto cubic = [](const Complex u) { return -I * std::norm(u); };

/// The cell products must be those of deal.II's own assembly, for any number of fields.
template <int dim>
void expect_products_of_the_matrices(const TestSpace<dim> &space)
{
  const Complex a(0.3, 2), c(-1, 0.5);
  const auto data = with_walls<dim, Complex>(space);
  const FiniteElementOperator<dim, Complex> on_cells(space.dof_handler, space.constraints, {a, c},
                                                     {}, data),
      assembled(space.dof_handler, space.constraints, space.mass,
                c * MatrixView(space.mass) - a * MatrixView(space.laplace), data);
  for (const unsigned int n : {1, 2, 3, 5}) {
    std::vector<std::vector<Complex>> results;
    for (const auto *op : {&on_cells, &assembled}) {
      const internal::Problem<Complex> problem(*op);
      auto x = problem.make_fields(n), product = x;
      for (unsigned int i = 0; i < x.n_rows(); ++i)
        for (unsigned int k = 0; k < n; ++k)
          x(i, k) =
              std::polar(1., 9 * internal::noise(n * problem.part->partition().to_global(i) + k));
      problem.constrain(std::vector<double>(n), x);
      multiply_by_mass(*problem.part, x, product);
      add_linear_product(*problem.part, x, product);
      results.emplace_back(product.data(), product.data() + product.n_rows() * n);
    }
    double largest = 0;
    for (std::size_t i = 0; i < results[0].size(); ++i)
      largest = std::max(largest, std::abs(results[0][i] - results[1][i]));
    EXPECT_LT(largest, 1e-10) << dim << "D, " << n << " fields";
  }
}

template <int dim>
void expect_agreement_of(const std::vector<SolverType> &types, const TestSpace<dim> &space,
                         const LinearTerms<dim, Complex> &terms,
                         const std::vector<unsigned int> &walls, const unsigned int n_stages = 3)
{
  const FiniteElementOperator<dim, Complex> op(space.dof_handler, space.constraints, terms, cubic,
                                               with_walls<dim, Complex>(space, walls));
  const Outcome direct = two_steps(op, SolverType::factorized, 0.01, n_stages);
  for (const SolverType type : types) {
    const Outcome other = two_steps(op, type, 0.01, n_stages);
    EXPECT_EQ(other.statistics.solver, type);
    EXPECT_LT(distance(op, other.u, direct.u), 1e-9) << dim << "D, solver " << int(type);
  }
}

template <int dim>
unsigned long iterations_of_multigrid(const TestSpace<dim> &space, const bool from_matrices = false)
{
  using Op = FiniteElementOperator<dim, Complex>;
  const auto data = with_walls<dim, Complex>(space, {*space.mesh.boundary_ids().begin()});
  const auto count = [](const Op &op) {
    return two_steps(op, SolverType::multigrid, 0.02, 3, 1e-8).statistics.last_iterations;
  };
  const auto n = from_matrices ? count(Op(space.dof_handler, space.constraints, space.mass,
                                          -I * MatrixView(space.laplace), data))
                               : count(Op(space.dof_handler, space.constraints, {I}, {}, data));
  report("multigrid iterations in " + std::to_string(dim) + "D, degree " +
             std::to_string(space.fe->degree),
         n);
  return n;
}
} // namespace

TEST(Cells, give_the_products_of_assembled_matrices)
{
  expect_products_of_the_matrices(TestSpace<1>(box(0, 2), 2, {11}));
  for (const unsigned int degree : {1, 4, 5}) {
    TestSpace<2> disc(ball(2), 1, {degree, degree == 5 ? 2U : 1U});
    disc.refine_near_origin(0.4);
    expect_products_of_the_matrices(disc);
  }
  expect_products_of_the_matrices(TestSpace<3>(ball(3), 0, {3}));
  TestSpace<3> cube(box(0, 1, {0}), 1, {2});
  cube.refine_near_origin(0.5);
  expect_products_of_the_matrices(cube);
  auto slab = box(0, 1);
  slab.subdivisions = {3, 1, 2};
  expect_products_of_the_matrices(TestSpace<3>(slab, 0, {4}));
}

TEST(Cells, take_a_capacity_and_the_coefficients_of_each_material)
{
  // u = t + x² for x < 0 and t + 3 x² beyond has the same flux on both sides, and no other rate.
  TestSpace<3> space(box(-1, 1), 1, {2});
  for (const auto &cell : space.mesh.triangulation().active_cell_iterators())
    cell->set_material_id(cell->center()[0] > 0 ? 7 : 0);
  const auto exact = [](const dealii::Point<3> &x, const double t) {
    return t + (x[0] > 0 ? 3 : 1) * x[0] * x[0];
  };
  for (const bool lumped : {false, true})
    for (const auto type : {SolverType::factorized, SolverType::box, SolverType::multigrid}) {
      // The rate is undone by the multiplier, which has no part in the capacity.
      const auto a = [](const dealii::Point<3> &x, double) { return 2 + x[1]; };
      const auto m = [](const dealii::Point<3> &x, double) { return 4 + 2 * x[1]; };
      const LinearTerms<3> terms{a, 5, 0, lumped, m, {{7, {0.5, {}, 3}}}};
      FiniteElementOperator<3>::AdditionalData data;
      data.dirichlet[0] = data.dirichlet[1] = exact;
      const FiniteElementOperator<3> op(
          space.dof_handler, {}, terms, [](double) { return -5.; }, data);
      const auto at = [&](const double t) {
        return interpolate(op, [&](const auto &x) { return exact(x, t); });
      };
      StepperSettings settings;
      settings.solver.type = type;
      EXPECT_LT(distance(op, solve(op, at(0), Scheme::radau(2), 0.2, 2, settings), at(0.2)), 1e-8)
          << int(type);
    }
}

TEST(Cells, a_rotating_trap_turns_a_mode_and_keeps_its_mass)
{
  // (x + i y) exp(−r²/2) has the energy 2 and the angular momentum 1.
  for (const bool lumped : {false, true}) {
    const TestSpace<2> space(box(-6, 6), 2, {9});
    const auto rate = [](const dealii::Point<2> &x, double) { return -0.5 * I * x.norm_square(); };
    const FiniteElementOperator<2, Complex> op(space.dof_handler, {}, {0.5 * I, rate, 0.7, lumped});
    const auto at = [&](const double t) {
      return interpolate(op, [&](const auto &x) {
        return Complex(x[0], x[1]) * std::exp(-x.norm_square() / 2 - I * (2 - 0.7) * t);
      });
    };
    const auto u = solve(op, at(0), Scheme::gauss(3), 0.5, 5);
    EXPECT_LT(distance(op, u, at(0.5)), 1e-4);
    EXPECT_NEAR(mass_of(op, u) / mass_of(op, at(0)), 1, 1e-13);
  }
}

TEST(Cells, refuse_what_they_cannot_say)
{
  const TestSpace<2> square(box(0, 1), 1, {2}), broken(box(0, 1), 1, {1, 1, true}),
      disc(ball(2), 0, {2});
  const auto refuses = throws<ExcInvalidInput>;
  using Op = FiniteElementOperator<2>;
  EXPECT_TRUE(refuses("negative", [&] { Op(square.dof_handler, {}, {-1}).nodes(); }));
  EXPECT_TRUE(refuses("finite", [&] { Op(square.dof_handler, {}, {1, NAN}).nodes(); }));
  EXPECT_TRUE(refuses("capacity", [&] {
    Op(square.dof_handler, {}, {1, 0, 0, false, -1}).nodes();
  }));
  EXPECT_TRUE(refuses("everywhere", [&] {
    Op(square.dof_handler, {}, {1, 0, 0, false, 0}).nodes();
  }));
  EXPECT_TRUE(refuses("FE_Q", [&] { Op(broken.dof_handler, {}, {1}).nodes(); }));
  const auto in_a_box = [](const Op &op) {
    StepperSettings settings;
    settings.solver.type = SolverType::box;
    solve(op, bump(op), Scheme::radau(2), 1, 1, settings);
  };
  EXPECT_TRUE(refuses("axes", [&] { in_a_box(Op(disc.dof_handler, {}, {1})); }));
  EXPECT_TRUE(refuses("LinearTerms", [&] {
    in_a_box(Op(square.dof_handler, {}, square.mass, -MatrixView(square.laplace)));
  }));
  TestSpace<2> graded(box(0, 1), 1, {2});
  graded.refine_near_origin(0.5);
  EXPECT_TRUE(
      refuses("whole rows", [&] { in_a_box(Op(graded.dof_handler, graded.constraints, {1})); }));
}

TEST(Solvers, on_cells_agree_for_random_boxes)
{
  std::mt19937 random(11);
  const auto run = [&](auto dimension) {
    constexpr int dim = dimension;
    std::vector<unsigned int> periodic, walls;
    for (unsigned int d = 0; d < dim; ++d)
      if (random() % 3 == 0)
        periodic.push_back(d);
      else
        for (const unsigned int side : {2 * d, 2 * d + 1})
          if (random() % 2 == 0)
            walls.push_back(side);
    auto domain = box(-0.5, 1, periodic);
    domain.subdivisions = {3, 1, 2};
    domain.subdivisions.resize(dim);
    const unsigned int degree = 1 + random() % (dim == 3 ? 3 : 6), n_components = 1 + random() % 2;
    const TestSpace<dim> space(domain, dim == 3 ? 0 : 1, {degree, n_components});
    const LinearTerms<dim, Complex> terms{
        [](const dealii::Point<dim> &x, double, const unsigned int c) {
          return Complex(0.1 * c, 1 + x[0] / 4);
        },
        [](const dealii::Point<dim> &x, double) { return -I * (x[0] * x[dim - 1] + 9 * x[0]); },
        dim > 1 ? 0.3 * (random() % 2) : 0, random() % 2 == 0};
    expect_agreement_of({SolverType::box, SolverType::multigrid}, space, terms, walls,
                        1 + random() % 5);
  };
  for (unsigned int k = 0; k < 3; ++k) {
    run(std::integral_constant<int, 1>());
    run(std::integral_constant<int, 2>());
    run(std::integral_constant<int, 3>());
  }
}

TEST(Solvers, on_cells_agree_on_curved_and_adaptive_meshes)
{
  TestSpace<2> disc(ball(2), 1, {6}), ring(box(0, 1, {0, 1}), 2, {3});
  disc.refine_near_origin(0.4);
  ring.refine_near_origin(0.3);
  expect_agreement_of({SolverType::multigrid}, disc, {I}, {0});
  expect_agreement_of({SolverType::multigrid}, ring, {1. + I, -I, 0, true}, {}, 6);
  expect_agreement_of({SolverType::multigrid, SolverType::assembled}, TestSpace<3>(ball(3), 0, {2}),
                      {I}, {0}, 2);
}

TEST(Solvers, the_box_takes_a_separable_potential_whole)
{
  const TestSpace<3> space(box(-1, 2, {1}), 1, {3});
  const auto rate = [](const dealii::Point<3> &x, double) {
    return -3. - 1e3 * I * (x[0] * x[0] + std::cos(x[1]) + std::exp(x[2]));
  };
  for (const bool lumped : {false, true}) {
    const FiniteElementOperator<3, Complex> op(space.dof_handler, space.constraints,
                                               {I, rate, 0, lumped}, {},
                                               with_walls<3, Complex>(space, {0, 5}));
    // One solve is exact to single precision, and the next ones see and finish that.
    EXPECT_LE(two_steps(op, SolverType::box, 0.001, 3, 1e-6).statistics.last_iterations, 4U);
  }
}

TEST(Solvers, the_box_folds_a_symmetric_direction_of_any_length)
{
  const auto rate = [](const dealii::Point<2> &x, double) { return -1e3 * I * x.norm_square(); };
  for (const unsigned int n_cells : {1, 2, 3})
    for (const auto &walls : std::vector<std::vector<unsigned int>>{{}, {0}, {0, 1}}) {
      auto domain = box(-1, 1, {1});
      domain.subdivisions = {n_cells, n_cells + 1};
      const TestSpace<2> space(domain, 0, {3});
      const FiniteElementOperator<2, Complex> op(space.dof_handler, space.constraints,
                                                 {I, rate, 0, n_cells == 2, 7}, {},
                                                 with_walls<2, Complex>(space, walls));
      EXPECT_LE(two_steps(op, SolverType::box, 0.01, 3, 1e-6).statistics.last_iterations, 4U);
    }
}

TEST(Solvers, multigrid_aggregates_a_mesh_without_levels)
{
  auto domain = box(0, 1);
  domain.subdivisions = {61};
  EXPECT_LE(iterations_of_multigrid(TestSpace<2>(domain, 0, {1})), 15U);
  domain.subdivisions = {31};
  domain.simplices = true;
  EXPECT_LE(iterations_of_multigrid(TestSpace<2>(domain, 0, {2}), true), 15U);
}

TEST(Solvers, multigrid_bears_a_well_that_cancels_the_diagonal)
{
  const TestSpace<3> space(box(0, 1), 1, {3});
  const auto well = [](const dealii::Point<3> &x, double) { return 1e3 * I * x[0] * x[1]; };
  const FiniteElementOperator<3, Complex> op(space.dof_handler, {}, {I, well});
  EXPECT_LE(two_steps(op, SolverType::multigrid, 0.004, 3, 1e-8).statistics.last_iterations, 15U);
}

TEST(Solvers, multigrid_needs_few_iterations_on_any_mesh)
{
  for (const unsigned int n_refinements : {3, 5})
    for (const bool from_matrices : {false, true})
      EXPECT_LE(iterations_of_multigrid(TestSpace<2>(box(0, 1), n_refinements, {1}), from_matrices),
                15U);
  EXPECT_LE(iterations_of_multigrid(TestSpace<3>(box(0, 1), 1, {3})), 20U);
  for (const unsigned int degree : {2, 4, 8}) {
    TestSpace<2> star({}, degree == 8 ? 0 : 1, {degree});
    star.refine_near_origin(0.4);
    EXPECT_LE(iterations_of_multigrid(star), 20U);
    if (degree == 2) {
      EXPECT_LE(iterations_of_multigrid(star, true), 20U);
    }
  }
}

TEST(Solvers, on_cells_keep_the_heat_of_a_small_body_over_long_steps)
{
  const TestSpace<3> space(box(0, 1e-3), 1, {3});
  const FiniteElementOperator<3> op(space.dof_handler, {}, {1e-4});
  for (const SolverType type : {SolverType::box, SolverType::multigrid}) {
    StepperSettings settings;
    settings.solver.type = type;
    const auto u =
        solve(op, interpolate(op, [](const auto &x) { return 300 + 1e4 * (x[0] - 5e-4); }),
              Scheme::radau(3), 400, 4, settings);
    for (const double value : u)
      ASSERT_NEAR(value, 300, 1e-6) << int(type);
  }
}

TEST(Solvers, on_cells_take_in_a_stiff_multiplier)
{
  const TestSpace<3> space(box(0, 1), 1, {2});
  const FiniteElementOperator<3> op(space.dof_handler, {}, {1},
                                    [](const double u) { return 1e4 * (2 - u); });
  for (const auto type : {SolverType::automatic, SolverType::box, SolverType::multigrid}) {
    StepperSettings settings;
    settings.solver.type = type;
    const auto start = interpolate(op, [](const auto &x) { return 2 + x[0] / 100; });
    for (const double value : solve(op, start, Scheme::radau(2), 4, 4, settings))
      ASSERT_NEAR(value, 2, 1e-8) << int(type);
  }
}
} // namespace lirk::testing
