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
      probe_gamma(probe_value), slope(probe_value), defect(probe_value), scratch(probe_value)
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
    combine(step.stages, scratch, [&](auto, auto j) { return weights[j]; });
    add(step.start, scratch, -std::accumulate(weights.begin(), weights.end(), 0.));
    return problem.norm(scratch);
  };
  // For u = e^{zx}, the defect is z times the leading coefficient, and respond() multiplies by
  // about c z / (1 − c z), with c the first node.
  compute_defect(step);
  const double legendre = std::tgamma(2 * s + 1.) / std::pow(std::tgamma(s + 1.), 2);
  double response = respond(step.size, 1 / legendre);
  if (response == 0)
    return 0;
  const auto phase_of = [&](const double ratio) {
    return ratio < 0.99 ? ratio / (first_node * std::sqrt(1 - ratio * ratio)) : 7 / first_node;
  };

  // A coefficient can pass through zero, but not together with its neighbour.
  const bool has_degree_s = collocation.size() - collocation.first_unknown == s;
  const double last_coefficient = coefficient(0);
  double phase = has_degree_s ? phase_of(response / last_coefficient) : 7 / first_node;
  if (s > 1)
    phase = std::min(
        phase, 1.5 * std::sqrt((4 * s - 2) * response /
                               (first_node * (has_degree_s ? coefficient(1) : last_coefficient))));
  // The defect of a mode e^{zx} that has left this response after so many passes.
  const auto defect_of = [&](const double z, const unsigned int n_passes) {
    return response * legendre * z * std::pow(std::hypot(1, 1 / (first_node * z)), n_passes);
  };
  const double first_defect = defect_of(phase, 1);
  double error = (is_complex<Number> ? 2 : 0.08) * error_of_wave(phase, first_defect, step.n_steps);

  // Where all is stiff the response says little, but the polynomial must still level off.
  if (has_degree_s && s > 2 && last_coefficient > 0) {
    const double leading = legendre * last_coefficient;
    const double z = std::pow(0.55 * std::tgamma(s + 1.) * leading / step.change, 1. / (s - 1));
    error = std::max(error, error_of_wave(z, z * leading, step.n_steps));
  }

  // The defect is smooth in time, but a stiff reaction weighs it unevenly.
  const bool decays = !is_complex<Number> && problem.part->is_symmetric();
  double reaction = 0;
  if (!is_complex<Number>) {
    for (std::size_t i = 0; i < slope.n_rows(); ++i)
      slope(i, 0) = probe_gamma(i, 0) * defect(i, 0);
    const double z = reaction = step.size * problem.norm(slope) / response;
    error = std::max(error, step.n_steps * local_error_of_decay(z, first_defect));
  }

  // Modes that are too faint to show in these norms may be too fast for the step. Each further pass
  // weakens the others, until it finds nothing new. Only factors are accurate enough for that.
  if (!system.solver().is_direct())
    return (decays ? 2 : 10) * error;
  const bool is_thorough = error >= step.thorough_from * step.tolerance * step.scale;
  for (unsigned int pass = 2; is_thorough && pass <= s + 1; ++pass) {
    std::swap(defect, scratch);
    set_zero(defect);
    problem.op.add_weighted_mass_product(probe_gamma, scratch, defect);
    add_linear_product(*problem.part, scratch, defect);
    const double last = std::exchange(response, respond(step.size, 1));
    if (response == 0)
      break;
    const double z = phase_of(response / last), before = error;
    // What decays keeps the errors of as many steps as it lasts, and longer where a reaction feeds
    // it.
    const double n_felt = std::min(step.n_steps, 1 + (1 + 3 * step.n_steps * reaction) / z);
    error = std::max(error, decays ? 2 * n_felt * local_error_of_decay(z, defect_of(z, pass))
                                   : 1.4 * error_of_wave(z, defect_of(z, pass), step.n_steps));
    if (error <= 2 * before && (decays || response <= step.tolerance * step.scale))
      break;
  }
  return error;
}

// With Q(z) = det(1 − z A), the mode e^{zx} has the defect z^(s+1) / (s! Q), and its local error is
// about C z^(p+1) / Q².
template <typename Number>
double ErrorEstimator<Number>::denominator(const Complex z) const
{
  double q = 1;
  for (const Complex eigenvalue : eigenvalues)
    q *= std::abs(1. - z * eigenvalue);
  return q;
}

template <typename Number>
double ErrorEstimator<Number>::error_of_wave(const double z, const double size,
                                             const double n_steps) const
{
  // However many steps there are, they can do no worse than lose its phase.
  const double q = denominator({0, z});
  return size * std::tgamma(s + 1.) *
         std::min(n_steps * constant * std::pow(z, order - s) / q,
                  std::sqrt(2.) * q / std::pow(z, s + 1));
}

template <typename Number>
double ErrorEstimator<Number>::local_error_of_decay(const double z, const double size) const
{
  return size * std::tgamma(s + 1.) * constant * std::pow(z, order - s) /
         (denominator(-z) * (1 + z / (2 * s)));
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
  // In a wave, the modes that make the error are faster than the average one.
  const double rate = (is_complex<Number> ? 2 : 1) * problem.norm(slope) / problem.norm(u);
  if (!(rate > 0 && std::isfinite(rate)))
    return span / 16;
  const double phase =
      std::pow(tolerance / (error_constant(scheme) * rate * span), 1. / scheme.collocation_order());
  return std::min(phase / rate, span / 3);
}

template class ErrorEstimator<double>;
template class ErrorEstimator<Complex>;
template double guess_step_size(const Problem<double> &, const Scheme &, const Fields<double> &,
                                double, double, double);
template double guess_step_size(const Problem<Complex> &, const Scheme &, const Fields<Complex> &,
                                double, double, double);
} // namespace lirk::internal
