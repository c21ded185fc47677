#pragma once

#include <algorithm>
#include <cmath>

namespace lirk::internal
{
/// The error e = N(u) − p(1) of the predicted multiplier at the end of a step. All norms are
/// weighted by |u|², and multiplied by the step.
struct Misprediction {
  /// The larger one of e at the two ends of the step, and their difference.
  double size = 0, change = 0;
  /// N'(u) u, where e is.
  double sensitivity = 0;
};

/**
 * Tells an error of the prediction that feeds itself from one that merely is large.
 *
 * A disturbance that turns by the angle θ in a step is mispredicted by θ^s of itself, and N hands
 * that back to the solution in proportion to h N'(u) u. The product is the gain of a step. For a
 * solution that the step resolves it is of the order of the local error, and adds up to nothing.
 */
struct PredictionGuard {
  /// The size of the error, which falls slowly so as to bridge its zeros; its lowest value; and the
  /// sum of the gains since then.
  double level = 0, lowest = 0, feedback = 0;

  bool has_fired() const { return feedback >= fired; }
  void fire() { feedback = fired; }

  /// θ^s for an error that follows those so far.
  double miss(const Misprediction &error, const unsigned int n_stages) const
  {
    return error.size > 0 ? std::pow(error.change / next_level(error), n_stages) : 0;
  }

  /// Errors below @p noise are the solver's.
  void observe(const Misprediction &error, const unsigned int n_stages, const double noise)
  {
    const double gain = 0.3 * error.sensitivity * miss(error, n_stages);
    level = next_level(error);
    if (lowest == 0 || level < lowest || level < noise / 8) {
      lowest = std::max(level, noise / 8);
      feedback = 0;
    }
    feedback += gain;
    // A gain near 1 sustains an oscillation that the equation would damp, even if it does not grow.
    if (level > noise &&
        ((feedback > 1.5 && (level > 8 * lowest || gain > 0.5)) || !(error.size < 0.2)))
      fire();
  }

private:
  static constexpr double fired = 1e300;

  double next_level(const Misprediction &error) const { return std::max(error.size, 0.95 * level); }
};
} // namespace lirk::internal
