#pragma once

#include <array>
#include <cmath>

namespace lirk::internal
{
/// A point in any dimension. The coordinates that it lacks are 0.
using Place = std::array<double, 3>;

inline double distance_between(const Place &a, const Place &b)
{
  const double x = a[0] - b[0], y = a[1] - b[1], z = a[2] - b[2];
  return std::sqrt(x * x + y * y + z * z);
}
} // namespace lirk::internal
