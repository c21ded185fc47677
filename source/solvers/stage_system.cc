#include "solvers/stage_system.h"

#include "message.h"

#include <cmath>

namespace lirk::internal
{
template <typename Number>
StageSystem<Number>::StageSystem(const Problem<Number> &problem, const Scheme &scheme,
                                 const SolverSettings &settings, SolverWork &work)
    : collocation(scheme), problem(problem), max_iterations(settings.max_iterations), work(work),
      preconditioner(
          settings.type == SolverType::assembled && !settings.make_shifted_solver
              ? make_assembled_preconditioner(problem.op, collocation)
              : make_shifted_preconditioner<Number>(*problem.part, collocation, settings)),
      stage_times(collocation.size()), mass_times_start(problem.make_fields(1)),
      forcing(problem.make_fields(problem.op.has_forcing() ? collocation.size() : 0)),
      residual(problem.make_fields(collocation.size())),
      anderson(problem.communicator(), residual.n_rows() * width(residual),
               residual.n_stored_rows() * width(residual),
               preconditioner->type() == SolverType::multigrid ? 10 : Anderson::max_depth)
{
}

template <typename Number>
void StageSystem<Number>::begin_step(const Fields<Number> &u, const double t, const double h)
{
  step_size = h;
  for (unsigned int i = 0; i < collocation.size(); ++i)
    stage_times[i] = t + collocation.c[i] * h;
  multiply_by_mass(*problem.part, u, mass_times_start);
  if (forcing.n_fields() > 0) {
    set_zero(forcing);
    problem.add_forcing(stage_times, forcing);
  }
}

template <typename Number>
void StageSystem<Number>::compute_residual(const Fields<Number> &stages,
                                           const Fields<Number> *gamma)
{
  if (forcing.n_fields() > 0)
    residual = forcing;
  else
    set_zero(residual);
  if (gamma != nullptr)
    problem.op.add_weighted_mass_product(*gamma, stages, residual);
  problem.add_source(stages, stage_times, residual);
  finish_stage_residual(*problem.part, step_size, collocation.a, mass_times_start, stages,
                        residual);
}

template <typename Number>
void StageSystem<Number>::filter(Fields<Number> &loads)
{
  const Constraints &constraints = problem.part->constraints();
  constraints.condense(loads);
  preconditioner->apply(loads);
  if (collocation.first_unknown == 1)
    for (std::size_t i = 0; i < loads.n_rows(); ++i)
      loads(i, 0) = 0;
  constraints.distribute(loads, Constraints::Kind::increment);
  ++work.n_iterations;
}

template <typename Number>
double StageSystem<Number>::solve(Fields<Number> &stages, Fields<Number> *gamma,
                                  const double tolerance, MultiplierUpdate<Number> *update)
{
  // Rounding in K U puts a floor under the updates, which grows with h |K|. An iteration that has
  // stopped gaining below this level has reached it.
  constexpr double rounding_level = 1e-9;
  const bool is_iterative =
      preconditioner->type() == SolverType::multigrid || preconditioner->type() == SolverType::user;
  const unsigned int patience = is_iterative ? 25 : 3;

  anderson.restart();
  double size = 1, best = 2;
  unsigned int best_iteration = 0;
  for (unsigned int iteration = 0; iteration < max_iterations; ++iteration) {
    if (update != nullptr)
      update->update(stages, *gamma);
    if (iteration == 0 &&
        preconditioner->prepare(step_size, fits_factors ? &stages : nullptr, gamma))
      ++work.n_factorizations;
    compute_residual(stages, gamma);
    filter(residual);

    if (gamma == nullptr && !problem.op.has_source() &&
        preconditioner->is_exact_without_multiplier()) {
      combine(
          residual, stages, [](auto i, auto j) { return i == j ? 1. : 0.; }, Mode::add);
      return 0;
    }
    size = anderson.advance(doubles(stages), doubles(residual));
    if (std::isnan(size))
      throw ExcStepFailed("a value is not finite");
    if (size <= tolerance)
      return size;

    if (size < 0.7 * best) {
      best = size;
      best_iteration = iteration;
    }
    const unsigned int n_idle = iteration - best_iteration;
    // Far above the machine precision, slow progress must not be taken for that floor.
    if (size < rounding_level && n_idle >= (size < 1e-13 ? patience : 3 * patience))
      return size;
    if (n_idle >= 60)
      break;
  }
  throw ExcStepFailed(text("the stage solver did not converge: its relative update is still ",
                           static_cast<float>(size), ". The step is too large for the multiplier, ",
                           "or the stage system is singular"));
}

template <typename Number>
bool StageSystem<Number>::solve_by_freezing(Fields<Number> &stages, Fields<Number> &gamma,
                                            const double tolerance,
                                            MultiplierUpdate<Number> &update,
                                            const unsigned int max_solves)
{
  for (unsigned int k = 0; k < max_solves; ++k) {
    Fields<Number> before = stages;
    update.update(stages, gamma);
    const double accuracy = std::max(tolerance, solve(stages, &gamma, tolerance));
    combine(
        stages, before, [](auto i, auto j) { return i == j ? -1. : 0.; }, Mode::add);
    if (problem.norm(before) <= 10 * accuracy * problem.norm(stages))
      return true;
  }
  return false;
}

template <typename Number>
void StageSystem<Number>::evaluate(const Collocation::Weights &weights, const Fields<Number> &u,
                                   const Fields<Number> &stages, Fields<Number> &result) const
{
  const unsigned int n = collocation.size();
  for_ranges(u.n_stored_rows(), width(stages), [&](auto begin, auto end, unsigned int) {
    for (std::size_t row = begin; row < end; ++row) {
      const Number start = u(row, 0);
      Number change = 0;
      for (unsigned int i = 0; i < n; ++i)
        change += weights[i] * (stages(row, i) - start);
      result(row, 0) = start + change;
    }
  });
}

template class StageSystem<double>;
template class StageSystem<Complex>;
} // namespace lirk::internal
