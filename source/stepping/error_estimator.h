#pragma once

#include "solvers/stage_system.h"
#include "stepping/step_sizes.h"

namespace lirk::internal
{
/**
 * Estimates the error that a run of steps like the last one would end with. Both of its parts are
 * taken as changes of the stages, so that stiff modes are filtered as the method filters them:
 *
 * - the multipliers' error, as the change that one more correction would make;
 * - the collocation error. The last coefficient of the stage polynomial and its defect between the
 *   nodes measure two successive derivatives. They fix the size and the frequency of one mode
 *   e^{iωt}, whose error is known.
 */
template <typename Number>
class ErrorEstimator
{
public:
  ErrorEstimator(const Problem<Number> &problem, const Scheme &scheme, StageSystem<Number> &system);

  struct Step {
    const Fields<Number> &start, &stages, &gamma;
    /// `change` is the norm of the stages minus the start.
    double time, size, change;
    /// The order of the multipliers' error; 0 if they are converged.
    unsigned int multiplier_order;
    /// The norm that errors are relative to, and the error that is allowed after so many steps.
    double scale, tolerance, n_steps;
    /// From this StepError::ratio on, a few more solves look for faint, fast modes too.
    double thorough_from;
  };

  StepError estimate(const Step &step);

private:
  double multiplier_error(const Step &step);
  double collocation_error(const Step &step);
  /// Set `defect` to that of the stage polynomial, over the product of the (x − c_i).
  void compute_defect(const Step &step);
  /// Replace the load in `defect` by the change that it causes in the first unknown stage over a
  /// step @p h, times @p factor. Returns the norm of that.
  double respond(double h, double factor);

  double denominator(Complex z) const;
  /// The error after the run in a mode e^{izx} whose defect has this @p size.
  double error_of_wave(double z, double size, double n_steps) const;
  /// The error of one step in a mode e^{−zx} whose defect has this @p size.
  double local_error_of_decay(double z, double size) const;

  const Problem<Number> &problem;
  StageSystem<Number> &system;
  const unsigned int s, order;
  const double constant, first_node;
  const std::vector<Complex> eigenvalues;
  /// Where the defect is taken, and the value there of the product of the (x − c_i).
  double probe = 1, node_polynomial = 1;

  Fields<Number> true_gamma, loads, probe_value, probe_gamma, slope, defect, scratch;
  std::vector<double> probe_time = {0};
};

/// A first step for a run of length @p span from @p u, judged by how fast u changes.
template <typename Number>
double guess_step_size(const Problem<Number> &problem, const Scheme &scheme,
                       const Fields<Number> &u, double time, double span, double tolerance);
} // namespace lirk::internal
