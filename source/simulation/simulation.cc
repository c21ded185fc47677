#include "simulation/simulation.h"

#include "algebra/problem.h"
#include "base/message.h"
#include "discretization/discretization.h"
#include "discretization/probes.h"
#include "initial/initial_file.h"
#include "stepping/step_sizes.h"

#include <lirk/fem/adaptivity.h>
#include <lirk/fem/checkpoint.h>

namespace lirk::internal
{
namespace
{
/// Two numbers in [−1, 1) for each point, which depend on nothing but its place and the seed.
std::vector<double> random_values(const double *points, const std::size_t n, const unsigned int dim,
                                  const unsigned int seed, const Communicator &comm)
{
  // Rounding to a grid hides the last digits of a position, which vary with the cell.
  double extent = 0;
  for (std::size_t i = 0; i < n * dim; ++i)
    extent = std::max(extent, std::abs(points[i]));
  const double scale = std::ldexp(1., 28 - std::ilogb(1.1 * comm.max(extent)));
  std::vector<double> values(2 * n);
  for (std::size_t i = 0; i < 2 * n; ++i) {
    values[i] = noise(2ULL * seed + i % 2);
    for (unsigned int d = 0; d < dim; ++d)
      values[i] = noise(std::llround(std::ldexp(values[i], 52)) +
                        std::llround(points[i / 2 * dim + d] * scale + 0.123));
  }
  return values;
}

template <int dim, typename Number>
class SimulationIn final : public Simulation
{
public:
  SimulationIn(Setup &setup, const MPI_Comm communicator, const std::string &path)
      : setup(setup), space(setup, communicator), method(setup.time)
  {
    std::optional<Checkpoint<dim, Number>> checkpoint;
    if (path.empty())
      space.refine_globally();
    else
      checkpoint.emplace(path, communicator).restore_mesh(space.mesh->triangulation());
    rebuild();
    op = space.template make_operator<Number>(setup.model, matrices);
    matrices.clear();
    make_stepper();
    setup.time.review_scheme(setup.input, op->spectrum());
    if (const auto p = located_probes().first_outside)
      setup.input.source.fail(setup.columns.probe_list.key,
                              text("probe ", *p + 1, ", at ",
                                   place_text(setup.columns.probes[*p], dim),
                                   ", lies outside the mesh"));

    if (checkpoint) {
      checkpoint->restore(*op, *stepper, solution);
      saved_note = checkpoint->note();
      return;
    }
    if (!setup.initial_file.value.empty()) {
      const double *nodes = coordinates(op->nodes().points);
      initial_file.emplace(setup, space.comm, nodes, solution.size());
      file_report = initial_file->review(nodes, solution.size(), [this] {
        return space.sample(OperatorAccess::linear_part(*op)->partition(), Sampler::Points::error,
                            true);
      });
    }
    evaluate_initial_value();
  }

  std::optional<GroundState> prepare_initial_value() override
  {
    if (setup.mesh.initial_cycles > 0)
      refine_to_seeds();
    std::optional<GroundState> ground_state = relax();
    for (unsigned int cycle = 0; cycle < setup.mesh.initial_cycles; ++cycle) {
      if (!adaptivity->adapt_to_initial_value(solution, [this] { return rebuild(); }))
        break;
      matrices.clear();
      evaluate_initial_value();
      ground_state = relax();
    }
    initial_solution = solution;
    initial_file.reset();
    return ground_state;
  }

  const std::string &initial_report() const override { return file_report; }

  void start_again(const TimeSettings &time) override
  {
    method = time;
    solution = initial_solution;
    make_stepper();
  }

  double time() const override { return stepper->time(); }

  double next_step_size() const override
  {
    const double planned = method.stepper.tolerance > 0
                               ? stepper->state().numbers[StepperState<Number>::next_step]
                               : 0;
    const double largest =
        method.stepper.max_step_size > 0 ? method.stepper.max_step_size : planned;
    return planned > 0 ? std::min(planned, largest) : method.step();
  }

  void step_towards(const double end_time) override
  {
    const double h = method.step(), t = time();
    if (t == method.start_time && *method.start != "implicit" && !method.is_classical()) {
      if (*method.start == "exact solution")
        start_from_exact_solution(h);
      else if (t + h < end_time) {
        start_with_strang_steps(h);
        return;
      }
    }
    stepper->step_towards(solution, end_time, h);
  }

