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
    double time, size;
    /// The order of the multipliers' error; 0 if they are converged.
    unsigned int multiplier_order;
    /// The norm that errors are relative to, and the error that is allowed after so many steps.
    double scale, tolerance, n_steps;
    /// Whether to look for faint, fast modes too, with a few more solves.
    bool is_thorough;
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

  /// The error after the run, in a mode that turns by @p phase in each of its steps, and whose last
  /// Legendre coefficient has the size @p response after @p n_passes through respond().
  double error_of_mode(double phase, double response, unsigned int n_passes, double n_steps) const;

  const Problem<Number> &problem;
  StageSystem<Number> &system;
  const unsigned int s, order;
  const double constant, first_node;
  const std::vector<Complex> eigenvalues;
  /// Where the defect is taken, and the value there of the product of the (x − c_i).
  double probe = 1, node_polynomial = 1;

  Fields<Number> true_gamma, loads, probe_value, probe_gamma, slope, defect;
  std::vector<double> probe_time = {0};
};

/// A first step for a run of length @p span from @p u, judged by how fast u changes.
template <typename Number>
double guess_step_size(const Problem<Number> &problem, const Scheme &scheme,
                       const Fields<Number> &u, double time, double span, double tolerance);
} // namespace lirk::internal
