#include "mesh/geometry.h"

#include "base/message.h"

#include <algorithm>
#include <cmath>

namespace lirk::internal
{
namespace
{
void require_star_length(const double length, const char *key)
{
  require(length > 0 && length <= max_coordinate, "Mesh/", key, " is ", length,
          ", but must be positive and at most ", max_coordinate, ".");
}

/// Replace a 2D mesh by one layer of cells between z = -height / 2 and z = height / 2.
void extrude_to_prism(CoarseMesh &mesh, const double height)
{
  const unsigned int n = mesh.vertices.size();
  mesh.vertices.resize(2 * mesh.vertices.size());
  for (unsigned int v = 0; v < n; ++v) {
    mesh.vertices[v][2] = -height / 2;
    mesh.vertices[v + n] = {mesh.vertices[v][0], mesh.vertices[v][1], height / 2};
  }
  std::vector<CoarseMesh::Cell> cells;
  for (CoarseMesh::Cell c : mesh.cells)
    if (mesh.has_simplices()) {
      // Cutting by the order of the indices makes neighbours agree on each diagonal.
      std::sort(c.begin(), c.begin() + 3);
      cells.push_back({c[0], c[1], c[2], c[2] + n});
      cells.push_back({c[0], c[1], c[1] + n, c[2] + n});
      cells.push_back({c[0], c[0] + n, c[1] + n, c[2] + n});
    } else
      cells.push_back({c[0], c[1], c[2], c[3], c[0] + n, c[1] + n, c[2] + n, c[3] + n});
  mesh.cells = cells;
  mesh.n_cell_vertices = mesh.has_simplices() ? 4 : 8;
  mesh.dim = 3;
}

template <typename Number>
std::vector<Number> one_per_direction(const std::vector<Number> &values, const Number fallback,
                                      const unsigned int dim, const char *key)
{
  require(values.size() <= 1 || values.size() == dim, "Mesh/", key, " has ", values.size(),
          " entries, but Mesh/Dimension is ", dim,
          ". Give one for each direction, or one for all.");
  return values.size() == dim ? values
                              : std::vector<Number>(dim, values.empty() ? fallback : values[0]);
}

/// The vertices of a box, counted with x running fastest.
struct BoxLattice {
  std::vector<unsigned int> n_cells;

  unsigned int stride(const unsigned int d) const
  {
    unsigned int product = 1;
    for (unsigned int e = 0; e < d; ++e)
      product *= n_cells[e] + 1;
    return product;
  }

