#pragma once

#include "solvers/stage_system.h"
#include "stepping/multiplier_history.h"
#include "stepping/step_sizes.h"

#include <lirk/stepping/stepper_settings.h>

namespace lirk::internal
{
/// The few numbers, beside the multipliers' history, that decide how a method takes its next step.
struct MethodMemory {
  PredictionGuard guard;
  Tuning tuning;
};

struct StepRequest {
  double time, size;
  MethodMemory memory;
  /// Under step control, the number of steps like this one that share the tolerance; else 0.
  double n_steps = 0;
  /// Whether the last step has shown that the solution does not grow.
  bool is_settled = false;
};

/// What an attempted step has found out.
struct Attempt {
  /// Whether the step had no history and started anew.
  bool started = false;
  /// If the exact step would conserve mass, the relative accuracy of the solve; else 0.
  double conserving_accuracy = 0;
  /// Whether the published step has given way to a corrected one.
  bool corrected = false;
  MethodMemory memory{};
};

/// One method on one mesh. An attempt changes nothing that a later attempt depends on.
template <typename Number>
class StepMethod
{
public:
  virtual ~StepMethod() = default;

  /// Compute the step from @p u. Both fields have their constraints applied.
  virtual Attempt attempt(const Fields<Number> &u, const StepRequest &request,
                          Fields<Number> &result) = 0;
  /// The error of the last attempt, relative to @p scale. From the ratio @p thorough_from on, the
  /// estimate takes more care.
  virtual StepError error(const Fields<Number> & /*u*/, double /*scale*/, double /*thorough_from*/)
  {
    return {};
  }
  /// Whether the last attempt was so stiff that it may have found a wrong one of several solutions.
  virtual bool is_doubtful(const Fields<Number> & /*u*/) { return false; }
  /// Accept the last attempt.
  virtual void commit() {}

  /// The solution at the fraction @p x of the last accepted step, which went from @p from to @p to.
  virtual void interpolate(double x, const Fields<Number> &from, const Fields<Number> &to,
                           Fields<Number> &result) const = 0;

  virtual MultiplierHistory<Number> *history() { return nullptr; }
  /// Forget what has been learnt from earlier steps, except for the history.
  virtual void forget() {}
  virtual const StagePreconditioner<Number> &solver() const = 0;
};

/// The arguments must outlive the method.
template <typename Number>
std::unique_ptr<StepMethod<Number>>
make_linearly_implicit_method(const Problem<Number> &problem, const Scheme &scheme,
                              const StepperSettings &settings, SolverWork &work);

template <typename Number>
std::unique_ptr<StepMethod<Number>> make_classical_method(const Problem<Number> &problem,
                                                          const StepperSettings &settings,
                                                          SolverWork &work);
} // namespace lirk::internal
