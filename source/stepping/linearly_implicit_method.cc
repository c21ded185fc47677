#include "stepping/error_estimator.h"
#include "stepping/stage_guess.h"
#include "stepping/step_method.h"

#include <cmath>

namespace lirk::internal
{
namespace
{
template <typename Number>
class LinearlyImplicitMethod final : public StepMethod<Number>, MultiplierUpdate<Number>
{
public:
  LinearlyImplicitMethod(const Problem<Number> &problem, const Scheme &scheme,
                         const StepperSettings &settings, SolverWork &work)
      : problem(problem), scheme(scheme), settings(settings),
        conserves(scheme.satisfies_cooper_condition()),
        system(problem, scheme, settings.solver, work),
        stages(problem.make_fields(system.collocation.size())), gamma(stages),
        past(problem, system.collocation)
  {
    if (!always_converges(settings))
      multipliers.emplace(problem, scheme);
  }

  Attempt attempt(const Fields<Number> &u, const StepRequest &request,
                  Fields<Number> &result) override
  {
    time = request.time;
    step_size = request.size;
    n_steps = request.n_steps;
    system.tuning = request.memory.tuning;
    system.trusts_rate = n_steps > 0 && settings.solver.tolerance == 0;
    system.begin_step(u, time, step_size);
    guess_stages(u, true);

    const double tolerance = solver_tolerance(request.is_settled);
    const bool is_automatic = settings.corrections == StepperSettings::automatic;
    PredictionGuard guard = request.memory.guard;
    const auto is_corrected = [&] { return multipliers && is_automatic && guard.has_fired(); };
    double accuracy = 0;
    is_predicted = multipliers && multipliers->reaches(step_size) && !is_corrected();
    if (is_predicted) {
      try {
        accuracy = solve_linearly(u, tolerance, guard, result);
      } catch (const ExcStepFailed &) {
        if (!is_automatic)
          throw;
        guard.fire();
        guess_stages(u, false);
      }
      is_predicted = !is_corrected();
    }
    if (!is_predicted) {
      accuracy = solve_implicitly(u, tolerance);
      system.evaluate(system.collocation.interpolation(1), u, stages, result);
      if (is_corrected())
        multipliers->drop();
      else if (multipliers) {
        update(stages, gamma);
        multipliers->fit(gamma, step_size);
      }
    }

    past.review(u, step_size, stages);
    const bool conserving = conserves && problem.conserves_mass(stages, gamma);
    return {multipliers && !is_predicted && !is_corrected(),
            conserving ? std::max(tolerance, accuracy) : 0,
            is_corrected(),
            {guard, system.tuning}};
  }

  StepError error(const Fields<Number> &u, const double scale, const double thorough_from) override
  {
    const unsigned int order = is_predicted ? scheme.n_stages() + settings.corrections : 0;
    // A brief event in a long run is over in far fewer steps than would fill the run.
    const double change = problem.norm(past.changes);
    const double n = is_complex<Number> || problem.part->is_conservative()
                         ? n_steps
                         : std::min(n_steps, std::max(1., 20 * scale / change));
    return estimator().estimate({u, stages, gamma, time, step_size, change, order, scale,
                                 settings.tolerance, n, thorough_from});
  }

  bool is_doubtful(const Fields<Number> &u) override
  {
    if (is_predicted)
      return false;
    // The collocation equations have one solution while h times the derivative of N u is small,
    // whatever K is. A source shows its stiffness by having been frozen.
    if (rates.n_fields() == 0)
      rates = start_gamma = scratch = problem.make_fields(1);
    start_time[0] = time;
    problem.multiplier(u, start_time, start_gamma);
    problem.sensitivity(u, start_time, start_gamma, scratch, rates);
    double stiffness = 0;
    for (std::size_t i = 0; i < u.n_rows(); ++i)
      stiffness = std::max({stiffness, std::norm(rates(i, 0)),
                            std::norm(std::max(0., std::real(start_gamma(i, 0))))});
    if (step_size * std::sqrt(problem.communicator().max(stiffness)) < 1 + scheme.n_stages() / 2. &&
        !(problem.op.has_source() && system.has_frozen_terms()))
      return false;
    const double scale = std::max(problem.norm(u), problem.norm(stages));
    return scale > 0 && estimator()
                                .estimate({u, stages, gamma, time, step_size,
                                           problem.norm(past.changes), 0, scale, 1e-3, 1, HUGE_VAL})
                                .ratio > 1;
  }

