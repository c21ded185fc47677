#include "stepping/capacity.h"
#include "stepping/step_method.h"

#include <cmath>

namespace lirk::internal
{
namespace
{
/// Crank–Nicolson, Strang splitting, and their triple jumps. Their linear solves are those of the
/// one-stage Gauss method, so they share its factor-once solvers.
template <typename Number>
class ClassicalMethod final : public StepMethod<Number>, MultiplierUpdate<Number>
{
public:
  ClassicalMethod(const Problem<Number> &problem, const StepperSettings &settings, SolverWork &work)
      : problem(problem), settings(settings),
        splits(settings.method == Method::strang || settings.method == Method::strang_triple_jump),
        outer(problem, Scheme::gauss(1), settings.solver, work), start(problem.make_fields(1)),
        midpoint(start), gamma(start), other_gamma(start), trial(start), exponent(start)
  {
    if (settings.method == Method::strang_triple_jump ||
        settings.method == Method::crank_nicolson_triple_jump)
      inner.emplace(problem, Scheme::gauss(1), settings.solver, work);
    if (splits)
      slowdowns = inverse_capacities(problem);
  }

  Attempt attempt(const Fields<Number> &u, const StepRequest &request,
                  Fields<Number> &result) override
  {
    const double t = request.time, h = request.size;
    result = u;
    if (inner) {
      const double jump = h / (2 - std::cbrt(2.));
      substep(outer, t, jump, result);
      substep(*inner, t + jump, h - 2 * jump, result);
      substep(outer, t + h - jump, jump, result);
    } else
      substep(outer, t, h, result);
    return {false, !splits && problem.conserves_mass(midpoint, gamma) ? tolerance() : 0};
  }

  void interpolate(const double x, const Fields<Number> &from, const Fields<Number> &to,
                   Fields<Number> &result) const override
  {
    outer.evaluate({x}, from, to, result);
  }

  const StagePreconditioner<Number> &solver() const override { return outer.solver(); }

private:
  double tolerance() const
  {
    return settings.solver.tolerance > 0 ? settings.solver.tolerance : 1e-13;
  }

  const std::vector<double> &at(const double t)
  {
    time[0] = t;
    return time;
  }

  void substep(StageSystem<Number> &system, const double t, const double h, Fields<Number> &u)
  {
    if (splits)
      flow(t, h / 2, u);
    else
      problem.multiplier(u, at(t), other_gamma);
    start = u;
    end_time = t + h;
    system.begin_step(start, t, h);

    const auto guess = [&] {
      midpoint = start;
      problem.constrain(system.times(), midpoint);
    };
    guess();
    if (splits)
      system.solve(midpoint, nullptr, tolerance());
    else
      try {
        system.solve(midpoint, &gamma, tolerance(), this);
      } catch (const ExcStepFailed &) {
        guess();
        if (!system.solve_by_freezing(midpoint, gamma, tolerance(), *this, 200))
          throw;
      }

    system.evaluate({2}, start, midpoint, u);
    if (splits)
      flow(t + h / 2, h / 2, u);
    problem.constrain(at(t + h), u);
  }

  /// The multiplier of Crank–Nicolson; `other_gamma` is N at the start of the step.
  void update(const Fields<Number> &middle, Fields<Number> &result) override
  {
    outer.evaluate({2}, start, middle, trial);
    problem.multiplier(trial, at(end_time), result);
    outer.evaluate({0.5}, other_gamma, result, result);
  }

  /// N over the capacity.
  void find_rate(const Fields<Number> &u, const double t, Fields<Number> &rate)
  {
    problem.multiplier(u, at(t), rate);
    for (std::size_t i = 0; i < slowdowns.size(); ++i)
      rate(i, 0) *= slowdowns[i];
  }

  /// trial = exp(τ γ) u
  void exponentiate(const double tau, const Fields<Number> &rate, const Fields<Number> &u)
  {
    for_ranges(u.n_stored_rows(), 8, [&](const std::size_t begin, const std::size_t end, auto) {
      for (std::size_t i = begin; i < end; ++i)
        trial(i, 0) = std::exp(tau * rate(i, 0)) * u(i, 0);
    });
  }

  /**
   * Advance u' = N(u) u at each unknown. If N stays constant along exp(τ N) u, as in a Schrödinger
   * equation, that is the flow. Otherwise it has order 1 only, and the classical Runge–Kutta method
   * integrates the exponent instead.
   */
  void flow(const double t, const double tau, Fields<Number> &u)
  {
    find_rate(u, t + tau / 2, gamma);
    exponentiate(tau, gamma, u);
    find_rate(trial, t + tau / 2, other_gamma);
    bool varies = false;
    for (std::size_t i = 0; i < u.n_rows() && !varies; ++i)
      varies = !(std::norm(tau * (other_gamma(i, 0) - gamma(i, 0))) <= 1e-28);

    if (problem.communicator().any(varies)) {
      set_zero(exponent);
      for (const auto &stage : {std::pair(0., 1.), {0.5, 2.}, {0.5, 2.}, {1., 1.}}) {
        exponentiate(stage.first * tau, gamma, u);
        find_rate(trial, t + stage.first * tau, gamma);
        combine(
            gamma, exponent, [&](auto, auto) { return stage.second / 6; }, Mode::add);
      }
      exponentiate(tau, exponent, u);
    }
    std::swap(u, trial);
    // The boundary values stay as the flow has left them: the linear step must start from those.
    problem.part->constraints().distribute(u, Constraints::Kind::solution);
  }

  const Problem<Number> &problem;
  const StepperSettings &settings;
  const bool splits;
  /// The system of the forward steps, and of the backward step of a triple jump.
  StageSystem<Number> outer;
  std::optional<StageSystem<Number>> inner;

  Fields<Number> start, midpoint, gamma, other_gamma, trial, exponent;
  std::vector<double> slowdowns;
  double end_time = 0;
  std::vector<double> time = {0};
};
} // namespace

template <typename Number>
std::unique_ptr<StepMethod<Number>> make_classical_method(const Problem<Number> &problem,
                                                          const StepperSettings &settings,
                                                          SolverWork &work)
{
  return std::make_unique<ClassicalMethod<Number>>(problem, settings, work);
}

template std::unique_ptr<StepMethod<double>>
make_classical_method(const Problem<double> &, const StepperSettings &, SolverWork &);
template std::unique_ptr<StepMethod<Complex>>
make_classical_method(const Problem<Complex> &, const StepperSettings &, SolverWork &);
} // namespace lirk::internal
