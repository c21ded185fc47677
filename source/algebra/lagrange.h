#pragma once

#include <vector>

namespace lirk::internal
{
/// The Lagrange polynomial at @p x that is 1 at points[j] and 0 at the first @p n other points.
double lagrange(const std::vector<double> &points, unsigned int n, unsigned int j, double x);

/// Lagrange polynomials on an interval.
struct LineBasis {
  std::vector<double> nodes;

  unsigned int size() const { return nodes.size(); }
  /// Entry q * size() + i is the function i at the point q, or its derivative.
  std::vector<double> values_at(const std::vector<double> &points) const;
  std::vector<double> slopes_at(const std::vector<double> &points) const;
};
} // namespace lirk::internal
