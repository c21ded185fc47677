#include "stepping/error_estimator.h"

#include <cmath>
#include <numeric>

namespace lirk::internal
{
namespace
{
/// The C in the local error C (hλ)^(p+1) of a collocation method of order p for u' = λ u.
double error_constant(const Scheme &scheme)
{
  const unsigned int s = scheme.n_stages(), p = scheme.collocation_order();
  long double quadrature_error = 1.L / (p + 1);
  for (unsigned int i = 0; i < s; ++i)
    quadrature_error -= scheme.b(i) * std::pow(static_cast<long double>(scheme.c(i)), p);
  return std::abs(static_cast<double>(quadrature_error)) /
         (std::tgamma(s + 1.) * std::tgamma(p - s + 1.));
}
} // namespace

template <typename Number>
ErrorEstimator<Number>::ErrorEstimator(const Problem<Number> &problem, const Scheme &scheme,
                                       StageSystem<Number> &system)
    : problem(problem), system(system), s(scheme.n_stages()), order(scheme.collocation_order()),
      constant(error_constant(scheme)),
      first_node(system.collocation.c[system.collocation.first_unknown]),
      eigenvalues(Diagonalisation(system.collocation, false).eigenvalues),
      loads(problem.make_fields(system.collocation.size())), probe_value(problem.make_fields(1)),
      probe_gamma(probe_value), slope(probe_value), defect(probe_value)
{
  node_polynomial = 0;
  for (unsigned int k = 0; k <= 32; ++k) {
    double value = 1;
    for (unsigned int i = 0; i < s; ++i)
      value *= k / 32. - scheme.c(i);
    if (std::abs(value) > std::abs(node_polynomial) * (1 - 1e-9)) {
      node_polynomial = value;
      probe = k / 32.;
    }
  }
}

template <typename Number>
StepError ErrorEstimator<Number>::estimate(const Step &step)
{
  if (step.multiplier_order > 0 || system.collocation.first_unknown == 1) {
    if (true_gamma.n_fields() == 0)
      true_gamma = loads;
    problem.multiplier(step.stages, system.times(), true_gamma);
  }
  // No estimate is better than the rounding errors of the stages.
  const double allowed = std::max(step.tolerance, 1e-15 * step.n_steps) * step.scale;
  const StepError collocation{collocation_error(step) / allowed, order};
  const StepError multiplier{step.multiplier_order > 0 ? multiplier_error(step) / allowed : 0,
                             step.multiplier_order};
  if (!std::isfinite(collocation.ratio + multiplier.ratio))
    throw ExcStepFailed("a value is not finite");
  return multiplier.ratio > collocation.ratio ? multiplier : collocation;
}

template <typename Number>
double ErrorEstimator<Number>::multiplier_error(const Step &step)
{
  add(step.gamma, true_gamma, -1);
  set_zero(loads);
  problem.op.add_weighted_mass_product(true_gamma, step.stages, loads);
  combine(loads, loads, [&](auto i, auto j) { return step.size * system.collocation.a[i][j]; });
  system.filter(loads);
  return 2 * step.n_steps * problem.norm(loads);
}

template <typename Number>
double ErrorEstimator<Number>::collocation_error(const Step &step)
{
  const Collocation &collocation = system.collocation;
  const auto coefficient = [&](const unsigned int from_the_top) {
    const auto weights = collocation.legendre_coefficient(from_the_top);
    combine(step.stages, probe_value, [&](auto, auto j) { return weights[j]; });
    add(step.start, probe_value, -std::accumulate(weights.begin(), weights.end(), 0.));
    return problem.norm(probe_value);
  };
  // For u = e^{zx}, the defect is z times the leading coefficient, and respond() multiplies by
  // about c z / (1 − c z), with c the first node.
  compute_defect(step);
  double response = respond(step.size, std::pow(std::tgamma(s + 1.), 2) / std::tgamma(2 * s + 1.));
  if (response == 0)
    return 0;
  const auto phase_of = [&](const double ratio) {
    return ratio < 0.99 ? ratio / (first_node * std::sqrt(1 - ratio * ratio)) : 7 / first_node;
  };

  // A coefficient can pass through zero, but not together with its neighbour.
  const bool has_degree_s = collocation.size() - collocation.first_unknown == s;
  double phase = has_degree_s ? phase_of(response / coefficient(0)) : 7 / first_node;
  if (s > 1)
    phase = std::min(phase, 1.5 * std::sqrt((4 * s - 2) * response /
                                            (first_node * coefficient(has_degree_s ? 1 : 0))));
  double error = (is_complex<Number> ? 1 : 1) * error_of_mode(phase, response, 1, step.n_steps);

  // A wave keeps modes that are too faint to show in these norms and too fast for the step. Each
  // further pass weakens the others, until what is left could not matter. Only factors are accurate
  // enough for that.
  const bool keeps_fast_modes = is_complex<Number> || problem.part->is_conservative();
  if (keeps_fast_modes && !system.solver().is_direct())
    error *= 10;
  else if (keeps_fast_modes && step.is_thorough)
    for (unsigned int pass = 2; pass <= s + 1 && response > 0.3 * step.tolerance * step.scale;
         ++pass) {
      std::swap(defect, probe_value);
      multiply_by_mass(*problem.part, probe_value, defect);
      for (std::size_t i = 0; i < defect.n_stored_rows(); ++i)
        defect(i, 0) *= to_number<Number>({0, i < defect.n_rows() ? system.tuning.frequency : 0});
      add_linear_product(*problem.part, probe_value, defect);
      const double last = std::exchange(response, respond(step.size, 1));
      const double e =
          response > 0 ? error_of_mode(phase_of(response / last), response, pass, step.n_steps) : 0;
      error = std::max(error, e);
    }
  return error;
}

template <typename Number>
double ErrorEstimator<Number>::error_of_mode(const double phase, const double response,
                                             const unsigned int n_passes,
                                             const double n_steps) const
{
  // With Q(z) = det(1 − z A), the coefficient is s! z^s / ((2s)! Q) of the mode, and the local
  // error is C z^(p+1) / Q². However many steps there are, they can do no worse than lose its
  // phase.
  double q = 1;
  for (const Complex eigenvalue : eigenvalues)
    q *= std::abs(1. - Complex(0, phase) * eigenvalue);
  const double passed = first_node * phase / std::hypot(1, first_node * phase);
  const double size = response * q * std::tgamma(2 * s + 1.) /
                      (std::pow(passed, n_passes) * std::tgamma(s + 1.) * std::pow(phase, s));
  return size * std::min(n_steps * constant * std::pow(phase, order + 1) / (q * q), std::sqrt(2.));
}

template <typename Number>
void ErrorEstimator<Number>::compute_defect(const Step &step)
{
  const Collocation &collocation = system.collocation;
  const std::vector<double> &c = collocation.c;
  system.evaluate(collocation.interpolation(probe), step.start, step.stages, probe_value);

  // With a node at 0, the stages do not fix the polynomial or its slope, but their slopes do.
  const bool needs_slopes = collocation.first_unknown == 1;
  if (needs_slopes) {
    problem.slopes(step.stages, true_gamma, system.times(), loads);
    combine(loads, slope, [&](auto, auto j) { return j < s ? lagrange(c, s, j, probe) : 0; });
  } else {
    const auto weights = collocation.slope(probe);
    combine(step.stages, defect, [&](auto, auto j) { return weights[j] / step.size; });
    add(step.start, defect, -std::accumulate(weights.begin(), weights.end(), 0.) / step.size);
    multiply_by_mass(*problem.part, defect, slope);
  }
  if (needs_slopes && collocation.size() == s) {
    combine(loads, defect, [&](auto, const unsigned int j) {
      double weight = 1. / s;
      for (unsigned int i = 0; i < s; ++i)
        weight /= i == j ? 1 : c[j] - c[i];
      return weight;
    });
    respond(step.size, node_polynomial / first_node);
    add(defect, probe_value);
  }

  probe_time[0] = step.time + probe * step.size;
  problem.constrain(probe_time, probe_value);
  problem.multiplier(probe_value, probe_time, probe_gamma);
  problem.slopes(probe_value, probe_gamma, probe_time, defect);
  for (std::size_t i = 0; i < defect.n_stored_rows(); ++i)
    defect(i, 0) = (defect(i, 0) - slope(i, 0)) * (1 / node_polynomial);
}

template <typename Number>
double ErrorEstimator<Number>::respond(const double h, const double factor)
{
  const Collocation &collocation = system.collocation;
  combine(defect, loads, [&](auto i, auto) { return h * collocation.c[i]; });
  system.filter(loads);
  combine(loads, defect, [&](auto, auto j) { return j == collocation.first_unknown ? factor : 0; });
  return problem.norm(defect);
}

template <typename Number>
double guess_step_size(const Problem<Number> &problem, const Scheme &scheme,
                       const Fields<Number> &u, const double time, const double span,
                       const double tolerance)
{
  auto gamma = u, slope = u;
  problem.multiplier(u, {time}, gamma);
  problem.slopes(u, gamma, {time}, slope);
  problem.part->constraints().condense(slope);
  for (std::size_t i = 0; i < slope.n_rows(); ++i)
    if (const double mass = problem.part->mass_diagonal()[i]; mass > 0)
      slope(i, 0) /= mass;
  // The modes that make the error are faster than the average one.
  const double rate = (is_complex<Number> ? 2 : 1) * problem.norm(slope) / problem.norm(u);
  if (!(rate > 0 && std::isfinite(rate)))
    return span / 16;
  const double phase =
      std::pow(tolerance / (error_constant(scheme) * rate * span), 1. / scheme.collocation_order());
  return std::min(phase / rate, span / 2);
}

template class ErrorEstimator<double>;
template class ErrorEstimator<Complex>;
template double guess_step_size(const Problem<double> &, const Scheme &, const Fields<double> &,
                                double, double, double);
template double guess_step_size(const Problem<Complex> &, const Scheme &, const Fields<Complex> &,
                                double, double, double);
} // namespace lirk::internal
