#include "stepping/error_estimator.h"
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
        stages(problem.make_fields(system.collocation.size())), gamma(stages), changes(stages),
        last_changes(stages)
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
    guess_stages(u, last.extrapolates);

    const double tolerance = solver_tolerance();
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

    review(u);
    const bool conserving = conserves && problem.conserves_mass(stages, gamma);
    return {multipliers && !is_predicted && !is_corrected(),
            conserving ? std::max(tolerance, accuracy) : 0,
            is_corrected(),
            {guard, system.tuning}};
  }

  StepError error(const Fields<Number> &u, const double scale, const bool thorough) override
  {
    const unsigned int order = is_predicted ? scheme.n_stages() + settings.corrections : 0;
    return estimator().estimate(
        {u, stages, gamma, time, step_size, order, scale, settings.tolerance, n_steps, thorough});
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
    return scale > 0 &&
           estimator()
                   .estimate({u, stages, gamma, time, step_size, 0, scale, 1e-3, 1, false})
                   .ratio > 1;
  }

  void commit() override
  {
    if (multipliers)
      multipliers->commit();
    std::swap(changes, last_changes);
    last = current;
  }

  void interpolate(const double x, const Fields<Number> &from, const Fields<Number> & /*to*/,
                   Fields<Number> &result) const override
  {
    const auto weights = system.collocation.interpolation(x);
    result = from;
    combine(
        last_changes, result, [&](auto, auto j) { return weights[j]; }, Mode::add);
  }

  MultiplierHistory<Number> *history() override { return multipliers ? &*multipliers : nullptr; }
  void forget() override { last = {}; }
  const StagePreconditioner<Number> &solver() const override { return system.solver(); }

private:
  /// What a step teaches the next one.
  struct Review {
    double step_size = 0;
    /// Whether extrapolating the step before would have been a better guess than u_n. It is not
    /// where the step leaves fast modes unresolved.
    bool extrapolates = false;
    /// A lower estimate of the relative local error.
    double error = 0;
  };

  void update(const Fields<Number> &values, Fields<Number> &result) override
  {
    problem.multiplier(values, system.times(), result);
  }

  ErrorEstimator<Number> &estimator()
  {
    return lazy_estimator ? *lazy_estimator : lazy_estimator.emplace(problem, scheme, system);
  }

  double solver_tolerance() const
  {
    if (settings.solver.tolerance > 0)
      return settings.solver.tolerance;
    // The prediction amplifies what the solver leaves.
    if (n_steps > 0)
      return std::max((multipliers ? 0.01 : 0.5) * settings.tolerance / n_steps, 1e-15);
    const double shrink = step_size < last.step_size ? step_size / last.step_size : 1;
    return std::clamp(1e-2 * last.error * std::pow(shrink, 2 * scheme.n_stages() + 1), 1e-14,
                      1e-10);
  }

  bool can_extrapolate() const { return step_size <= 2.001 * last.step_size; }

  /// The weights of the last step's changes in the change of each stage of this step.
  std::array<Collocation::Weights, max_fields> extrapolation() const
  {
    const Collocation &collocation = system.collocation;
    std::array<Collocation::Weights, max_fields> weights{};
    if (!can_extrapolate())
      return weights;
    const auto end = collocation.interpolation(1);
    for (unsigned int i = 0; i < collocation.size(); ++i) {
      weights[i] = collocation.interpolation(1 + collocation.c[i] * step_size / last.step_size);
      for (unsigned int j = 0; j < collocation.size(); ++j)
        weights[i][j] -= end[j];
    }
    return weights;
  }

  void guess_stages(const Fields<Number> &u, const bool extrapolate)
  {
    repeat(u, stages);
    if (extrapolate && can_extrapolate()) {
      const auto weights = extrapolation();
      combine(
          last_changes, stages, [&](auto i, auto j) { return weights[i][j]; }, Mode::add);
    }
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

  /// Store the changes U_i − u, and judge them on a sample of the rows.
  void review(const Fields<Number> &u)
  {
    const unsigned int n = stages.n_fields();
    for_ranges(u.n_stored_rows(), width(stages), [&](auto begin, auto end, unsigned int) {
      for (std::size_t row = begin; row < end; ++row)
        for (unsigned int i = 0; i < n; ++i)
          changes(row, i) = stages(row, i) - u(row, 0);
    });

    const auto weights = extrapolation();
    const auto leading_weights = system.collocation.legendre_coefficient(0);
    std::array<double, 4> sums{};
    auto &[size, change, miss, leading] = sums;
    const std::size_t stride = std::min<std::size_t>(31, 2 * (u.n_rows() / 256) + 1);
    for (std::size_t row = 0; row < u.n_rows(); row += stride) {
      Number coefficient = 0;
      for (unsigned int i = 0; i < n; ++i) {
        Number guess = 0;
        for (unsigned int j = 0; j < n; ++j)
          guess += weights[i][j] * last_changes(row, j);
        size += std::norm(stages(row, i));
        change += std::norm(changes(row, i));
        miss += std::norm(changes(row, i) - guess);
        coefficient += leading_weights[i] * changes(row, i);
      }
      leading += n * std::norm(coefficient);
    }
    problem.communicator().sum(sums.data(), sums.size());

    // For u = e^{λt}, the local error of Gauss nodes, which no others beat, is the square of the
    // leading Legendre coefficient times h |λ| / (2s + 1).
    const unsigned int degree = n - system.collocation.first_unknown;
    const double phase = size > 0 ? std::sqrt(change / size) : 0;
    const double error = size > 0 ? leading / size * phase / (2 * degree + 1) : 0;
    current = {step_size, can_extrapolate() ? miss < change : phase < 0.1,
               degree < scheme.n_stages() ? error * phase * phase / (16 * n * n) : error};
  }

  const Problem<Number> &problem;
  const Scheme &scheme;
  const StepperSettings &settings;
  const bool conserves;
  StageSystem<Number> system;
  std::optional<MultiplierHistory<Number>> multipliers;
  std::optional<ErrorEstimator<Number>> lazy_estimator;

  Fields<Number> stages, gamma, changes, last_changes;
  Fields<Number> start_gamma, rates, scratch;
  std::vector<double> start_time = {0};
  double time = 0, step_size = 0, n_steps = 0;
  bool is_predicted = false;
  Review current, last;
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
