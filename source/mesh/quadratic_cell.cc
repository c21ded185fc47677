#include "mesh/quadratic_cell.h"

#include <algorithm>
#include <cmath>

namespace lirk::internal
{
namespace
{
/// The corners of a cube that have the coordinate 1 in each direction.
constexpr std::array<unsigned int, 3> upper_corners = {0xAA, 0xCC, 0xF0};

/// The corners of each edge, then of each face, then of the cell, as far as these have nodes.
std::vector<unsigned int> parts_with_midpoints(const CoarseMesh &mesh)
{
  if (mesh.has_simplices())
    return mesh.dim == 2 ? std::vector{3U, 5U, 6U} : std::vector{3U, 5U, 6U, 9U, 10U, 12U};
  if (mesh.dim == 2)
    return {0x3, 0xC, 0x5, 0xA, 0xF};
  return {0x03, 0x0C, 0x30, 0xC0, 0x05, 0x0A, 0x50, 0xA0, 0x11, 0x22,
          0x44, 0x88, 0x55, 0xAA, 0x33, 0xCC, 0x0F, 0xF0, 0xFF};
}

/// It depends on the part alone, so that neighbours agree on what is straight.
double straightness_tolerance(const CoarseMesh &mesh, const CoarseMesh::Cell &key)
{
  return 1e-6 * distance_between(mesh.vertices[key[0]], mesh.vertices[key[1]]);
}
} // namespace

QuadraticCell::QuadraticCell(const CoarseMesh &mesh, const CoarseMesh::Cell &cell)
    : dim(mesh.dim), n_corners(mesh.n_cell_vertices), is_simplex(mesh.has_simplices()),
      origin(mesh.vertices[cell[0]])
{
  for (unsigned int v = 0; v < n_corners; ++v)
    terms.push_back({1U << v, vector_between(origin, mesh.vertices[cell[v]])});
  // Each term adds what the earlier ones miss, and leaves their points in place.
  for (const unsigned int part : parts_with_midpoints(mesh))
    if (const auto entry = mesh.midpoints.find(part_key(cell, part)); entry != mesh.midpoints.end())
      if (const Vector so_far = position(middle_of(part));
          distance_between(so_far, entry->second) > straightness_tolerance(mesh, entry->first))
        terms.push_back({part, vector_between(so_far, entry->second)});
}

QuadraticCell::Vector QuadraticCell::middle_of(const unsigned int part) const
{
  Vector middle{};
  for (unsigned int d = 0; d < dim; ++d)
    if (is_simplex)
      middle[d] = (part >> (d + 1) & 1) / 2.;
    else
      middle[d] = (part & upper_corners[d]) == 0 ? 0 : (part & ~upper_corners[d]) == 0 ? 1 : 0.5;
  return middle;
}

std::array<QuadraticCell::Vector, 4> QuadraticCell::evaluate(const Vector &x) const
{
  std::array<Vector, 4> result{};
  for (const Term &term : terms) {
    // The shape function and its derivatives, built up as a product of linear factors.
    std::array<double, 4> shape = {1, 0, 0, 0};
    const auto multiply = [&](const double value, const Vector &gradient) {
      for (unsigned int d = 0; d < dim; ++d)
        shape[d + 1] = shape[d + 1] * value + shape[0] * gradient[d];
      shape[0] *= value;
    };
    unsigned int n_factors = 0;
    if (is_simplex && (term.part & 1) != 0) {
      multiply(1 - x[0] - x[1] - x[2], {-1, -1, -1});
      ++n_factors;
    }
    for (unsigned int d = 0; d < dim; ++d)
      for (const bool is_upper : {false, true}) {
        const unsigned int corners = is_simplex ? (is_upper ? 2U << d : 0)
                                     : is_upper ? upper_corners[d]
                                                : ~upper_corners[d];
        if ((term.part & corners) == 0)
          continue;
        Vector gradient{};
        gradient[d] = is_upper ? 1 : -1;
        multiply(is_upper ? x[d] : 1 - x[d], gradient);
        ++n_factors;
      }
    const double scale = 1U << 2 * (n_factors - (is_simplex ? 1 : dim));
    for (unsigned int k = 0; k <= dim; ++k)
      for (unsigned int d = 0; d < dim; ++d)
        result[k][d] += scale * shape[k] * term.weight[d];
  }
  if (dim == 2)
    result[3][2] = 1;
  return result;
}

QuadraticCell::Vector QuadraticCell::position(const Vector &reference) const
{
  const Vector x = evaluate(reference)[0];
  return {origin[0] + x[0], origin[1] + x[1], origin[2] + x[2]};
}

QuadraticCell::Vector QuadraticCell::nearest_inside(Vector x) const
{
  for (double &coordinate : x)
    coordinate = std::clamp(coordinate, 0., 1.);
  if (const double sum = x[0] + x[1] + x[2]; is_simplex && sum > 1)
    for (double &coordinate : x)
      coordinate /= sum;
  return x;
}

QuadraticCell::Vector QuadraticCell::reference(const Vector &position) const
{
  const Vector target = vector_between(origin, position);
  Vector x{};
  std::fill_n(x.begin(), dim, is_simplex ? 1. / n_corners : 0.5);
  // Newton's method stays inside the cell, since the map may fold just outside it.
  for (unsigned int iteration = 0; iteration < 100; ++iteration) {
    const auto [value, a, b, c] = evaluate(x);
    const double jacobian = triple_product(a, b, c);
    if (!(jacobian > 0))
      break;
    const Vector r = vector_between(value, target), before = x;
    x = nearest_inside({x[0] + triple_product(r, b, c) / jacobian,
                        x[1] + triple_product(a, r, c) / jacobian,
                        x[2] + triple_product(a, b, r) / jacobian});
    if (distance_between(before, x) < 1e-12)
      break;
  }
  return x;
}

bool QuadraticCell::is_folded() const
{
  constexpr unsigned int n = 6;
  for (unsigned int i = 0; i <= n; ++i)
    for (unsigned int j = 0; j <= n; ++j)
      for (unsigned int k = 0; k <= (dim == 3 ? n : 0) && (!is_simplex || i + j + k <= n); ++k) {
        const auto [value, a, b, c] = evaluate({1. * i / n, 1. * j / n, 1. * k / n});
        if (!(triple_product(a, b, c) > 0))
          return true;
      }
  return false;
}

bool is_off_centre(const CoarseMesh &mesh, const CoarseMesh::Cell &key,
                   const CoarseMesh::Vertex &point)
{
  const auto n = std::count_if(key.begin(), key.end(),
                               [&](const unsigned int v) { return v < mesh.vertices.size(); });
  return distance_between(mean_vertex(mesh, key.data(), n), point) >
         straightness_tolerance(mesh, key);
}

std::size_t straighten_folded_cells(CoarseMesh &mesh)
{
  // An edge that becomes straight can fold a neighbour.
  std::size_t n_folded = 0;
  for (bool goes_on = !mesh.midpoints.empty(); goes_on;) {
    goes_on = false;
    for (const CoarseMesh::Cell &cell : mesh.cells)
      if (const QuadraticCell map(mesh, cell); map.is_curved() && map.is_folded()) {
        for (const unsigned int part : parts_with_midpoints(mesh))
          mesh.midpoints.erase(part_key(cell, part));
        ++n_folded;
        goes_on = true;
      }
  }
  return n_folded;
}
} // namespace lirk::internal
