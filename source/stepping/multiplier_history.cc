#include "stepping/multiplier_history.h"

#include <cmath>

namespace lirk::internal
{
template <typename Number>
MultiplierHistory<Number>::MultiplierHistory(const Problem<Number> &problem, const Scheme &scheme)
    : coefficients(problem.make_fields(scheme.n_stages())), problem(problem), scheme(scheme),
      proposal(coefficients), multiplier(problem.make_fields(1)), outcome(multiplier),
      scratch(multiplier), rates(multiplier)
{
}

template <typename Number>
void MultiplierHistory<Number>::predict(const Fields<Number> &u, const double t, const double h,
                                        const std::vector<double> &nodes, Fields<Number> &gamma)
{
  time[0] = t;
  problem.multiplier(u, time, multiplier);
  const auto minus_one = [](unsigned int, unsigned int) { return -1.; };
  combine(coefficients, multiplier, minus_one, Mode::add);

  const double ratio = h / step_size;
  combine(coefficients, proposal, [&](const unsigned int k, const unsigned int j) {
    double binomial = 1;
    for (unsigned int i = 0; i < k; ++i)
      binomial = binomial * (static_cast<double>(j) - i) / (i + 1);
    return binomial * std::pow(ratio, k);
  });
  combine(
      multiplier, proposal, [&](auto k, auto) { return scheme.theta_coefficient(k); }, Mode::add);
  combine(proposal, gamma, [&](auto i, auto k) { return std::pow(nodes[i], k); });
  proposed_step = h;
}

template <typename Number>
void MultiplierHistory<Number>::check(const Fields<Number> &u, const double t, const double noise,
                                      PredictionGuard &guard)
{
  time[0] = t;
  problem.multiplier(u, time, outcome);
  const unsigned int s = scheme.n_stages();
  const double *const masses = problem.part->mass_diagonal().data();
  // The weighted sums of squares of: 1, both errors, their difference, and the error times a rate.
  const auto sum_up = [&](const Fields<Number> &rate) {
    using Sums = std::array<double, 5>;
    std::array<Sums, max_threads> shares{};
    for_ranges(u.n_rows(), width(proposal), [&](auto begin, auto end, const unsigned int thread) {
      Sums sums{};
      for (std::size_t i = begin; i < end; ++i) {
        Number error = outcome.data()[i];
        for (unsigned int k = 0; k < s; ++k)
          error -= proposal.data()[i * s + k];
        const Number before = multiplier.data()[i];
        const double weight = masses[i] * std::norm(u.data()[i]), now = weight * std::norm(error);
        sums[0] += weight;
        sums[1] += weight * std::norm(before);
        sums[2] += now;
        sums[3] += weight * std::norm(error - before);
        sums[4] += now * std::norm(rate.data()[i]);
      }
      shares[thread] = sums;
    });
    Sums sums{};
    for (const Sums &share : shares)
      std::transform(sums.begin(), sums.end(), share.begin(), sums.begin(), std::plus<>());
    problem.communicator().sum(sums.data(), sums.size());
    const auto norm = [&](const double sum, const double weight) {
      return weight > 0 ? proposed_step * std::sqrt(sum / weight) : 0;
    };
    return Misprediction{norm(std::max(sums[1], sums[2]), sums[0]), norm(sums[3], sums[0]),
                         norm(sums[4], sums[2])};
  };

  // While the step resolves the error, the gain is so small that N may stand in for N'(u) u.
  Misprediction error = sum_up(outcome);
  if (error.size > noise / 8 && guard.miss(error, s) > 0.02) {
    problem.sensitivity(u, time, outcome, scratch, rates);
    error = sum_up(rates);
  }
  guard.observe(error, s, noise);
}

template <typename Number>
void MultiplierHistory<Number>::fit(const Fields<Number> &gamma, const double h)
{
  const unsigned int s = scheme.n_stages();
  std::array<std::array<long double, max_fields>, max_fields> lagrange_coefficients{};
  for (unsigned int i = 0; i < s; ++i) {
    auto &p = lagrange_coefficients[i];
    p[0] = 1;
    for (unsigned int j = 0; j < s; ++j)
      for (unsigned int k = s; j != i && k-- > 0;)
        p[k] = ((k > 0 ? p[k - 1] : 0) - scheme.c(j) * p[k]) /
               (static_cast<long double>(scheme.c(i)) - scheme.c(j));
  }

  // The coefficients cancel heavily. Rounded to double they would not even reproduce a constant.
  using Wide = std::conditional_t<is_complex<Number>, std::complex<long double>, long double>;
  for (std::size_t row = 0; row < gamma.n_stored_rows(); ++row)
    for (unsigned int k = 0; k < s; ++k) {
      Wide sum = 0;
      for (unsigned int i = 0; i < s; ++i)
        sum += lagrange_coefficients[i][k] * Wide(gamma(row, i));
      proposal(row, k) = Number(sum);
    }
  proposed_step = h;
}

template <typename Number>
void MultiplierHistory<Number>::commit()
{
  std::swap(coefficients, proposal);
  step_size = proposed_step;
}

template class MultiplierHistory<double>;
template class MultiplierHistory<Complex>;
} // namespace lirk::internal