  double remesh(const unsigned int n_steps, const double step_size) override
  {
    const double correction =
        adaptivity->adapt(solution, n_steps, step_size, [this] { return rebuild(); });
    matrices.clear();
    return correction;
  }

  void forget_history() override { stepper->reset(time()); }
  const Statistics &statistics() const override { return stepper->statistics(); }

  Snapshot &observe(const std::optional<double> t) override
  {
    if (!snapshot)
      snapshot.emplace(space, OperatorAccess::linear_part(*op), setup.model);
    if (t) {
      std::vector<Number> earlier(solution.size());
      stepper->interpolate(*t, earlier);
      snapshot->look_at(earlier, *t);
    } else
      snapshot->look_at(solution, time());
    return *snapshot;
  }

  std::vector<Complex> probe(const Snapshot &observed) override
  {
    return located_probes().values(observed.u);
  }

  unsigned long long n_cells() const override
  {
    return space.mesh->triangulation().n_global_active_cells();
  }

  void save(const std::string &path, const std::string &note) override
  {
    Checkpoint<dim, Number>::save(path, *op, *stepper, solution, note);
  }

  const std::string &note() const override { return saved_note; }

private:
  const Probes &located_probes()
  {
    if (!probes)
      probes.emplace(setup.columns.probes, space.dof_handler, op->mapping(),
                     OperatorAccess::linear_part(*op)->partition());
    return *probes;
  }

  VectorView<Number> rebuild()
  {
    snapshot.reset();
    probes.reset();
    space.distribute();
    space.assemble(setup.model, matrices);
    solution.assign(space.dof_handler.n_locally_owned_dofs(), 0);
    return solution;
  }

  void make_stepper()
  {
    adaptivity.reset();
    setup.input.blame("Time stepping",
                      [&] { stepper.emplace(*op, *method.scheme, method.stepper); });
    stepper->reset(method.start_time);
    const MeshSettings &mesh = setup.mesh;
    if (mesh.adapts())
      setup.input.blame("Mesh/Adaptivity", [&] {
        adaptivity.emplace(space.mesh->triangulation(), *op, *stepper,
                           typename Adaptivity<dim, Number>::AdditionalData{
                               mesh.lowest_level(), mesh.max_level, mesh.threshold, {}});
      });
  }

  Formula::Arguments at_nodes(const double t) const
  {
    return {coordinates(op->nodes().points), dim, t};
  }

  /// Also evaluates all other data once, so that what is wrong with them counts as bad input.
  void evaluate_initial_value()
  {
    const std::size_t n = solution.size();
    const std::vector<double> now = {time()};
    Formula::Arguments at = at_nodes(time());
    auto random = random_values(at.points, n, dim, setup.random_seed, space.comm);
    random.resize(2 * n + 2);
    at.extra = {random.data(), 2};
    at.imaginary_extra = {random.data() + 1, 2};
    const Problem<Number> problem(*op);
    auto u = problem.make_fields(1), scratch = u;
    if (initial_file)
      initial_file->evaluate(at.points, n, u.data());
    space.comm.template together<ExcInvalidInput>([&] {
      if (!initial_file)
        setup.initial_value.evaluate_finite(n, at, u.data());
      op->set_prescribed_values(now, u);
      op->add_forcing(now, scratch);
      if (setup.exact_solution)
        setup.exact_solution->evaluate_finite(n, at, scratch.data());
      // N need have no value at 0.
      for (std::size_t i = 0; i < n; ++i) {
        random[i] = is_complex<Number> ? std::norm(u(i, 0)) : std::real(u(i, 0));
        random[i] = std::abs(random[i]) > 1e-14 ? random[i] : 1e-14;
      }
      for (const Formula &term : setup.model.multipliers)
        term.evaluate_finite(n, {at.points, dim, at.time, {random.data(), 1}}, scratch.data());
    });
    problem.constrain(now, u);
    store(u, VectorView<Number>(solution));
    if (setup.relaxation && observe(std::nullopt).mass() == 0)
      setup.input.source.fail(initial_file ? setup.initial_file.key : "Equation/Initial value",
                              "a ground state cannot be found from the value 0");
  }

