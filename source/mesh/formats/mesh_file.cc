#include "mesh/formats/mesh_file.h"

#include <algorithm>
#include <bitset>

namespace lirk::internal
{
namespace
{
struct ShapeFacts {
  unsigned int dim, n_corners;
  const char *vtk_order;
};

const ShapeFacts &facts_of(const ElementShape shape)
{
  static constexpr ShapeFacts facts[] = {
      {0, 1, "0"},
      {1, 2, "0 1 01"},
      {2, 3, "0 1 2 01 12 20"},
      {2, 4, "0 1 2 3 01 12 23 30 0123"},
      {2, 0, ""},
      {3, 4, "0 1 2 3 01 12 20 03 13 23"},
      {3, 8,
       "0 1 2 3 4 5 6 7 01 12 23 30 45 56 67 74 04 15 26 37 0374 1265 0154 3267 0123 4567 "
       "01234567"},
      {3, 0, ""}};
  return facts[static_cast<unsigned int>(shape)];
}
} // namespace

unsigned int dimension_of(const ElementShape shape)
{
  return facts_of(shape).dim;
}

unsigned int n_corners_of(const ElementShape shape)
{
  return facts_of(shape).n_corners;
}

ElementType::ElementType(const ElementShape shape, const std::size_t n_nodes,
                         const std::string_view order, const unsigned int degree)
    : shape(shape)
{
  std::vector<std::bitset<8>> words(1);
  for (const char c : order.empty() ? facts_of(shape).vtk_order : order)
    if (c == ' ')
      words.emplace_back();
    else
      words.back().set(c - '0');

  std::size_t n_with_edges = 0;
  for (const auto &word : words)
    n_with_edges += word.count() == 1 ? 1 : word.count() == 2 ? degree - 1 : 0;
  const std::size_t n_on_edge = n_nodes >= n_with_edges ? degree - 1 : 0;
  const std::size_t n_on_face = degree == 2 && n_nodes == words.size() ? 1 : 0;
  for (const auto &word : words)
    places.insert(places.end(),
                  word.count() == 1   ? 1
                  : word.count() == 2 ? n_on_edge
                                      : n_on_face,
                  static_cast<std::uint8_t>(word.to_ulong()));
  places.resize(n_nodes);
}

std::size_t MeshFile::add_element(const ElementType &type, const std::vector<Tag> &tags)
{
  const auto known = std::find_if(types.begin(), types.end(), [&](const ElementType &other) {
    return other.shape == type.shape && other.places == type.places;
  });
  elements.push_back({static_cast<std::size_t>(known - types.begin()), element_nodes.size()});
  if (known == types.end())
    types.push_back(type);
  element_nodes.insert(element_nodes.end(), tags.begin(), tags.end());
  return elements.size() - 1;
}

std::size_t MeshFile::add_side(const std::size_t element, const std::string_view corners)
{
  const auto &places = types[elements[element].type].places;
  std::vector<Tag> tags;
  for (const char corner : corners)
    for (std::size_t k = 0; k < places.size(); ++k)
      if (places[k] == 1U << (corner - '0'))
        tags.push_back(element_nodes[elements[element].first_node + k]);
  const ElementShape shape = tags.size() == 2   ? ElementShape::line
                             : tags.size() == 3 ? ElementShape::triangle
                             : tags.size() == 4 ? ElementShape::quadrilateral
                                                : ElementShape::point;
  return add_element({shape, tags.size()}, tags);
}

unsigned int MeshFile::dimension() const
{
  unsigned int dim = 0;
  for (const ElementType &type : types)
    dim = std::max(dim, dimension_of(type.shape));
  return dim;
}

std::int64_t number_in_gmsh_name(const std::string &name)
{
  const std::size_t n_letters = name.find_last_not_of("0123456789") + 1;
  const std::string start = name.substr(0, n_letters), digits = name.substr(n_letters);
  for (const char *entity : {"Point", "Line", "Curve", "Surface", "Volume"})
    if (start == std::string("Physical") + entity && !digits.empty() && digits.size() < 10)
      return std::stol(digits);
  return MeshFile::Group::no_number;
}
} // namespace lirk::internal
