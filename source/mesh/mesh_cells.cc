#include "mesh/mesh_cells.h"

#include "base/message.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace lirk::internal
{
namespace
{
using Vector3 = CoarseMesh::Vertex;

/// The determinant of the first @p dim vectors, each scaled to length one; 0 if one vanishes.
double scaled_determinant(std::array<Vector3, 3> edges, const unsigned int dim)
{
  for (unsigned int d = 0; d < 3; ++d) {
    if (d >= dim) {
      edges[d] = {};
      edges[d][d] = 1;
    }
    const double length = std::hypot(edges[d][0], edges[d][1], edges[d][2]);
    if (length < 1 / max_coordinate)
      return 0;
    for (double &x : edges[d])
      x /= length;
  }
  return triple_product(edges[0], edges[1], edges[2]);
}

double corner_jacobian(const CoarseMesh &mesh, const CoarseMesh::Cell &cell,
                       const unsigned int corner)
{
  std::array<Vector3, 3> edges{};
  for (unsigned int d = 0; d < mesh.dim; ++d) {
    const unsigned int from = mesh.has_simplices() ? 0 : corner & ~(1U << d);
    const unsigned int to = mesh.has_simplices() ? d + 1 : corner | (1U << d);
    edges[d] = vector_between(mesh.vertices[cell[from]], mesh.vertices[cell[to]]);
  }
  return scaled_determinant(edges, mesh.dim);
}

std::string cell_position(const CoarseMesh &mesh, const CoarseMesh::Cell &cell)
{
  const Vector3 center = mean_vertex(mesh, cell.data(), mesh.n_cell_vertices);
  std::string position;
  for (unsigned int d = 0; d < mesh.dim; ++d)
    position += text(d == 0 ? "(" : ", ", center[d]);
  return position + ")";
}

std::vector<unsigned int> vertices_of_face(const CoarseMesh &mesh, const CoarseMesh::Cell &cell,
                                           const unsigned int face)
{
  std::vector<unsigned int> vertices;
  for (unsigned int v = 0; v < mesh.n_cell_vertices; ++v)
    if (mesh.has_simplices() ? v != face : ((v >> (face / 2)) & 1U) == face % 2)
      vertices.push_back(cell[v]);
  return vertices;
}

/// Which side of a face, given as vertices_of_face() returns it, the centre of @p cell is on.
bool is_in_front(const CoarseMesh &mesh, const std::vector<unsigned int> &face,
                 const CoarseMesh::Cell &cell)
{
  const auto edge = [&](const unsigned int from, const unsigned int to) {
    return vector_between(mesh.vertices[face[from]], mesh.vertices[face[to]]);
  };
  std::array<Vector3, 3> edges{};
  edges[0] = vector_between(mean_vertex(mesh, face.data(), face.size()),
                            mean_vertex(mesh, cell.data(), mesh.n_cell_vertices));
  // The diagonals give the mean normal of a quadrilateral that is not planar.
  if (mesh.dim > 1)
    edges[1] = edge(0, face.size() - 1);
  if (mesh.dim > 2)
    edges[2] = edge(1, 2);
  return scaled_determinant(edges, mesh.dim) > 0;
}
} // namespace

CoarseMesh::Face face_key(const std::vector<unsigned int> &vertices)
{
  CoarseMesh::Face key;
  key.fill(std::numeric_limits<unsigned int>::max());
  std::partial_sort_copy(vertices.begin(), vertices.end(), key.begin(), key.end());
  return key;
}

CoarseMesh::Cell part_key(const CoarseMesh::Cell &cell, const unsigned int part)
{
  CoarseMesh::Cell key{};
  for (unsigned int v = 0; v < key.size(); ++v)
    key[v] = (part >> v & 1) != 0 ? cell[v] : std::numeric_limits<unsigned int>::max();
  std::sort(key.begin(), key.end());
  return key;
}

Vector3 vector_between(const Vector3 &from, const Vector3 &to)
{
  return {to[0] - from[0], to[1] - from[1], to[2] - from[2]};
}

double triple_product(const Vector3 &a, const Vector3 &b, const Vector3 &c)
{
  return a[0] * (b[1] * c[2] - b[2] * c[1]) - a[1] * (b[0] * c[2] - b[2] * c[0]) +
         a[2] * (b[0] * c[1] - b[1] * c[0]);
}

Vector3 mean_vertex(const CoarseMesh &mesh, const unsigned int *indices, const std::size_t n)
{
  Vector3 mean{};
  for (std::size_t v = 0; v < n; ++v)
    for (unsigned int d = 0; d < 3; ++d)
      mean[d] += mesh.vertices[indices[v]][d] / n;
  return mean;
}

void orient_cells(CoarseMesh &mesh, const std::string &origin, const std::string &advice,
                  const bool mirrors_as_grid_in)
{
  for (const Vector3 &vertex : mesh.vertices)
    for (const double x : vertex)
      require(std::abs(x) <= max_coordinate, origin, ": a vertex has the coordinate ", x,
              ", but coordinates must be finite and at most ", max_coordinate, " in size.");

  constexpr double flat = 1e-10;
  const unsigned int n_corners = mesh.has_simplices() ? 1 : mesh.n_cell_vertices;
  for (CoarseMesh::Cell &cell : mesh.cells) {
    if (corner_jacobian(mesh, cell, 0) < 0) {
      if (mesh.has_simplices() || (mirrors_as_grid_in && mesh.dim == 2))
        std::swap(cell[1], cell[2]);
      else if (mirrors_as_grid_in && mesh.dim == 3)
        for (const unsigned int v : {0, 1, 4, 5})
          std::swap(cell[v], cell[v + 2]);
      else
        for (unsigned int v = 0; v < mesh.n_cell_vertices; v += 2)
          std::swap(cell[v], cell[v + 1]);
    }
    for (unsigned int corner = 0; corner < n_corners; ++corner)
      if (corner_jacobian(mesh, cell, corner) < flat)
        throw ExcInvalidInput(text(origin, ": the cell at ", cell_position(mesh, cell),
                                   " is degenerate (flat, twisted or not convex). ", advice));
  }
}

std::set<CoarseMesh::Face> find_boundary_faces(const CoarseMesh &mesh, const std::string &origin)
{
  struct Side {
    CoarseMesh::Face key;
    unsigned int cell, face;
  };
  const unsigned int n_faces = mesh.has_simplices() ? mesh.dim + 1 : 2 * mesh.dim;
  std::vector<Side> sides;
  sides.reserve(mesh.cells.size() * n_faces);
  for (unsigned int c = 0; c < mesh.cells.size(); ++c)
    for (unsigned int f = 0; f < n_faces; ++f)
      sides.push_back({face_key(vertices_of_face(mesh, mesh.cells[c], f)), c, f});
  std::sort(sides.begin(), sides.end(), [](const Side &a, const Side &b) { return a.key < b.key; });

  std::set<CoarseMesh::Face> boundary;
  for (std::size_t first = 0, end = 0; first < sides.size(); first = end) {
    while (end < sides.size() && sides[end].key == sides[first].key)
      ++end;
    if (end - first == 1) {
      boundary.insert(boundary.end(), sides[first].key);
      continue;
    }
    const CoarseMesh::Cell &cell = mesh.cells[sides[first].cell];
    const auto face = vertices_of_face(mesh, cell, sides[first].face);
    if (end - first > 2 ||
        is_in_front(mesh, face, cell) == is_in_front(mesh, face, mesh.cells[sides[first + 1].cell]))
      throw ExcInvalidInput(text(origin, ": the cell at ", cell_position(mesh, cell),
                                 " overlaps a neighbour. Mesh each part of the domain once; in "
                                 "Gmsh, BooleanFragments splits parts that overlap."));
  }
  return boundary;
}
} // namespace lirk::internal
