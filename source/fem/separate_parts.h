#pragma once

#include "algebra/products.h"

#include <numeric>

namespace lirk::internal
{
/// See Operator::separate_parts(). The @p components of the owned rows are joined where M, K or a
/// constraint carries values from one to another. This is collective.
inline std::vector<unsigned int> separate_parts(const LinearPart &part,
                                                std::vector<unsigned int> components,
                                                const unsigned int n_components)
{
  if (n_components == 1)
    return {};
  std::vector<unsigned int> parts(n_components);
  std::iota(parts.begin(), parts.end(), 0);
  for (unsigned int c = 0; c < n_components; ++c) {
    auto probe = part.partition().make_fields<Complex>(1), product = probe;
    for (unsigned int row = 0; row < probe.n_rows(); ++row)
      probe(row, 0) = components[row] == c ? noise(part.partition().to_global(row)) : 0;
    part.constraints().distribute(probe, Constraints::Kind::increment);
    multiply_by_mass(part, probe, product);
    add_linear_product(part, probe, product);
    std::vector<double> reached(n_components);
    for (unsigned int row = 0; row < probe.n_rows(); ++row)
      reached[components[row]] += std::norm(product(row, 0));
    part.communicator().sum(reached.data(), n_components);
    for (unsigned int d = 0; d < n_components; ++d)
      if (const unsigned int from = parts[d], to = parts[c]; reached[d] > 0)
        std::replace(parts.begin(), parts.end(), from, to);
  }
  for (unsigned int &component : components)
    component = parts[component];
  return components;
}
} // namespace lirk::internal
