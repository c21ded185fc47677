#pragma once

#include "algebra/place.h"

#include <array>
#include <cmath>
#include <cstddef>
#include <functional>
#include <limits>
#include <string>
#include <vector>

namespace lirk::internal
{
/// Whether a place is finite, and stays so in the products that geometry needs.
inline bool is_ordinary(const Place &place)
{
  return std::abs(place[0]) + std::abs(place[1]) + std::abs(place[2]) < 1e90;
}

/// Such as "x = 1, y = 0.5".
std::string place_text(const Place &place, unsigned int dim);

/// The smallest box around some places.
struct Bounds {
  static constexpr double far = std::numeric_limits<double>::infinity();
  Place lower{far, far, far}, upper{-far, -far, -far};

  void include(const Place &place);
  void include(const std::vector<Place> &places);
  /// With this @p fraction of the diagonal added on all sides.
  Bounds widened(double fraction) const;
};

/// Call visit(i, b) for each i < @p n and each of the @p boxes b that contains place(i).
void visit_enclosing(const std::vector<Bounds> &boxes, std::size_t n,
                     const std::function<Place(std::size_t i)> &place,
                     const std::function<void(std::size_t i, std::size_t b)> &visit);
} // namespace lirk::internal
