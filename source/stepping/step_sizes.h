#pragma once

#include <lirk/stepping/stepper_settings.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace lirk::internal
{
/// The rounding error of a time near @p t, generously.
inline double time_resolution(const double t)
{
  return 4 * std::numeric_limits<double>::epsilon() * std::abs(t);
}

/// Counts equal steps from where they began, so that rounding errors in the time do not add up.
struct Clock {
  double origin = 0, step_size = 0, n_steps = 0;

  double time() const { return origin + n_steps * step_size; }

  Clock after(const double h) const
  {
    return h == step_size ? Clock{origin, h, n_steps + 1} : Clock{time(), h, 1};
  }

  struct Plan;
  /// The next step towards @p end: @p h, or the rest if that is less.
  Plan towards(double end, double h) const;
  /// The first of the fewest equal steps up to @p h that reach @p end, so that one set of factors
  /// serves them all.
  Plan evenly_towards(double end, double h) const;
};

struct Clock::Plan {
  double step_size;
  Clock clock;
};

inline Clock::Plan Clock::towards(const double end, const double h) const
{
  const Clock next = after(h);
  const double slack = std::max(1e-9 * h, time_resolution(end));
  if (next.time() < end - slack)
    return {h, next};
  // A rest that is h but for rounding keeps h, and with it the factors.
  return {next.time() <= end + slack ? h : end - time(), {end, 0, 0}};
}

inline Clock::Plan Clock::evenly_towards(const double end, const double h) const
{
  const double rest = end - time(), n = std::max(1., std::ceil(rest / h - 1e-6));
  const bool goes_on = std::abs(n * step_size - rest) <= 1e-9 * step_size + time_resolution(end);
  const double even = goes_on ? step_size : rest / n;
  return n == 1 ? Plan{even, {end, 0, 0}} : Plan{even, after(even)};
}

/// Whether no step of these settings predicts its multipliers.
inline bool always_converges(const StepperSettings &settings)
{
  return settings.corrections == StepperSettings::converged ||
         (settings.corrections == StepperSettings::automatic && settings.tolerance > 0);
}

/// The number of stages that reaches a tolerance fastest, or suits a constant step if that is 0.
inline unsigned int fastest_n_stages(const bool wave, const double tolerance)
{
  // The factors take four complex shifts in one pass, and a real problem needs half as many.
  return tolerance == 0 ? 3 : tolerance < (wave ? 1e-6 : 1e-8) ? 6 : 4;
}

/// The error that a run of steps like the last would end with, over the tolerance.
struct StepError {
  double ratio = 0;
  /// The power of the step that it grows with.
  unsigned int order = 1;

  /// Steps that are better than they need be make up for a few that are worse, among many.
  bool is_acceptable(const double n_steps) const
  {
    return ratio <= std::min(3., 0.8 + 0.3 * n_steps);
  }
};

/// Chooses the next step. New factors cost a step or two, so it stays unless it must shrink or can
/// save several steps.
struct StepController {
  /// The longest next step; 0 before the first.
  double step_size = 0;
  /// The largest StepError::ratio of the last few steps, as it would be for that step.
  double recent_error = 0;
  /// The largest norm of the solution so far.
  double largest_norm = 0;

  /// Steps change by powers of 2^(1/16), so that they do not follow rounding errors in the
  /// estimate, which vary with the number of ranks.
  void resize(const double h, const double factor)
  {
    step_size = h * std::exp2(std::floor(16 * std::log2(factor) + 1e-9) / 16);
    recent_error = 0;
  }

  void reject(const double h, const StepError &error)
  {
    // An error that is far off need not fall with the full order.
    resize(h, std::max(0.2, (error.ratio > 100 ? 0.8 : 1) * room(error.ratio, error.order)));
    recent_error = 0.7;
  }

  /// A longer step would serve for the time @p ahead. Unless the method @p can_leap, beyond twice
  /// the step its multipliers start anew, which pays only for a far longer one.
  void accept(const double h, const StepError &error, const double ahead, const bool can_leap)
  {
    const double trend = recent_error > 0 ? std::clamp(error.ratio / recent_error, 1., 10.) : 1;
    const double expected = recent_error > 0 ? error.ratio * std::sqrt(trend) : 0;
    // A step that was cut short to hit a time says little about the full one.
    if (h < step_size / 2 && error.ratio < 1)
      return;
    recent_error = std::max(
        {error.ratio, std::min((can_leap ? 0.6 : 0.8) * recent_error, 100 * error.ratio), 1e-100});
    double factor = room(recent_error, error.order);
    factor = can_leap || factor > 8 ? std::min(factor, 8.) : std::min(factor, 2.);
    // A prediction takes many cheap steps, against which new factors weigh more.
    if (expected > 2)
      factor = std::min(0.92, room(expected, error.order)) * (can_leap ? 1 : 0.85);
    else if (factor < (can_leap ? 1.2 : 1.5) || ahead / h * (1 - 1 / factor) < 2) {
      step_size = std::max(step_size, h);
      return;
    }
    const double scaled = recent_error * std::pow(factor, error.order);
    resize(h, factor);
    recent_error = scaled;
  }

private:
  static double room(const double ratio, const unsigned int order)
  {
    return std::pow(0.7 / ratio, 1. / order);
  }
};
} // namespace lirk::internal
