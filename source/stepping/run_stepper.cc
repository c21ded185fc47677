#include "stepping/run_stepper.h"

#include "stepping/error_estimator.h"

namespace lirk::internal
{
Scheme fastest_scheme(const bool wave, const double tolerance)
{
  const unsigned int n_stages = fastest_n_stages(wave, tolerance);
  return wave ? Scheme::gauss(n_stages) : Scheme::radau(n_stages);
}

template <typename Number>
RunStepper<Number>::RunStepper(const Operator<Number> &op, Scheme scheme, StepperSettings settings)
    : op(op), scheme(std::move(scheme)), settings(std::move(settings))
{
  stops.add(this->settings.stop_times);
}

template <typename Number>
const std::shared_ptr<const LinearPart> &RunStepper<Number>::current_part() const
{
  return OperatorAccess::linear_part(op);
}

template <typename Number>
MeshStepper<Number> &RunStepper<Number>::on_mesh()
{
  if (!is_set_up()) {
    mesh_stepper.reset();
    inner.reset();
    has_stepped = false;
    require(!current_part()->has_algebraic_rows() ||
                (settings.method == Method::linearly_implicit && scheme.c(0) > 0 &&
                 scheme.c(scheme.n_stages() - 1) == 1),
            "The mass matrix has rows of zeros, so some equations are algebraic. They need the "
            "linearly implicit method with a node at 1 and none at 0: use Radau nodes.");
    share_cores(current_part()->communicator());
    mesh_stepper = std::make_unique<MeshStepper<Number>>(op, scheme, settings, work);
    adopt_waiting_history();
  }
  return *mesh_stepper;
}

template <typename Number>
void RunStepper<Number>::adopt_waiting_history()
{
  if (auto *history = mesh_stepper->method->history()) {
    history->step_size = waiting.part == current_part() ? waiting.step_size : 0;
    if (history->step_size > 0) {
      copy_owned_rows(waiting.multipliers, history->coefficients);
      current_part()->constraints().distribute(history->coefficients,
                                               Constraints::Kind::multiplier);
    }
  }
  waiting = {};
}

template <typename Number>
void RunStepper<Number>::begin(const VectorView<Number> &solution)
{
  work = {};
  op.check_before_step();
  MeshStepper<Number> &stepper = on_mesh();
  const double t = clock.time();
  stepper.problem.window = {stops.window(t, t).first, HUGE_VAL};
  stepper.problem.part->load(solution, stepper.start);
  const bool is_new = has_stepped && stepper.has_been_changed();
  const bool is_after_stop = t != first_time && stops.has(t);
  stepper.constrain(t, stepper.start);
  if (is_new || is_after_stop)
    stepper.forget();
  if (stepper.problem.part->has_algebraic_rows() && (!has_stepped || is_new || is_after_stop))
    AlgebraicSolver<Number>(stepper.problem, t, settings.solver, work).solve(stepper.start);
}

template <typename Number>
void RunStepper<Number>::attempt(const Clock::Plan &plan, const double n_steps)
{
  const double t = clock.time();
  mesh_stepper->problem.window = stops.window(t, plan.clock.time());
  const bool is_settled = has_stepped && growth_rate * plan.step_size * n_steps < 0.5;
  mesh_stepper->attempt({t, plan.step_size, memory, n_steps, is_settled}, settings.restore_mass);
}

template <typename Number>
void RunStepper<Number>::commit(const VectorView<Number> &solution, const Clock::Plan &plan)
{
  MeshStepper<Number> &stepper = *mesh_stepper;
  stepper.problem.part->check_step(stepper.start, stepper.result, plan.clock.time() - first_time);
  store(stepper.result, solution);
  std::swap(stepper.start, stepper.last_start);
  std::swap(stepper.result, stepper.last_result);
  memory = stepper.outcome.memory;
  if (memory.guard.has_fired() && !statistics.unstable_since)
    statistics.unstable_since = clock.time();
  has_stepped = true;
  growth_rate = stepper.growth / plan.step_size;
  clock = plan.clock;

  ++statistics.n_steps;
  statistics.n_starts += stepper.outcome.started ? 1 : 0;
  statistics.n_corrected_steps += stepper.outcome.corrected ? 1 : 0;
  statistics.n_iterations += work.n_iterations;
  statistics.n_factorizations += work.n_factorizations;
  statistics.last_step_size = plan.step_size;
  statistics.last_iterations = work.n_iterations;
  statistics.largest_mass_restoration =
      std::max(statistics.largest_mass_restoration, stepper.restoration);
  statistics.solver = stepper.method->solver().type();
}

template <typename Number>
void RunStepper<Number>::step_towards(const VectorView<Number> &solution, const double end,
                                      const double step_size)
{
  if (settings.tolerance > 0)
    controlled_step(solution, end, step_size);
  else
    fixed_step(solution, clock.towards(stops.next(clock.time(), end), step_size));
}

template <typename Number>
bool RunStepper<Number>::may_subdivide() const
{
  // A limit on the iterations that the user has lowered is meant to end the run.
  return settings.method == Method::linearly_implicit && settings.tolerance == 0 &&
         settings.corrections >= StepperSettings::automatic &&
         settings.solver.max_iterations >= SolverSettings().max_iterations;
}

template <typename Number>
void RunStepper<Number>::fixed_step(const VectorView<Number> &solution, const Clock::Plan &plan)
{
  begin(solution);
  MeshStepper<Number> &stepper = *mesh_stepper;
  bool is_sound = false;
  try {
    attempt(plan, 0);
    is_sound = !may_subdivide() || !stepper.method->is_doubtful(stepper.start);
  } catch (const ExcStepFailed &) {
    if (!may_subdivide())
      throw;
  }
  if (is_sound)
    stepper.method->commit();
  else {
    stepper.result = stepper.start;
    subdivide(stepper.result, clock.time(), plan.clock.time());
    stepper.constrain(plan.clock.time(), stepper.result);
    stepper.forget();
    stepper.restoration = 0;
    stepper.outcome = {false, 0, !always_converges(settings), memory};
    if (stepper.outcome.corrected)
      stepper.outcome.memory.guard.fire();
    ++statistics.n_subdivided_steps;
  }
  was_subdivided = !is_sound;
  commit(solution, plan);
}

template <typename Number>
void RunStepper<Number>::subdivide(Fields<Number> &u, const double from, const double to)
{
  if (!inner) {
    StepperSettings controlled = settings;
    controlled.tolerance = 1e-6;
    controlled.min_step_size = controlled.max_step_size = controlled.solver.tolerance = 0;
    const bool wave =
        scheme.satisfies_cooper_condition() && op.spectrum() == Spectrum::imaginary_axis;
    inner =
        std::make_unique<RunStepper>(op, fastest_scheme(wave, controlled.tolerance), controlled);
  }
  inner->set_state(StepperState<Number>::at(from));
  inner->statistics = {};
  while (inner->clock.time() < to - time_resolution(to)) {
    if (inner->statistics.n_steps == 100000)
      throw ExcStepFailed("it is too large for this equation, even in 100000 inner steps");
    inner->controlled_step({u.data(), u.n_rows()}, to, 0);
  }
  work.n_iterations += inner->statistics.n_iterations;
  work.n_factorizations += inner->statistics.n_factorizations;
}

template <typename Number>
void RunStepper<Number>::controlled_step(const VectorView<Number> &solution, const double end,
                                         const double first)
{
  const double t = clock.time(), start = std::min(first_time, t), span = end - start;
  begin(solution);
  MeshStepper<Number> &stepper = *mesh_stepper;
  const Problem<Number> &problem = stepper.problem;
  if (!scan || scan->end != end) {
    scan.emplace(
        problem.communicator(),
        [this](const double time, std::vector<double> &signals) { op.sample_data(time, signals); },
        start, scan ? t : start, end);
    stops.add(scan->jumps);
  }
  const double stop = stops.next(t, end);
  const double smallest = std::max(
      settings.min_step_size > 0 ? settings.min_step_size : 1e-12 * span, 16 * time_resolution(t));
  const double largest = settings.max_step_size > 0 ? settings.max_step_size : HUGE_VAL;
  const double start_norm = problem.norm(stepper.start);
  StepController next = controller;
  if (next.step_size == 0 && start_norm == 0)
    next.largest_norm = response_to_data();
  if (next.step_size == 0)
    next.step_size =
        first > 0 ? first
                  : guess_step_size(problem, scheme, stepper.start, t, end - t, settings.tolerance);

  for (unsigned int n_rejected = 0;; ++n_rejected) {
    next.step_size = std::min(std::max(next.step_size, smallest), largest);
    const auto plan_step = [&] {
      return next.step_size == largest || next.step_size == smallest
                 ? clock.towards(stop, next.step_size)
                 : clock.evenly_towards(stop, next.step_size);
    };
    Clock::Plan plan = plan_step();
    while (plan.step_size > smallest &&
           !scan->is_smooth(t, t + plan.step_size, scheme.collocation_order() + 4,
                            std::max(settings.tolerance, 1e-10))) {
      next.resize(plan.step_size, std::max(0.5, smallest / plan.step_size));
      plan = plan_step();
    }
    const double h = plan.step_size;
    // What decays forgets its early errors, so there each doubling of the time gets a like share.
    const double n_steps = std::min(
        (problem.part->is_conservative() ? span : std::min(span, 8 * (t + h - start))) / h, 1e5);
    const auto n_alike = static_cast<unsigned long long>(h == clock.step_size ? clock.n_steps : 0);
    const bool is_thorough = n_alike % 6 == 0 || next.recent_error < 0.003;

    StepError error{HUGE_VAL, 1};
    std::string reason;
    try {
      attempt(plan, n_steps);
      // A solution that has decayed to nothing, or is just rising from it, needs no relative
      // accuracy. For the latter, an attempt that is too long shows the size to come.
      const double norm = std::max(start_norm, problem.norm(stepper.result));
      const double scale = std::max(norm, 1e-3 * next.largest_norm);
      error = scale > 0
                  ? stepper.method->error(stepper.start, scale,
                                          is_thorough ? 0 : std::max(0.1, 1.5 * next.recent_error))
                  : StepError{};
      if (error.is_acceptable(n_steps) || start_norm < 1e-3 * norm)
        next.largest_norm = std::max(next.largest_norm, norm);
    } catch (const ExcStepFailed &failure) {
      reason = failure.what();
    }
    if (error.is_acceptable(n_steps) || (h <= smallest && error.ratio <= n_steps / 10)) {
      // An implicit start says nothing about the predicted steps after it.
      if (!stepper.outcome.started)
        next.accept(h, error, is_thorough ? std::max(end - t - h, (t - start) / 4) : 0,
                    always_converges(settings));
      controller = next;
      statistics.n_rejected_steps += n_rejected;
      stepper.method->commit();
      was_subdivided = false;
      commit(solution, plan);
      return;
    }
    if (h <= smallest)
      give_up(smallest, span, reason);
    next.reject(h, error);
    // A history that has gone astray spoils a step of any size.
    if (auto *history = stepper.method->history(); history != nullptr && n_rejected > 0)
      history->step_size = 0;
  }
}

template <typename Number>
double RunStepper<Number>::response_to_data()
{
  MeshStepper<Number> &stepper = *mesh_stepper;
  const Fields<Number> start = stepper.start;
  double largest = 0;
  for (const auto &[from, to] : scan->climaxes)
    try {
      stepper.problem.window = {from, to};
      stepper.constrain(from, stepper.start);
      stepper.method->attempt(stepper.start, {from, to - from, memory, 1}, stepper.result);
      largest = std::max(largest, stepper.problem.norm(stepper.result));
    } catch (const ExcStepFailed &) {
      // Then the attempts themselves will have to show a size.
      continue;
    }
  stepper.start = start;
  return largest;
}

template <typename Number>
void RunStepper<Number>::give_up(const double smallest, const double span,
                                 const std::string &reason) const
{
  const std::string limit = text("at the minimum step size ", static_cast<float>(smallest));
  if (growth_rate * span > 100)
    throw ExcStepFailed(text("the solution blows up near t = ", clock.time(),
                             ", faster than it can be followed ", limit));
  throw ExcStepFailed(reason.empty()
                          ? text(limit, ", the error is still above the tolerance. If the data "
                                        "jump here, make this time one of the stop times")
                          : text(reason, ", even ", limit));
}

template <typename Number>
void RunStepper<Number>::interpolate(const double t, const double x,
                                     const VectorView<Number> &result)
{
  MeshStepper<Number> &stepper = *mesh_stepper;
  stepper.problem.part->check(result.storage());
  const double from = clock.time() - statistics.last_step_size;
  stepper.problem.window = stops.window(from, clock.time());
  if (was_subdivided) {
    // No polynomial follows such a step.
    stepper.result = x < 1 ? stepper.last_start : stepper.last_result;
    if (x < 1 && x > 1e-9)
      subdivide(stepper.result, from, t);
  } else
    stepper.method->interpolate(x, stepper.last_start, stepper.last_result, stepper.result);
  stepper.constrain(t, stepper.result);
  store(stepper.result, result);
}

template <typename Number>
StepperState<Number> RunStepper<Number>::state() const
{
  StepperState<Number> state;
  double history_step = 0;
  if (waiting.part == current_part()) {
    state.multipliers = waiting.multipliers;
    history_step = waiting.step_size;
  } else if (auto *history = is_set_up() ? mesh_stepper->method->history() : nullptr;
             history && history->step_size > 0) {
    state.multipliers = {history->coefficients.n_rows(), history->coefficients.n_fields()};
    copy_owned_rows(history->coefficients, state.multipliers);
    history_step = history->step_size;
  }
  const bool is_controlled = settings.tolerance > 0;
  state.time = clock.time();
  using State = StepperState<Number>;
  auto &n = state.numbers;
  n[State::clock_origin] = clock.origin;
  n[State::clock_step] = clock.step_size;
  n[State::clock_count] = clock.n_steps;
  n[State::history_step] =
      state.multipliers.n_fields() > 0 ? history_step : memory.tuning.frequency;
  n[State::next_step] = is_controlled ? controller.step_size : -memory.guard.level;
  n[State::recent_error] = is_controlled ? controller.recent_error : -memory.guard.lowest;
  n[State::largest_norm] = is_controlled ? controller.largest_norm : -memory.guard.feedback;
  n[State::starting_time] = first_time;
  return state;
}

template <typename Number>
void RunStepper<Number>::set_state(const StepperState<Number> &state)
{
  using State = StepperState<Number>;
  const auto &n = state.numbers;
  const Fields<Number> &multipliers = state.multipliers;
  const Clock counted{n[State::clock_origin], n[State::clock_step], n[State::clock_count]};
  clock = counted.time() == state.time ? counted : Clock{state.time, 0, 0};
  controller = {std::max(0., n[State::next_step]), std::max(0., n[State::recent_error]),
                std::max(0., n[State::largest_norm])};
  memory = {{std::max(0., -n[State::next_step]), std::max(0., -n[State::recent_error]),
             std::max(0., -n[State::largest_norm])},
            multipliers.n_fields() == 0 ? Tuning{clock.step_size, n[State::history_step]}
                                        : Tuning{}};
  if (first_time != n[State::starting_time] || state.time == n[State::starting_time]) {
    scan.reset();
    stops = {};
    stops.add(settings.stop_times);
  }
  first_time = n[State::starting_time];
  if (!memory.guard.has_fired())
    statistics.unstable_since.reset();
  has_stepped = false;

  // The history of another number of stages is of no use; the next step starts anew.
  const bool fits = multipliers.n_fields() == scheme.n_stages();
  waiting = {current_part(), fits ? multipliers : Fields<Number>(),
             fits ? n[State::history_step] : 0};
  if (is_set_up()) {
    mesh_stepper->method->forget();
    adopt_waiting_history();
  } else
    mesh_stepper.reset();
}

template class RunStepper<double>;
template class RunStepper<Complex>;
} // namespace lirk::internal
