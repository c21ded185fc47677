#include "checkpoint/matching.h"

#include <algorithm>

namespace lirk::internal
{
Place mean_of(const std::vector<Place> &places)
{
  Place mean{};
  for (const Place &place : places)
    for (unsigned int d = 0; d < 3; ++d)
      mean[d] += place[d] / places.size();
  return mean;
}

double tolerance_within(const std::vector<Place> &corners)
{
  double shortest = Bounds::far;
  for (std::size_t i = 1; i < corners.size(); ++i)
    shortest = std::min(shortest, distance_between(corners[i], corners[0]));
  return 1e-6 * shortest + 1e-14 * distance_between(corners[0], {});
}

bool match_corners(const StoredCell &own, const StoredCell &stored,
                   std::array<unsigned int, 8> &order)
{
  const std::size_t n = own.corners.size();
  if (stored.corners.size() != n)
    return false;
  const double tolerance = tolerance_within(own.corners);
  for (std::size_t i = 0; i < n; ++i) {
    std::size_t k = 0;
    while (k < n && distance_between(own.corners[i], stored.corners[(i + k) % n]) > tolerance)
      ++k;
    if (k == n)
      return false;
    order[i] = (i + k) % n;
  }
  return true;
}

std::size_t find_node(const StoredCell &stored, const StoredElement &element, const Place &place,
                      const unsigned int component, const double tolerance, const std::size_t guess)
{
  const std::size_t n = stored.nodes.size();
  for (std::size_t k = 0; k < n; ++k)
    if (const std::size_t j = (guess + k) % n;
        element.components[j] == component && distance_between(stored.nodes[j], place) <= tolerance)
      return j;
  return n;
}
} // namespace lirk::internal
