#pragma once

#include "solvers/stage_system.h"

namespace lirk::internal
{
/// Give the unknowns of @p u whose rows of M are zero the values that their equations ask for.
template <typename Number>
void solve_algebraic_rows(const Problem<Number> &problem, const double time,
                          const SolverSettings &settings, SolverWork &work, Fields<Number> &u)
{
  struct Update final : MultiplierUpdate<Number> {
    Update(const Problem<Number> &problem, const double time) : problem(problem), times{time} {}
    void update(const Fields<Number> &stages, Fields<Number> &gamma) override
    {
      problem.multiplier(stages, times, gamma);
    }
    const Problem<Number> &problem;
    std::vector<double> times;
  } update(problem, time);

  // A backward Euler step solves these equations at its end. It is shortened until it leaves the
  // other unknowns where they are.
  const std::vector<double> &masses = problem.part->mass_diagonal();
  StageSystem<Number> system(problem, Scheme::radau(1), settings, work);
  auto stage = u, gamma = u;
  double h = 1e-12;
  for (unsigned int k = 0; k < 4; ++k, h *= 1e-6) {
    system.begin_step(u, time - h, h);
    system.solve(stage, &gamma, 1e-13, &update);
    gamma = stage;
    add(u, gamma, -1);
    if (problem.norm(gamma) <= 1e-11 * problem.norm(u))
      break;
  }
  for (std::size_t i = 0; i < u.n_rows(); ++i)
    if (masses[i] == 0)
      u(i, 0) = stage(i, 0);
  problem.constrain(update.times, u);
}
} // namespace lirk::internal
