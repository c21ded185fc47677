#pragma once

#include "algebra/problem.h"
#include "algebra/products.h"

namespace lirk::internal
{
/**
 * The ratio of W(1) to M in each owned row, by which a capacity slows u' = N(u) u down. It is empty
 * if there is no capacity. This is collective.
 */
template <typename Number>
std::vector<double> inverse_capacities(const Problem<Number> &problem)
{
  // The fields are 1 in all rows, 1 in the free rows, and three random ones.
  constexpr unsigned int n = 5;
  const Partition &partition = problem.part->partition();
  const Constraints &constraints = problem.part->constraints();
  auto probes = problem.make_fields(n), ones = probes, by_mass = probes, by_weights = probes;
  std::fill_n(ones.data(), n * ones.n_stored_rows(), 1.);
  for (std::size_t i = 0; i < probes.n_rows(); ++i)
    for (unsigned int k = 1; k < n; ++k)
      probes(i, k) = k == 1 ? 1 : noise(1ULL * n * partition.to_global(i) + k);
  constraints.distribute(probes, Constraints::Kind::increment);
  for (std::size_t i = 0; i < probes.n_stored_rows(); ++i)
    probes(i, 0) = 1;
  multiply_by_mass(*problem.part, probes, by_mass);
  try {
    problem.op.add_weighted_mass_product(ones, probes, by_weights);
  } catch (const ExcInvalidInput &) {
    // An operator that is only ever split need not have W.
    return {};
  }

  std::vector<double> ratios(probes.n_rows(), 1);
  auto summed = by_weights;
  partition.add_ghosts_to_owners(doubles(summed), width(summed));
  for (const unsigned int i : constraints.prescribed_rows())
    if (i < ratios.size() && std::real(by_mass(i, 0)) > 0.1 * problem.part->mass_diagonal()[i])
      ratios[i] = std::real(summed(i, 0)) / std::real(by_mass(i, 0));

  constraints.condense(by_mass);
  constraints.condense(by_weights);
  for (std::size_t i = 0; i < ratios.size(); ++i) {
    double product = 0, square = 0;
    for (unsigned int k = 2; k < n; ++k) {
      product += std::real(by_weights(i, k) * by_mass(i, k));
      square += std::norm(by_mass(i, k));
    }
    // Row sums follow a smooth capacity best, but vanish at the vertices of a quadratic triangle.
    if (const double sum = std::real(by_mass(i, 1)); sum > 0.3 * problem.part->mass_diagonal()[i])
      ratios[i] = std::real(by_weights(i, 1)) / sum;
    else if (square > 0)
      ratios[i] = product / square;
  }
  const bool has_capacity = std::any_of(ratios.begin(), ratios.end(),
                                        [](const double r) { return std::abs(r - 1) > 1e-9; });
  return problem.communicator().any(has_capacity) ? ratios : std::vector<double>();
}
} // namespace lirk::internal