  void commit() override
  {
    if (multipliers)
      multipliers->commit();
    past.commit();
  }

  void interpolate(const double x, const Fields<Number> &from, const Fields<Number> & /*to*/,
                   Fields<Number> &result) const override
  {
    const auto weights = system.collocation.interpolation(x);
    result = from;
    combine(
        past.last_changes, result, [&](auto, auto j) { return weights[j]; }, Mode::add);
  }

  MultiplierHistory<Number> *history() override { return multipliers ? &*multipliers : nullptr; }
  void forget() override { past.forget(); }
  const StagePreconditioner<Number> &solver() const override { return system.solver(); }

private:
  void update(const Fields<Number> &values, Fields<Number> &result) override
  {
    problem.multiplier(values, system.times(), result);
  }

  ErrorEstimator<Number> &estimator()
  {
    return lazy_estimator ? *lazy_estimator : lazy_estimator.emplace(problem, scheme, system);
  }

  double solver_tolerance(const bool is_settled) const
  {
    if (settings.solver.tolerance > 0)
      return settings.solver.tolerance;
    // A prediction and a growing solution amplify what the solver leaves, and diffusion damps it.
    const double share = multipliers ? 0.01 : is_complex<Number> ? 0.7 : is_settled ? 3 : 1;
    if (n_steps > 0)
      return std::max(share * settings.tolerance / n_steps, 1e-15);
    return std::clamp(1e-2 * past.local_error(step_size), 1e-14, 1e-10);
  }

  void guess_stages(const Fields<Number> &u, const bool from_the_past)
  {
    if (from_the_past)
      past.guess(u, step_size, stages);
    else
      repeat(u, stages);
    problem.constrain(system.times(), stages);
  }

  /// The published step, and its counted corrections.
  double solve_linearly(const Fields<Number> &u, const double tolerance, PredictionGuard &guard,
                        Fields<Number> &result)
  {
    const unsigned int n_corrections =
        settings.corrections == StepperSettings::automatic ? 0 : settings.corrections;
    multipliers->predict(u, time, step_size, system.collocation.c, gamma);
    double accuracy = system.solve(stages, &gamma, tolerance);
    for (unsigned int k = 0; k < n_corrections; ++k) {
      update(stages, gamma);
      accuracy = system.solve(stages, &gamma, tolerance);
    }
    system.evaluate(system.collocation.interpolation(1), u, stages, result);
    if (n_corrections == 0 && settings.tolerance == 0 && !guard.has_fired())
      multipliers->check(result, time + step_size, std::max(1e-9, 10 * tolerance), guard);
    return accuracy;
  }

  double solve_implicitly(const Fields<Number> &u, const double tolerance)
  {
    try {
      return system.solve(stages, &gamma, tolerance, this);
    } catch (const ExcStepFailed &) {
      // Shorter steps are the better remedy, where the settings allow them.
      if (n_steps > 0 || settings.corrections >= StepperSettings::automatic)
        throw;
    }
    // A start need not converge: each solve gains an order, and each conserves mass.
    guess_stages(u, false);
    system.solve_by_freezing(stages, gamma, tolerance, *this, scheme.n_stages() + 1);
    return tolerance;
  }

  const Problem<Number> &problem;
  const Scheme &scheme;
  const StepperSettings &settings;
  const bool conserves;
  StageSystem<Number> system;
  std::optional<MultiplierHistory<Number>> multipliers;
  std::optional<ErrorEstimator<Number>> lazy_estimator;

  Fields<Number> stages, gamma;
  StageGuess<Number> past;
  Fields<Number> start_gamma, rates, scratch;
  std::vector<double> start_time = {0};
  double time = 0, step_size = 0, n_steps = 0;
  bool is_predicted = false;
};
} // namespace

template <typename Number>
std::unique_ptr<StepMethod<Number>>
make_linearly_implicit_method(const Problem<Number> &problem, const Scheme &scheme,
                              const StepperSettings &settings, SolverWork &work)
{
  return std::make_unique<LinearlyImplicitMethod<Number>>(problem, scheme, settings, work);
}

template std::unique_ptr<StepMethod<double>> make_linearly_implicit_method(const Problem<double> &,
                                                                           const Scheme &,
                                                                           const StepperSettings &,
                                                                           SolverWork &);
template std::unique_ptr<StepMethod<Complex>>
make_linearly_implicit_method(const Problem<Complex> &, const Scheme &, const StepperSettings &,
                              SolverWork &);
} // namespace lirk::internal
