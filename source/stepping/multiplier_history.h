#pragma once

#include "algebra/problem.h"
#include "stepping/prediction_guard.h"

#include <lirk/scheme/scheme.h>

namespace lirk::internal
{
/**
 * The polynomial p whose values at the nodes are the multipliers of a step, with time in units of
 * that step. It is kept in monomial coefficients, because the same recurrence on nodal values
 * multiplies rounding errors by the norm of D, which reaches 1e5.
 */
template <typename Number>
class MultiplierHistory
{
public:
  MultiplierHistory(const Problem<Number> &problem, const Scheme &scheme);

  /// Whether the history can predict a step of this size. A ratio r of step sizes amplifies its
  /// errors by r^(s−1).
  bool reaches(const double h) const { return step_size > 0 && h <= 2.001 * step_size; }

  /// Propose p(1 + r x) + (N(u) − p(1)) θ(x), and set @p gamma to its values at the @p nodes.
  void predict(const Fields<Number> &u, double t, double h, const std::vector<double> &nodes,
               Fields<Number> &gamma);
  /// Show the @p guard how well that proposal has predicted the solution @p u at the time @p t.
  void check(const Fields<Number> &u, double t, double noise, PredictionGuard &guard);
  /// Propose the polynomial through the first s fields of @p gamma.
  void fit(const Fields<Number> &gamma, double h);
  /// Propose to have no history.
  void drop() { proposed_step = 0; }
  /// Make the proposal the history.
  void commit();

  Fields<Number> coefficients;
  /// 0 while there is no history.
  double step_size = 0;

private:
  const Problem<Number> &problem;
  const Scheme &scheme;
  /// After predict(), `multiplier` is the error that the step before has left.
  Fields<Number> proposal, multiplier, outcome, scratch, rates;
  double proposed_step = 0;
  std::vector<double> time = {0};
};
} // namespace lirk::internal
