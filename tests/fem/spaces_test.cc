#include "fem/own_program.h"

#include <deal.II/base/function_parser.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_nothing.h>

namespace lirk::testing
{
namespace
{
/// u = cos(t) (1 + x²) solves u_t = Δu − u² + f exactly in any space of degree 2 or more.
const Exact<2> bowl{[](auto &x, const double t, auto) { return std::cos(t) * (1 + x[0] * x[0]); }};

double bowl_forcing(const dealii::Point<2> &x, const double t)
{
  return -std::sin(t) * (1 + x[0] * x[0]) - 2 * std::cos(t) + std::pow(bowl.value(x, t, 0), 2);
}

struct BowlFunction : dealii::Function<2> {
  double value(const dealii::Point<2> &x, unsigned int /*component*/) const override
  {
    return bowl.value(x, get_time(), 0);
  }
};

/// It overrides vector_value() only. The second component is the flux of the bowl at x = 1.
struct ValueAndFlux : dealii::Function<2> {
  ValueAndFlux() : dealii::Function<2>(2) {}

  void vector_value(const dealii::Point<2> &x, dealii::Vector<double> &values) const override
  {
    values[0] = bowl.value(x, get_time(), 0);
    values[1] = 2 * std::cos(get_time());
  }
};

FiniteElementOperator<2> bowl_operator(const OwnProgram<2> &program,
                                       const FiniteElementOperator<2>::AdditionalData &data)
{
  return {program.dof_handler,          program.constraints,         program.mass,
          -MatrixView(program.laplace), [](double u) { return -u; }, data};
}

FiniteElementOperator<2>::AdditionalData bowl_data()
{
  FiniteElementOperator<2>::AdditionalData data;
  data.forcing = bowl_forcing;
  data.dirichlet[0] = bowl.value;
  data.neumann[1] = [](const dealii::Point<2> &, const double t) { return 2 * std::cos(t); };
  return data;
}

void use_second_element_on_the_right(OwnProgram<2> &program, const dealii::FiniteElement<2> &fe)
{
  program.dof_handler.reinit(program.mesh);
  program.elements.push_back(fe);
  for (const auto &cell : program.dof_handler.active_cell_iterators())
    if (cell->is_locally_owned() && cell->center()[0] > 0.5)
      cell->set_active_fe_index(1);
  program.set_up();
}

/// The error after some steps, a remeshing that must change the mesh, and more steps.
template <int dim, int spacedim>
double error_with_adaptivity(OwnProgram<dim, spacedim> &program,
                             FiniteElementOperator<dim, double, spacedim> &op,
                             const Exact<spacedim> &exact, const unsigned int max_level)
{
  TimeStepper stepper(op, Scheme::radau(3));
  auto u = exact.at(op.nodes(), 0);
  stepper.advance_to(u, 0.05, 0.01);
  const unsigned int n_cells = program.mesh.n_active_cells();
  typename Adaptivity<dim, double, spacedim>::AdditionalData levels;
  levels.min_level = levels.max_level = max_level;
  Adaptivity<dim, double, spacedim>(program.mesh, op, stepper, levels).adapt(u, 0, 0, [&] {
    program.set_up();
    u.resize(program.dof_handler.n_locally_owned_dofs());
    return VectorView<double>(u);
  });
  EXPECT_GT(program.mesh.n_active_cells(), n_cells);
  stepper.advance_to(u, 0.1, 0.01);
  return exact.error(op.nodes(), u, 0.1);
}

/// On the unit sphere of dimension d, u = e^{t − d t} x solves u_t = Δu + u / 2 + u / 2.
template <int dim>
void expect_decay_on_sphere(const unsigned int n_refinements)
{
  OwnProgram<dim, dim + 1> program;
  dealii::GridGenerator::hyper_sphere(program.mesh);
  program.mesh.refine_global(n_refinements);
  program.elements.push_back(dealii::FE_Q<dim, dim + 1>(3));
  program.mapping_degree = 3;
  program.set_up();
  const Exact<dim + 1> mode{[](auto &x, double t, auto) { return std::exp(t - dim * t) * x[0]; }};
  const dealii::MappingQ<dim, dim + 1> mapping(3);
  typename FiniteElementOperator<dim, double, dim + 1>::AdditionalData data;
  data.mapping = &mapping;
  data.source = [](const double u) { return u / 4; };
  data.forcing = [&](const dealii::Point<dim + 1> &x, double t) { return mode.value(x, t, 0) / 4; };
  FiniteElementOperator<dim, double, dim + 1> op(
      program.dof_handler, program.constraints, program.mass, -MatrixView(program.laplace),
      [](double) { return 0.5; }, data);
  EXPECT_LT(mode.error_of(op, 1, 5), 1e-3);
  EXPECT_LT(error_with_adaptivity(program, op, mode, n_refinements + 1), 2e-3);
}
} // namespace

TEST(Spaces, a_mode_decays_on_a_circle_and_on_a_sphere)
{
  expect_decay_on_sphere<1>(2);
  expect_decay_on_sphere<2>(1);
}

TEST(Spaces, components_of_different_degrees_see_each_other)
{
  // u_t = −v u / (1 + x²) with u linear, v_t = 0 quadratic, and w_t = u w / (1 + y) discontinuous.
  const Exact<2> exact{[](auto &x, const double t, const unsigned int c) {
    return c == 0   ? std::exp(-t) * (1 + x[1])
           : c == 1 ? 1 + x[0] * x[0]
                    : std::exp(1 - std::exp(-t)) * std::pow(1 + x[0] * x[1], 3);
  }};
  const auto rates = [](const dealii::ArrayView<const double> &u, const dealii::Point<2> &x, double,
                        const unsigned int c) {
    return c == 0 ? -u[1] / (1 + x[0] * x[0]) : c == 1 ? 0 : u[0] / (1 + x[1]);
  };
  const dealii::FESystem<2> pair(dealii::FE_Q<2>(1), 1, dealii::FE_Q<2>(2), 1);
  for (const auto lumping : {OwnProgram<2>::Lumping::none, OwnProgram<2>::Lumping::row_sums}) {
    OwnProgram<2> program(dealii::FESystem<2>(pair, 1, dealii::FE_DGQ<2>(3), 1), 1);
    program.lumping = lumping;
    program.set_up();
    FiniteElementOperator<2> op(program.dof_handler, program.constraints, program.mass,
                                0. * MatrixView(program.laplace), rates);
    EXPECT_LT(exact.error_of(op), 1e-8);
    EXPECT_LT(error_with_adaptivity(program, op, exact, 2), 1e-5);
  }
}

TEST(Spaces, an_hp_mesh_with_hanging_nodes_is_exact_for_a_polynomial)
{
  OwnProgram<2> program(dealii::FE_Q<2>(2), 2);
  program.refine_corner();
  use_second_element_on_the_right(program, dealii::FE_Q<2>(3));
  auto data = bowl_data();
  data.source = [](const double u, const dealii::Point<2> &x, const double t) {
    return u - bowl.value(x, t, 0);
  };
  auto op = bowl_operator(program, data);
  EXPECT_LT(bowl.error_of(op), 1e-7);
  EXPECT_LT(error_with_adaptivity(program, op, bowl, 3), 1e-5);
}

TEST(Spaces, a_component_may_live_on_a_part_of_the_mesh)
{
  // u' = −u everywhere, and v' = u v on the left half.
  const dealii::FE_Q<2> fe(1);
  OwnProgram<2> program(dealii::FESystem<2>(fe, 1, fe, 1), 2);
  use_second_element_on_the_right(program, dealii::FESystem<2>(fe, 1, dealii::FE_Nothing<2>(), 1));
  const Exact<2> exact{[](auto &x, const double t, const unsigned int c) {
    return c == 0 ? std::exp(-t) : (1 + x[0]) * std::exp(1 - std::exp(-t));
  }};
  FiniteElementOperator<2>::AdditionalData data;
  data.source = [](const dealii::ArrayView<const double> &u, const dealii::Point<2> &, double,
                   const unsigned int c) { return c == 0 ? 0 : u[0] * u[1] / 2; };
  FiniteElementOperator<2> op(
      program.dof_handler, program.constraints, program.mass, 0. * MatrixView(program.laplace),
      [](const dealii::ArrayView<const double> &u, const dealii::Point<2> &, double,
         const unsigned int c) { return c == 0 ? -1 : u[0] / 2; },
      data);
  EXPECT_LT(exact.error_of(op), 1e-8);
  EXPECT_LT(error_with_adaptivity(program, op, exact, 3), 1e-5);
}

TEST(Data, functions_of_deal_ii_get_the_time_and_keep_their_own)
{
  const OwnProgram<2> program(dealii::FE_Q<2>(2), 2);
  dealii::FunctionParser<2> forcing("-sin(t)*(1+x^2) - 2*cos(t) + (cos(t)*(1+x^2))^2", "", "x,y,t");
  forcing.set_time(17);
  const BowlFunction named;
  FiniteElementOperator<2>::AdditionalData data;
  data.forcing = forcing;
  data.dirichlet[0] = BowlFunction();
  data.dirichlet[1] = static_cast<const dealii::Function<2> &>(named);
  data.neumann[2] = dealii::Functions::ZeroFunction<2>();
  EXPECT_LT(bowl.error_of(bowl_operator(program, data)), 1e-7);
  EXPECT_EQ(forcing.get_time(), 17);

  data.dirichlet[0] = ValueAndFlux();
  EXPECT_TRUE(throws<ExcInvalidInput>("has 2 components", [&] { bowl_operator(program, data); }));
}

#ifdef DEAL_II_WITH_COMPLEX_VALUES
TEST(Data, complex_unknowns_take_real_and_complex_functions)
{
  // u = 1 + t + i x² solves u_t = Δu + 1 − 2i.
  const Exact<2, Complex> exact{[](auto &x, double t, auto) { return 1 + t + I * x[0] * x[0]; }};
  const OwnProgram<2> program(dealii::FE_Q<2>(2), 1);
  const dealii::FunctionParser<2> left("1 + t", "", "x,y,t");
  FiniteElementOperator<2, Complex>::AdditionalData data;
  data.forcing = dealii::Functions::ConstantFunction<2, Complex>(1. - 2. * I);
  data.dirichlet[0] = left;
  data.dirichlet[1] = exact.value;
  EXPECT_LT(exact.error_of(FiniteElementOperator<2, Complex>(program.dof_handler, {}, program.mass,
                                                             -MatrixView(program.laplace), data)),
            1e-9);
}
#endif

TEST(Data, a_mask_gives_each_component_its_own_condition)
{
  const OwnProgram<2> program(dealii::FESystem<2>(dealii::FE_Q<2>(2), 2), 2);
  const auto only = [&](const unsigned int c) {
    return program.elements.component_mask(dealii::FEValuesExtractors::Scalar(c));
  };
  FiniteElementOperator<2>::AdditionalData data;
  data.forcing = bowl_forcing;
  data.dirichlet[1] = {ValueAndFlux(), only(0)};
  data.neumann[1] = {ValueAndFlux(), only(1)};
  EXPECT_LT(bowl.error_of(bowl_operator(program, data)), 1e-7);

  data.neumann[1] = ValueAndFlux();
  EXPECT_TRUE(throws<ExcInvalidInput>("both Dirichlet and Neumann data for component 0",
                                      [&] { bowl_operator(program, data); }));
  data.neumann[1] = {ValueAndFlux(), dealii::ComponentMask(3, true)};
  EXPECT_TRUE(throws<ExcInvalidInput>("ComponentMask for boundary 1 has 3",
                                      [&] { bowl_operator(program, data); }));
}

TEST(Data, step_control_sees_a_pulse_of_a_thousandth_of_the_run_in_any_term)
{
  // Each pulse has the integral 1, and so takes u from 1 to 2 or to e.
  const auto pulse = [](const double t) {
    return std::exp(-std::pow((t - 0.6137) / 5e-4, 2)) / (5e-4 * std::sqrt(pi));
  };
  const OwnProgram<1> program(dealii::FE_Q<1>(1), 2);
  const auto expect_end = [&](const Multiplier<1, double> &rate,
                              const FiniteElementOperator<1>::AdditionalData &data,
                              const double end) {
    const FiniteElementOperator<1> op(program.dof_handler, {}, program.mass,
                                      -MatrixView(program.laplace), rate, data);
    const auto u = solve(op, std::vector<double>(op.nodes().points.size(), 1), Scheme::radau(3), 1,
                         10, with_corrections(StepperSettings::converged, 1e-6));
    EXPECT_LT(Exact<1>{[end](auto &, auto, auto) { return end; }}.error(op.nodes(), u, 1), 1e-5);
  };
  FiniteElementOperator<1>::AdditionalData forced, with_source;
  forced.forcing = [&](const dealii::Point<1> &, const double t) { return pulse(t); };
  with_source.source = [&](double, const dealii::Point<1> &, const double t) { return pulse(t); };
  expect_end({}, forced, 2);
  expect_end({}, with_source, 2);
  expect_end(with_source.source, {}, std::exp(1.));
}

TEST(Adaptivity, a_seed_between_the_nodes_is_found_and_smooth_data_are_left_alone)
{
  for (unsigned int trial = 0; trial < 4; ++trial) {
    // A disc, or a Gaussian, of about four finest cells across, on a slope.
    const dealii::Point<2> centre(0.3 + 0.011 * trial, 0.56 + 0.005 * trial);
    const auto seed = [&](const dealii::Point<2> &x) {
      const double r = x.distance(centre) * 128;
      return trial % 2 == 0 ? std::exp(-r * r) : r < 1 ? 1. : 0.;
    };
    const auto slope = [](const dealii::Point<2> &x, double) { return 293 + 20 * x[0] * x[1]; };
    OwnProgram<2> program(dealii::FE_Q<2>(1 + trial / 2), 2);
    FiniteElementOperator<2> op(program.dof_handler, program.constraints, program.mass,
                                -MatrixView(program.laplace));
    TimeStepper stepper(op, Scheme::radau(2));
    Adaptivity<2, double> adaptivity(program.mesh, op, stepper, {2, 8, 0.3, {}});
    std::vector<double> u;
    const auto rebuild = [&] {
      program.set_up();
      return VectorView<double>(u);
    };
    EXPECT_FALSE(adaptivity.refine_to_seeds(
        [](const dealii::Point<2> &x, double) { return std::sin(2 * x[0]) + x[1] * x[1]; },
        rebuild));
    EXPECT_TRUE(adaptivity.refine_to_seeds(
        [&](const dealii::Point<2> &x, double) { return slope(x, 0) + seed(x); }, rebuild));
    // ∫ seed² is π r² for the disc, and half of that for the Gaussian.
    const double expected = (trial % 2 == 0 ? 0.5 : 1) * pi / (128 * 128);
    EXPECT_NEAR(mass_of(op, interpolate(op, seed)) / expected, 1, 0.3) << trial;
    EXPECT_LT(program.mesh.n_active_cells(), 400U);
  }
}
} // namespace lirk::testing