  unsigned int index(const unsigned int vertex, const unsigned int d) const
  {
    return vertex / stride(d) % (n_cells[d] + 1);
  }
};

/// Fill the lattice cell whose lowest vertex is @p first.
void add_box_cells(const BoxLattice &lattice, const unsigned int first, CoarseMesh &mesh)
{
  CoarseMesh::Cell cell = {first};
  if (mesh.has_simplices()) {
    // One simplex for each path along the edges to the opposite corner. Opposite faces then match.
    std::array<unsigned int, 3> path = {0, 1, 2};
    do {
      for (unsigned int d = 0; d < mesh.dim; ++d)
        cell[d + 1] = cell[d] + lattice.stride(path[d]);
      mesh.cells.push_back(cell);
    } while (std::next_permutation(path.begin(), path.begin() + mesh.dim));
  } else {
    for (unsigned int d = 0; d < mesh.dim; ++d)
      for (unsigned int v = 0; v < 1U << d; ++v)
        cell[v + (1U << d)] = cell[v] + lattice.stride(d);
    mesh.cells.push_back(cell);
  }
}

void colour_box_faces(const BoxLattice &lattice, CoarseMesh &mesh)
{
  const unsigned int n_face_vertices = mesh.has_simplices() ? mesh.dim : mesh.n_cell_vertices / 2;
  std::vector<unsigned int> face;
  for (const CoarseMesh::Cell &cell : mesh.cells)
    for (unsigned int id = 0; id < 2 * mesh.dim; ++id) {
      face.clear();
      for (unsigned int v = 0; v < mesh.n_cell_vertices; ++v)
        if (lattice.index(cell[v], id / 2) == id % 2 * lattice.n_cells[id / 2])
          face.push_back(cell[v]);
      if (face.size() == n_face_vertices)
        mesh.boundary_ids[face_key(face)] = id;
    }
}
} // namespace

CoarseMesh make_star(const MeshDescription &description, const unsigned int dim)
{
  require(dim > 1, "Mesh/Geometry = star needs Mesh/Dimension 2 or 3. For an interval, use box.");
  const unsigned int n = description.n_star_points;
  constexpr unsigned int max_points = 1000;
  require(n >= 3 && n <= max_points, "Mesh/Star points is ", n, ", but must be from 3 to ",
          max_points, ".");
  const double radius = description.radius;
  require_star_length(radius, "Radius");
  const double inner_radius =
      description.inner_radius == 0 ? radius / std::sqrt(3.) : description.inner_radius;
  require(inner_radius > 0 && inner_radius <= radius, "Mesh/Inner radius is ", inner_radius,
          ", but must be from 0 to Mesh/Radius, which is ", radius, ".");

  CoarseMesh mesh;
  mesh.dim = 2;
  mesh.n_cell_vertices = description.simplices ? 3 : 4;
  for (unsigned int k = 0; k < 2 * n; ++k) {
    const double r = k % 2 == 0 ? radius : inner_radius, angle = dealii::numbers::PI * k / n;
    mesh.vertices.push_back({r * std::sin(angle), r * std::cos(angle), 0});
  }
  mesh.vertices.push_back({0, 0, 0});
  const unsigned int center = 2 * n;
  for (unsigned int tip = 0; tip < 2 * n; tip += 2) {
    const unsigned int right = tip + 1, left = (tip + 2 * n - 1) % (2 * n);
    if (description.simplices) {
      mesh.cells.push_back({center, right, left});
      mesh.cells.push_back({tip, left, right});
    } else
      mesh.cells.push_back({center, right, left, tip});
  }
  if (dim == 3) {
    require_star_length(description.height, "Height");
    extrude_to_prism(mesh, description.height);
  }
  orient_cells(mesh, "Mesh/Geometry = star",
               "Bring Mesh/Radius, Mesh/Inner radius and Mesh/Height closer to 1.");
  return mesh;
}

CoarseMesh make_box(const MeshDescription &description, const unsigned int dim)
{
  const auto lower = one_per_direction(description.lower_corner, 0., dim, "Lower corner");
  const auto upper = one_per_direction(description.upper_corner, 1., dim, "Upper corner");
  const BoxLattice lattice{one_per_direction(description.subdivisions, 1U, dim, "Subdivisions")};

  double n_cells = 1;
  for (unsigned int d = 0; d < dim; ++d) {
    require(lower[d] < upper[d] && std::isfinite(upper[d] - lower[d]),
            "Mesh/Lower corner must be below Mesh/Upper corner, and both finite, but in ", "xyz"[d],
            " they are ", lower[d], " and ", upper[d], ".");
    require(lattice.n_cells[d] > 0, "Mesh/Subdivisions is 0 in ", "xyz"[d],
            ", but must be at least 1.");
    n_cells *= lattice.n_cells[d] * (description.simplices ? d + 1. : 1.);
  }
  require(n_cells <= max_coarse_cells, "Mesh/Subdivisions asks for ", n_cells,
          " coarse cells, but the limit is ", max_coarse_cells,
          ". Use fewer, and Mesh/Global refinements.");

  CoarseMesh mesh;
  mesh.dim = dim;
  mesh.n_cell_vertices = description.simplices ? dim + 1 : 1U << dim;
  mesh.vertices.resize(lattice.stride(dim));
  for (unsigned int v = 0; v < mesh.vertices.size(); ++v) {
    bool starts_cell = true;
    for (unsigned int d = 0; d < dim; ++d) {
      const unsigned int i = lattice.index(v, d), n = lattice.n_cells[d];
      mesh.vertices[v][d] = i == n ? upper[d] : lower[d] + (upper[d] - lower[d]) * i / n;
      starts_cell = starts_cell && i < n;
    }
    if (starts_cell)
      add_box_cells(lattice, v, mesh);
  }
  colour_box_faces(lattice, mesh);
  orient_cells(mesh, "Mesh/Geometry = box", "Move Mesh/Lower corner and Mesh/Upper corner apart.");
  return mesh;
}
} // namespace lirk::internal
