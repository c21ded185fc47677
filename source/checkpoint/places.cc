#include "checkpoint/places.h"

#include "base/message.h"

#include <deal.II/numerics/rtree.h>

#include <algorithm>

namespace lirk::internal
{
std::string place_text(const Place &place, const unsigned int dim)
{
  std::string result;
  for (unsigned int d = 0; d < dim; ++d)
    result += text(d > 0 ? ", " : "", "xyz"[d], " = ", place[d]);
  return result;
}

void Bounds::include(const Place &place)
{
  for (unsigned int d = 0; d < 3; ++d) {
    lower[d] = std::min(lower[d], place[d]);
    upper[d] = std::max(upper[d], place[d]);
  }
}

void Bounds::include(const std::vector<Place> &places)
{
  for (const Place &place : places)
    include(place);
}

Bounds Bounds::widened(const double fraction) const
{
  const double margin = fraction * distance_between(lower, upper);
  Bounds result;
  for (unsigned int d = 0; d < 3; ++d) {
    result.lower[d] = lower[d] - margin;
    result.upper[d] = upper[d] + margin;
  }
  return result;
}

void visit_enclosing(const std::vector<Bounds> &boxes, const std::size_t n,
                     const std::function<Place(std::size_t)> &place,
                     const std::function<void(std::size_t, std::size_t)> &visit)
{
  namespace geometry = boost::geometry;
  using Point = geometry::model::point<double, 3, geometry::cs::cartesian>;
  using Entry = std::pair<geometry::model::box<Point>, std::size_t>;
  const auto point = [](const Place &x) { return Point(x[0], x[1], x[2]); };

  std::vector<Entry> entries;
  entries.reserve(boxes.size());
  for (const Bounds &box : boxes)
    entries.push_back({{point(box.lower), point(box.upper)}, entries.size()});
  const dealii::RTree<Entry> tree(entries.begin(), entries.end());
  for (std::size_t i = 0; i < n; ++i) {
    entries.clear();
    tree.query(geometry::index::intersects(point(place(i))), std::back_inserter(entries));
    for (const Entry &entry : entries)
      visit(i, entry.second);
  }
}
} // namespace lirk::internal
