#pragma once

#include "algebra/problem.h"
#include "algebra/products.h"
#include "solvers/anderson.h"
#include "solvers/frozen_terms.h"
#include "solvers/stage_preconditioner.h"

namespace lirk::internal
{
/// The work done, for the stepper's statistics.
struct SolverWork {
  unsigned long n_iterations = 0, n_factorizations = 0;
};

/// The mean of Im N where the solution was when the step took this size. A wave keeps that for
/// long, unlike a growth rate, so the factors get it.
struct Tuning {
  double step_size = 0, frequency = 0;
};

/// Sets the multipliers from the current stage values.
template <typename Number>
class MultiplierUpdate
{
public:
  virtual ~MultiplierUpdate() = default;
  virtual void update(const Fields<Number> &stages, Fields<Number> &gamma) = 0;
};

/**
 * The equations M U_i = M u_n + h Σ_j a_ij [(K + W(γ_j)) U_j + f(t_n + c_j h)] of one step, applied
 * without storing their matrix, and the iteration that solves them.
 */
template <typename Number>
class StageSystem
{
public:
  StageSystem(const Problem<Number> &problem, const Scheme &scheme, const SolverSettings &settings,
              SolverWork &work);

  /// Set up the step from @p u, which must outlive it, at time @p t.
  void begin_step(const Fields<Number> &u, double t, double h);
  /// The stage times of that step.
  const std::vector<double> &times() const { return stage_times; }

  /**
   * Iterate from the guess in @p stages until the relative update is below @p tolerance, or has
   * reached the level of rounding errors; return its last size. A null @p gamma is zero. With an
   * @p update, γ follows the stages, and the result solves the nonlinear system. Where the
   * iteration is slow, the multiplier and the source go into the preconditioner.
   */
  double solve(Fields<Number> &stages, Fields<Number> *gamma, double tolerance,
               MultiplierUpdate<Number> *update = nullptr);

  /// Solve the nonlinear system by linear solves with γ frozen in each. That is slower than
  /// solve(), and converges for larger steps. Returns whether it has converged within
  /// @p max_solves.
  bool solve_by_freezing(Fields<Number> &stages, Fields<Number> &gamma, double tolerance,
                         MultiplierUpdate<Number> &update, unsigned int max_solves);

  /// Replace load vectors by the change of the stages that they would cause.
  void filter(Fields<Number> &loads);

  /// result = u + Σ w_i (U_i − u)
  void evaluate(const Collocation::Weights &weights, const Fields<Number> &u,
                const Fields<Number> &stages, Fields<Number> &result) const;

  bool has_frozen_terms() const { return frozen.is_in_use(); }
  const StagePreconditioner<Number> &solver() const { return *preconditioner; }

  const Collocation collocation;
  Tuning tuning;
  /// Whether the tolerance is for the error that the last update leaves, judged by the rate of
  /// convergence, rather than for that update.
  bool trusts_rate = false;

private:
  void tune();
  void prepare(const Fields<Number> *gamma);
  void compute_residual(const Fields<Number> &stages, const Fields<Number> *gamma);
  /// One iteration. Returns the relative size of its update.
  double iterate(Fields<Number> &stages, Fields<Number> *gamma, double tolerance,
                 MultiplierUpdate<Number> *update);
  /// Put the derivative at the stages into the preconditioner, and return whether that is news.
  bool freeze(const Fields<Number> &stages, const Fields<Number> *gamma, bool follows);

  const Problem<Number> &problem;
  const unsigned int max_iterations;
  SolverWork &work;
  std::unique_ptr<StagePreconditioner<Number>> preconditioner;

  FrozenTerms<Number> frozen;

  const Fields<Number> *start = nullptr;
  double start_time = 0, step_size = 0;
  bool is_prepared = false;
  std::vector<double> stage_times;
  /// M u_n, and the f_j if there is a forcing.
  Fields<Number> mass_times_start, forcing;
  Fields<Number> residual;
  Anderson anderson;
};
} // namespace lirk::internal