  void refine_to_seeds()
  {
    const auto without_noise = [this](const std::vector<dealii::Point<dim>> &points, const double t,
                                      unsigned int, std::vector<Number> &values) {
      const double zero = 0;
      setup.initial_value.evaluate(points.size(), {coordinates(points), dim, t, {&zero, 0}},
                                   values.data());
    };
    if (adaptivity->refine_to_seeds(without_noise, [this] { return rebuild(); })) {
      matrices.clear();
      evaluate_initial_value();
    }
  }

  std::optional<GroundState> relax()
  {
    if constexpr (is_complex<Number>)
      if (setup.relaxation) {
        const Model &flow = setup.relaxation->flow;
        double shift = 0, largest_rate = 0;
        space.assemble(flow, matrices);
        const auto flow_op = space.template make_operator<Complex>(flow, matrices, &shift);
        matrices.clear();
        std::vector<double> rates(solution.size());
        for (const Formula &rate : flow.fixed_rates)
          rate.add_to(rates.size(), at_nodes(time()), rates.data());
        for (const double rate : rates)
          largest_rate = std::isfinite(rate) ? std::max(largest_rate, rate) : largest_rate;
        Snapshot flow_snapshot(space, OperatorAccess::linear_part(*flow_op), flow);
        return find_ground_state(*flow_op, shift, flow_snapshot, *setup.relaxation,
                                 method.stepper.solver, space.comm.max(largest_rate), time(),
                                 solution);
      }
    return std::nullopt;
  }

  void start_from_exact_solution(const double h)
  {
    Fields<Number> stages(solution.size(), method.scheme->n_stages());
    for (unsigned int k = 0; k < stages.n_fields() && !solution.empty(); ++k)
      setup.exact_solution->add_to(solution.size(),
                                   at_nodes(time() - (1 - method.scheme->c(k)) * h),
                                   stages.data() + k, stages.n_fields());
    stepper->set_starting_values(stages, h);
  }

  void start_with_strang_steps(const double h)
  {
    StepperSettings settings = method.stepper;
    settings.method = Method::strang;
    TimeStepper<Number> strang(*op, *method.scheme, settings);
    const auto after = [&](const double step) {
      std::vector<Number> u = solution;
      strang.reset(time());
      if (step > 0)
        strang.step(u, step);
      return u;
    };
    Fields<Number> stages(solution.size(), method.scheme->n_stages());
    for (unsigned int k = 0; k < stages.n_fields(); ++k) {
      const std::vector<Number> u = after(method.scheme->c(k) * h);
      for (std::size_t i = 0; i < u.size(); ++i)
        stages(i, k) = u[i];
    }
    solution = after(h);
    stepper->reset(time() + h);
    stepper->set_starting_values(stages, h);
  }

  Setup &setup;
  Discretization<dim> space;
  TimeSettings method;
  ModelMatrices matrices;
  std::unique_ptr<FiniteElementOperator<dim, Number>> op;
  std::optional<TimeStepper<Number>> stepper;
  std::optional<Adaptivity<dim, Number>> adaptivity;
  std::optional<Snapshot> snapshot;
  std::optional<Probes> probes;
  std::vector<Number> solution, initial_solution;
  std::optional<InitialFile> initial_file;
  std::string saved_note, file_report;
};

template <int dim>
std::unique_ptr<Simulation> make_simulation_in(Setup &setup, const MPI_Comm communicator,
                                               const std::string &checkpoint)
{
  if (setup.description.is_complex)
    return std::make_unique<SimulationIn<dim, Complex>>(setup, communicator, checkpoint);
  return std::make_unique<SimulationIn<dim, double>>(setup, communicator, checkpoint);
}
} // namespace

std::unique_ptr<Simulation> make_simulation(Setup &setup, const MPI_Comm communicator,
                                            const std::string &checkpoint)
{
  constexpr std::array makers = {make_simulation_in<1>, make_simulation_in<2>,
                                 make_simulation_in<3>};
  return makers[setup.mesh.dim - 1](setup, communicator, checkpoint);
}
} // namespace lirk::internal
