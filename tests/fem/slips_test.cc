#include "fem/own_program.h"

#include <deal.II/fe/fe_q_bubbles.h>
#include <deal.II/fe/fe_q_iso_q1.h>
#include <deal.II/grid/grid_tools.h>

namespace lirk::testing
{
namespace
{
using Plate = OwnProgram<2>;
using PlateData = FiniteElementOperator<2>::AdditionalData;
using Lumping = Plate::Lumping;

/// u_t = Δu + N u
FiniteElementOperator<2> growth(const Plate &plate, const Multiplier<2, double> &rate,
                                const PlateData &data = {})
{
  return {plate.dof_handler, plate.constraints, plate.mass, -MatrixView(plate.laplace), rate, data};
}

double unit_rate(double /*u*/)
{
  return 1;
}

const Exact<2> exponential{[](auto &, const double t, auto) { return std::exp(t); }};
const Exact<2> sine_mode{
    [](auto &x, const double t, auto) { return std::exp(-pi * pi * t) * std::sin(pi * x[0]); }};
} // namespace

TEST(OperatorSlips, a_capacity_weighs_only_the_time_derivative)
{
  // c u_t = Δu + (c / 2) u + c e^t / 4 + (c / 4) u, and u = e^t.
  const std::vector<std::function<double(const Plate::Point &)>> capacities = {
      [](auto &) { return 4e6; }, [](auto &) { return 1.001; }, [](auto &x) { return 0.5 + x[0]; }};
  for (const auto &c : capacities)
    for (const auto lumping : {Lumping::none, Lumping::row_sums}) {
      Plate plate(dealii::FE_Q<2>(2), 2);
      plate.capacity = [&](auto &x, auto, auto) { return c(x); };
      plate.lumping = lumping;
      plate.set_up();
      PlateData data;
      data.forcing = [&](const Plate::Point &x, double t) { return c(x) * std::exp(t) / 4; };
      data.source = [&](double u, const Plate::Point &x, double) { return c(x) * u / 4; };
      const auto rate = [&](double, const Plate::Point &x, double) { return c(x) / 2; };
      EXPECT_LT(exponential.error_of(growth(plate, rate, data)), 1e-7);
    }
}

TEST(OperatorSlips, a_splitting_takes_a_capacity_in_the_same_way)
{
  StepperSettings settings;
  settings.method = Method::strang;
  for (const auto lumping : {Lumping::none, Lumping::row_sums}) {
    Plate plate(dealii::FE_Q<2>(2), 2);
    plate.capacity = [](auto &x, auto, auto) { return 2 + x[0]; };
    plate.lumping = lumping;
    plate.set_up();
    const auto op = growth(plate, [](double, const Plate::Point &x, double) { return 2 + x[0]; });
    const auto u = solve(op, exponential.at(op.nodes(), 0), Scheme::gauss(1), 1, 10, settings);
    EXPECT_LT(exponential.error(op.nodes(), u, 1), 1e-8);
  }
}

TEST(OperatorSlips, any_way_of_lumping_is_followed)
{
  for (const auto lumping : {Lumping::row_sums, Lumping::equal_shares}) {
    Plate plate(dealii::FE_Q<2>(2), 2);
    dealii::GridTools::transform([](auto x) { return Plate::Point(x[0] * x[0], x[1]); },
                                 plate.mesh);
    plate.lumping = lumping;
    plate.set_up();
    EXPECT_LT(exponential.error_of(growth(plate, unit_rate)), 1e-8);
  }
}

TEST(OperatorSlips, a_lumped_mass_may_pass_through_hanging_node_constraints)
{
  for (const unsigned int degree : {1, 2})
    for (const double c : {1., 3.}) {
      Plate plate(dealii::FE_Q<2>(degree), 2);
      plate.refine_corner();
      plate.lumping = Lumping::row_sums;
      plate.applies_constraints = true;
      plate.capacity = Plate::table({{c}});
      plate.set_up();
      // Without diffusion, every field that satisfies the constraints grows as it is.
      const FiniteElementOperator<2> op(plate.dof_handler, plate.constraints, plate.mass,
                                        0. * MatrixView(plate.laplace), [c](double) { return c; });
      const Exact<2> exact{[](auto &x, double t, auto) { return std::exp(t) * x[0] * x[1]; }};
      EXPECT_LT(exact.error_of(op), 1e-8);
    }
}

TEST(OperatorSlips, a_curved_mapping_is_found_from_the_mass_matrix)
{
  const Exact<2> exact{[](auto &x, double t, auto) { return std::exp(t) * (1 + x[0]); }};
  for (const unsigned int mapping_degree : {1, 2, 3})
    for (const auto lumping : {Lumping::none, Lumping::row_sums}) {
      Plate plate;
      dealii::GridGenerator::hyper_ball(plate.mesh);
      plate.elements.push_back(dealii::FE_Q<2>(3));
      plate.mapping_degree = mapping_degree;
      plate.lumping = lumping;
      plate.capacity = Plate::table({{2}});
      plate.set_up();
      PlateData data;
      data.dirichlet[0] = exact.value;
      const auto op = growth(
          plate, [](double) { return 2.; }, data);
      EXPECT_LT(exact.error_of(op), lumping == Lumping::none ? 1e-7 : 1e-3);
      EXPECT_EQ(dynamic_cast<const dealii::MappingQ<2> &>(op.mapping()).get_degree(),
                mapping_degree);
    }
}

TEST(OperatorSlips, a_capacity_on_a_disc_is_not_taken_for_a_mapping)
{
  Plate plate;
  dealii::GridGenerator::hyper_ball(plate.mesh);
  plate.mesh.refine_global(1);
  plate.elements.push_back(dealii::FE_Q<2>(2));
  plate.capacity = [](auto &x, auto, auto) { return 2 + x[0]; };
  plate.set_up();
  const auto rate = [](double, const Plate::Point &x, double) { return 2 + x[0]; };
  EXPECT_LT(exponential.error_of(growth(plate, rate)), 1e-8);
}

TEST(OperatorSlips, piecewise_linear_cells_are_integrated_piece_by_piece)
{
  Plate plate(dealii::FE_Q_iso_Q1<2>(3), 1);
  plate.n_pieces = 3;
  plate.set_up();
  PlateData data;
  data.forcing = [](const Plate::Point &, const double t) { return std::exp(t) / 2; };
  EXPECT_LT(exponential.error_of(growth(
                plate, [](double) { return 0.5; }, data)),
            1e-8);
}

TEST(OperatorSlips, bubbles_take_a_source_but_no_multiplier)
{
  const Plate plate(dealii::FE_Q_Bubbles<2>(1), 2);
  // The constant has no part in the bubbles, which sit at the centres of the cells.
  const auto constant = [](const double rate) {
    return Exact<2>{[rate](auto &x, const double t, auto) {
      return std::abs(std::remainder(x[0], 0.25)) < 1e-9 ? std::exp(rate * t) : 0;
    }};
  };
  EXPECT_TRUE(throws<ExcInvalidInput>("data.source",
                                      [&] { constant(1).error_of(growth(plate, unit_rate)); }));
  EXPECT_LT(constant(0).error_of(growth(plate, no_rate)), 1e-10);
  PlateData data;
  data.source = [](const double u) { return u; };
  EXPECT_LT(constant(1).error_of(growth(plate, {}, data)), 1e-8);
}

TEST(OperatorSlips, boundary_values_that_constraints_override_are_refused)
{
  Plate plate(dealii::FE_Q<2>(4), 2);
  plate.zero_boundaries = {0, 1};
  plate.set_up();
  PlateData data;
  data.dirichlet[0] = data.dirichlet[1] = sine_mode.value;
  EXPECT_LT(sine_mode.error_of(growth(plate, no_rate, data), 0.1), 1e-4);
  data.dirichlet[1] = [](const Plate::Point &, const double t) { return t; };
  EXPECT_TRUE(throws<ExcInvalidInput>("Boundary 1 is named both",
                                      [&] { sine_mode.error_of(growth(plate, no_rate, data)); }));

  // A lid may differ from the walls in the corners.
  data.dirichlet = {{3, [](const Plate::Point &, double) { return 1.; }}};
  EXPECT_NO_THROW(sine_mode.error_of(growth(plate, no_rate, data)));
}

TEST(OperatorSlips, rows_that_are_eliminated_from_the_mass_matrix_must_be_named)
{
  Plate plate(dealii::FE_Q<2>(4), 2);
  plate.zero_boundaries = {0, 1};
  plate.applies_constraints = true;
  plate.set_up();
  plate.constraints.clear();
  EXPECT_LT(sine_mode.error_of(growth(plate, no_rate), 0.1), 1e-4);
  EXPECT_TRUE(throws<ExcInvalidInput>("Name its boundary",
                                      [&] { sine_mode.error_of(growth(plate, unit_rate)); }));
  plate.assemble(plate.laplace, nullptr, Plate::one);
  EXPECT_TRUE(throws<ExcInvalidInput>("Name its boundary",
                                      [&] { sine_mode.error_of(growth(plate, no_rate)); }));
}

TEST(OperatorSlips, matrices_that_are_assembled_late_or_changed_need_reinit)
{
  Plate plate(dealii::FE_Q<2>(2), 2);
  plate.mass = 0;
  EXPECT_TRUE(throws<ExcInvalidInput>("Assemble", [&] { growth(plate, unit_rate); }));
  plate.set_up();
  plate.laplace = 0;
  auto op = growth(plate, unit_rate);
  plate.set_up();
  const auto is_refused = [&](const std::string &words) {
    return throws<ExcInvalidInput>(words, [&] { exponential.error_of(op); });
  };
  EXPECT_TRUE(is_refused("The linear operator has changed"));
  EXPECT_TRUE(is_refused("The linear operator has changed"));
  op.reinit();
  plate.set_up();
  EXPECT_LT(exponential.error_of(op), 1e-8);
  plate.mass *= 1.01;
  EXPECT_TRUE(is_refused("The mass matrix has changed"));

  plate.mass.clear();
  plate.laplace.clear();
  EXPECT_LT(exponential.error_of(op), 1e-8);
}

TEST(OperatorSlips, a_mesh_that_has_changed_needs_reinit)
{
  Plate plate(dealii::FE_Q<2>(1), 2);
  auto op = growth(plate, unit_rate);
  const auto is_refused = [&] {
    return throws<ExcInvalidInput>("The mesh", [&] { exponential.error_of(op); });
  };
  plate.mesh.execute_coarsening_and_refinement();
  dealii::GridTools::scale(3, plate.mesh);
  dealii::GridTools::scale(1. / 3, plate.mesh);
  EXPECT_LT(exponential.error_of(op), 1e-8);
  dealii::GridTools::scale(2, plate.mesh);
  EXPECT_TRUE(is_refused());
  plate.set_up();
  op.reinit();
  plate.refine_corner();
  EXPECT_TRUE(is_refused());
  plate.set_up();
  op.reinit();
  EXPECT_LT(exponential.error_of(op), 1e-8);
}
} // namespace lirk::testing
