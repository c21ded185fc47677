#include "solvers/stage_system.h"

#include "base/message.h"

#include <cmath>

namespace lirk::internal
{
namespace
{
/// Whether an algebraic equation has its own unknown in the source only, so that M − z K may be
/// singular. This is collective.
template <typename Number>
bool needs_derivative(const Problem<Number> &problem)
{
  const LinearPart &part = *problem.part;
  if (!part.has_algebraic_rows() || !problem.op.has_source())
    return false;
  bool is_missing = false;
  for (unsigned int row = 0; row < part.partition().n_owned(); ++row)
    is_missing = is_missing || (part.mass_diagonal()[row] == 0 && part.constraints().is_free(row) &&
                                part.matrices().real.diagonal(row) == 0 &&
                                part.matrices().imaginary.diagonal(row) == 0);
  return part.communicator().any(is_missing);
}

/// The iterates that Anderson's method remembers. On a large mesh they get 3 GB on a rank.
unsigned int depth_for(const LinearPart &part, const unsigned int width, const SolverType type)
{
  const double bytes = 16. * width * part.partition().owned().size() / part.communicator().size();
  return std::clamp<double>(3e9 / bytes, 3,
                            type == SolverType::multigrid ? 10 : Anderson::max_depth);
}
} // namespace

template <typename Number>
StageSystem<Number>::StageSystem(const Problem<Number> &problem, const Scheme &scheme,
                                 const SolverSettings &settings, SolverWork &work)
    : collocation(scheme), problem(problem), max_iterations(settings.max_iterations), work(work),
      preconditioner(
          settings.type == SolverType::assembled && !settings.make_shifted_solver
              ? make_assembled_preconditioner(problem.op, collocation)
              : make_shifted_preconditioner<Number>(*problem.part, collocation, settings)),
      frozen(problem), stage_times(collocation.size()), mass_times_start(problem.make_fields(1)),
      forcing(problem.make_fields(problem.op.has_forcing() ? collocation.size() : 0)),
      residual(problem.make_fields(collocation.size())),
      anderson(problem.communicator(), residual.n_rows() * width(residual),
               residual.n_stored_rows() * width(residual),
               depth_for(*problem.part, width(residual), preconditioner->type()))
{
}

template <typename Number>
void StageSystem<Number>::begin_step(const Fields<Number> &u, const double t, const double h)
{
  start = &u;
  start_time = t;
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
void StageSystem<Number>::tune()
{
  tuning = {step_size, 0};
  if constexpr (is_complex<Number>) {
    auto gamma = *start;
    problem.multiplier(*start, {start_time}, gamma);
    double sums[2] = {};
    for (std::size_t i = 0; i < gamma.n_rows(); ++i) {
      const double weight = problem.part->mass_diagonal()[i] * std::norm((*start)(i, 0));
      sums[0] += weight * gamma(i, 0).imag();
      sums[1] += weight;
    }
    problem.communicator().sum(sums, 2);
    tuning.frequency = std::isfinite(sums[0] / sums[1]) ? sums[0] / sums[1] : 0;
  }
}

template <typename Number>
void StageSystem<Number>::prepare(const Fields<Number> *gamma)
{
  if (gamma != nullptr && tuning.step_size != step_size)
    tune();
  if (preconditioner->prepare(step_size, tuning.frequency, gamma))
    ++work.n_factorizations;
  anderson.restart();
  is_prepared = true;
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
double StageSystem<Number>::iterate(Fields<Number> &stages, Fields<Number> *gamma,
                                    const double tolerance, MultiplierUpdate<Number> *update)
{
  if (update != nullptr)
    update->update(stages, *gamma);
  if (!is_prepared)
    prepare(gamma);
  compute_residual(stages, gamma);
  filter(residual);
  if (gamma == nullptr && !problem.op.has_source() &&
      preconditioner->is_exact_without_multiplier()) {
    add(residual, stages);
    return 0;
  }
  const double size = anderson.advance(doubles(stages), doubles(residual), tolerance);
  if (std::isnan(size))
    throw ExcStepFailed("a value is not finite");
  return size;
}

template <typename Number>
bool StageSystem<Number>::freeze(const Fields<Number> &stages, const Fields<Number> *gamma,
                                 const bool follows)
{
  const auto terms = frozen.renew(stages, gamma, follows, stage_times, step_size);
  if (terms) {
    preconditioner->freeze(terms);
    is_prepared = false;
  }
  return bool(terms);
}

template <typename Number>
double StageSystem<Number>::solve(Fields<Number> &stages, Fields<Number> *gamma,
                                  const double tolerance, MultiplierUpdate<Number> *update)
{
  // Rounding in K U puts a floor under the updates, which grows with h |K|. An iteration that has
  // stopped gaining below this level has reached it.
  constexpr double rounding_level = 1e-9;
  const unsigned int patience = preconditioner->is_direct() ? 3 : 25;
  // The iteration is reviewed at this interval, and is slow if it has gained less than two digits.
  const unsigned int interval = preconditioner->is_direct() ? 8 : 40;
  unsigned int n_freezes_left = preconditioner->can_freeze() ? 6 : 0;

  if (n_freezes_left > 0 && !frozen.is_in_use() && needs_derivative(problem))
    freeze(stages, gamma, update != nullptr);

  is_prepared = false;
  double size = 1, rate = 1, best = 2, reviewed = 1;
  unsigned int best_iteration = 0, last_review = 0;
  bool has_restarted = false;
  for (unsigned int iteration = 0; iteration < max_iterations; ++iteration) {
    const double last_size = size, last_rate = rate;
    const bool is_first = !is_prepared;
    const bool may_restart = n_freezes_left > 0 && !has_restarted;
    bool has_diverged = false;
    try {
      size = iterate(stages, gamma, tolerance, update);
    } catch (const ExcStepFailed &) {
      if (iteration == 0 || !may_restart)
        throw;
      has_diverged = true;
    }
    rate = is_first ? 1 : size / last_size;
    const double left = trusts_rate ? size * std::min(1., std::max(rate, last_rate)) : size;
    if (left <= tolerance && !has_diverged)
      return left;

    reviewed = is_first ? size : reviewed;
    if (has_diverged || iteration + 1 >= last_review + interval) {
      has_diverged = has_diverged || size > std::min(reviewed, 0.1);
      if (has_diverged && may_restart) {
        has_restarted = true;
        is_prepared = false;
        repeat(*start, stages);
        problem.constrain(stage_times, stages);
      }
      if (n_freezes_left > 0 && (has_diverged || size > std::max(reviewed / 100, rounding_level)) &&
          freeze(stages, gamma, update != nullptr))
        --n_freezes_left;
      reviewed = size;
      last_review = iteration + 1;
    }

    if (size < 0.7 * best || is_first) {
      best = size;
      best_iteration = iteration;
    }
    const unsigned int n_idle = iteration - best_iteration;
    // Far above the machine precision, slow progress must not be taken for that floor.
    if (is_prepared && size < rounding_level && n_idle >= (size < 1e-13 ? patience : 3 * patience))
      return size;
    // Step control has a cheaper remedy than patience.
    if (n_idle >= (trusts_rate ? 3 * interval : 60))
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
    add(stages, before, -1);
    if (problem.norm(before) <= 10 * accuracy * problem.norm(stages))
      return true;
  }
  return false;
}

template <typename Number>
void StageSystem<Number>::evaluate(const Collocation::Weights &weights, const Fields<Number> &u,
                                   const Fields<Number> &stages, Fields<Number> &result) const
{
  constexpr unsigned int parts = n_parts<Number>;
  for_ranges(u.n_stored_rows(), width(stages), [&](auto begin, auto end, unsigned int) {
    const std::size_t n = collocation.size();
    for (std::size_t row = begin; row < end; ++row) {
      const auto start = Pack<parts>::load(doubles(u) + row * parts);
      Pack<parts> change;
      for (std::size_t i = 0; i < n; ++i)
        change.add_difference(weights[i], doubles(stages) + (row * n + i) * parts, start);
      change.add(1, start);
      change.store(doubles(result) + row * parts);
    }
  });
}

template class StageSystem<double>;
template class StageSystem<Complex>;
} // namespace lirk::internal
