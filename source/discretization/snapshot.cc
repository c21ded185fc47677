#include "discretization/snapshot.h"

#include <deal.II/base/quadrature_lib.h>

#include <array>
#include <numeric>

namespace lirk::internal
{
namespace
{
/// u* A u over the rows that A has.
Complex quadratic_form(const SparseRows &matrix, const Fields<Complex> &u)
{
  Complex sum = 0;
  for (std::size_t row = 0; row < matrix.n_rows(); ++row) {
    Pack<2> product;
    matrix.add_row_product(row, doubles(u), product);
    sum += std::conj(u(row, 0)) * Complex(product.head[0], product.head[1]);
  }
  return sum;
}

Complex sum_over_ranks(const Communicator &comm, Complex value)
{
  comm.sum(reinterpret_cast<double *>(&value), 2);
  return value;
}
} // namespace

Snapshot::Snapshot(const Sampler &sampler, std::shared_ptr<const LinearPart> linear_part,
                   const Model &model)
    : sampler(sampler), part(std::move(linear_part)), u(part->partition().make_fields<Complex>(1)),
      model(model)
{
}

double Snapshot::mass()
{
  if (!known_mass)
    known_mass = part->mass(u);
  return *known_mass;
}

double Snapshot::max_abs() const
{
  double largest = 0;
  for (std::size_t i = 0; i < u.n_rows(); ++i)
    largest = std::max(largest, std::norm(u(i, 0)));
  return std::sqrt(part->communicator().max(largest));
}

template <typename Integrand>
Complex Snapshot::integrate(const CellSamples &samples, const Integrand &integrand) const
{
  std::array<Complex, max_threads> sums{};
  for_ranges(samples.weights.size(), 4,
             [&](std::size_t begin, std::size_t end, unsigned int thread) {
               std::array<Complex, Formula::block_size> values;
               std::size_t cell = begin / samples.n_points, q = begin % samples.n_points;
               for (std::size_t first = begin; first < end; first += values.size()) {
                 const std::size_t n = std::min(values.size(), end - first);
                 for (std::size_t i = 0; i < n; ++i) {
                   values[i] = samples.value(u, cell, q);
                   if (++q == samples.n_points)
                     q = 0, ++cell;
                 }
                 const double *points =
                     samples.points.empty() ? nullptr : &samples.points[first * samples.dim];
                 integrand(n, Formula::Arguments{points, samples.dim, time}, values.data());
                 sums[thread] += std::inner_product(values.begin(), values.begin() + n,
                                                    samples.weights.begin() + first, Complex());
               }
             });
  return sum_over_ranks(part->communicator(), std::accumulate(sums.begin(), sums.end(), Complex()));
}

double Snapshot::integral(const PointMap &integrand)
{
  if (!error_samples)
    error_samples = sampler.sample(part->partition(), Sampler::Points::error, true);
  return integrate(*error_samples, integrand).real();
}

double Snapshot::error(const Formula &exact)
{
  const Formula negative = -1. * exact;
  const auto squared_error = [&](std::size_t n, const Formula::Arguments &at, Complex *values) {
    negative.add_to(n, at, values);
    for (std::size_t i = 0; i < n; ++i)
      values[i] = std::norm(values[i]);
  };
  return std::sqrt(integral(squared_error));
}

Complex Snapshot::linear_form() const
{
  const MatrixTriple &k = part->matrices();
  return sum_over_ranks(part->communicator(),
                        quadratic_form(k.real, u) + Complex(0, 1) * quadratic_form(k.imaginary, u));
}

Complex Snapshot::potential()
{
  const auto &terms = model.multipliers;
  if (terms.empty())
    return linear_form();
  if (!assembly_samples)
    assembly_samples = sampler.sample(
        part->partition(), Sampler::Points::assembly,
        std::any_of(terms.begin(), terms.end(), std::mem_fn(&Formula::depends_on_position)));

  // G = rho ∫ N(rho s²) 2s ds on [0, 1], so the rule is exact for powers of |u| up to 18.
  static const dealii::QGauss<1> rule(10);
  const auto antiderivative = [&](std::size_t n, Formula::Arguments at, Complex *values) {
    std::array<double, Formula::block_size> rho, state;
    std::array<Complex, Formula::block_size> rates;
    for (std::size_t i = 0; i < n; ++i)
      rho[i] = std::norm(std::exchange(values[i], 0.));
    at.extra = {state.data(), 1};
    for (unsigned int q = 0; q < rule.size(); ++q) {
      const double s = rule.point(q)[0], weight = 2 * s * rule.weight(q);
      for (std::size_t i = 0; i < n; ++i)
        state[i] = rho[i] * s * s;
      std::fill_n(rates.begin(), n, 0.);
      for (const Formula &term : terms)
        term.add_to(n, at, rates.data());
      for (std::size_t i = 0; i < n; ++i)
        values[i] += rho[i] > 0 ? weight * rho[i] * rates[i] : 0;
    }
  };
  return linear_form() + integrate(*assembly_samples, antiderivative);
}

std::optional<double> Snapshot::angular_momentum()
{
  if (!model.rotation)
    return std::nullopt;
  if (!rotation)
    rotation = sampler.rotation_form(part->partition());
  return part->communicator().sum(quadratic_form(*rotation, u).imag());
}
} // namespace lirk::internal
