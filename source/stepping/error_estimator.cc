#include "stepping/error_estimator.h"

#include <cmath>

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
                                       StageSystem<Number> &system, const double tolerance)
    : problem(problem), system(system), s(scheme.n_stages()), order(scheme.collocation_order()),
      tolerance(tolerance), true_gamma(problem.make_fields(system.collocation.size())),
      slopes(true_gamma), loads(true_gamma), probe_value(problem.make_fields(1)),
      probe_gamma(probe_value), defect(probe_value)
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
  // The defect measures derivative s + 1, but the error depends on derivative p + 1. In a solution
  // with many frequencies the higher derivatives grow faster than those of one exponential.
  const double spread = std::pow(4., order - s);
  largest_phase =
      std::min(s / 2., std::pow(tolerance / (2 * spread * error_constant(scheme)), 1. / order));
}

template <typename Number>
double ErrorEstimator<Number>::excess(const Step &step)
{
  problem.multiplier(step.stages, system.times(), true_gamma);
  const double collocation = collocation_excess(step);
  const double multiplier = step.multiplier_order > 0 ? multiplier_excess(step) : 0;
  if (!std::isfinite(collocation + multiplier))
    throw ExcStepFailed("a value is not finite");
  return std::max(collocation, multiplier);
}

template <typename Number>
double ErrorEstimator<Number>::multiplier_excess(const Step &step)
{
  const auto minus_identity = [](auto i, auto j) { return i == j ? -1. : 0.; };
  combine(step.gamma, true_gamma, minus_identity, Mode::add);
  set_zero(loads);
  problem.op.add_weighted_mass_product(true_gamma, step.stages, loads);
  combine(loads, loads, [&](auto i, auto j) { return step.size * system.collocation.a[i][j]; });
  system.filter(loads);
  const double error = problem.norm(loads);

  repeat(step.start, loads);
  combine(step.stages, loads, minus_identity, Mode::add);
  const double change = std::max(problem.norm(loads), 1e-4 * step.scale);
  const double allowed = std::max(tolerance * change, 1e-14 * step.scale);
  return std::pow(error / allowed, 1. / step.multiplier_order);
}

template <typename Number>
double ErrorEstimator<Number>::collocation_excess(const Step &step)
{
  const Collocation &collocation = system.collocation;
  const std::vector<double> &c = collocation.c;
  compute_slopes(step.stages, true_gamma, system.times(), slopes);
  system.evaluate(collocation.interpolation(probe), step.start, step.stages, probe_value);

  if (collocation.first_unknown == 1 && collocation.size() == s) {
    // The stages fix the polynomial only up to its term of degree s, which the slopes give.
    combine(slopes, defect, [&](auto, const unsigned int j) {
      double weight = 1. / s;
      for (unsigned int i = 0; i < s; ++i)
        weight /= i == j ? 1 : c[j] - c[i];
      return weight;
    });
    respond_to(defect, step.size);
    combine(
        loads, probe_value, [&](auto, auto j) { return j + 1 == s ? node_polynomial : 0; },
        Mode::add);
  }

  probe_time[0] = step.time + probe * step.size;
  problem.constrain(probe_time, probe_value);
  problem.multiplier(probe_value, probe_time, probe_gamma);
  compute_slopes(probe_value, probe_gamma, probe_time, defect);
  combine(
      slopes, defect, [&](auto, auto j) { return j < s ? -lagrange(c, s, j, probe) : 0; },
      Mode::add);
  respond_to(defect, step.size);

  // For u = e^{λt}, stage i changes by c_i (hλ)^(s+1) u / s! times the node polynomial.
  const double mean_node = std::sqrt(dot(c.size(), c.data(), c.data()) / c.size());
  const double power = problem.norm(loads) * std::tgamma(s + 1.) /
                       (step.scale * mean_node * std::abs(node_polynomial));
  return std::pow(power, 1. / (s + 1)) / largest_phase;
}

template <typename Number>
void ErrorEstimator<Number>::compute_slopes(const Fields<Number> &u, const Fields<Number> &gamma,
                                            const std::vector<double> &times,
                                            Fields<Number> &result) const
{
  set_zero(result);
  problem.add_forcing(times, result);
  problem.op.add_weighted_mass_product(gamma, u, result);
  problem.add_source(u, times, result);
  add_linear_product(*problem.part, u, result);
}

template <typename Number>
void ErrorEstimator<Number>::respond_to(const Fields<Number> &load, const double h)
{
  combine(load, loads, [&](auto i, auto) { return h * system.collocation.c[i]; });
  system.filter(loads);
}

template class ErrorEstimator<double>;
template class ErrorEstimator<Complex>;
} // namespace lirk::internal
