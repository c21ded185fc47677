#include "mesh/file_cells.h"

#include "base/message.h"
#include "mesh/quadratic_cell.h"

#include <algorithm>
#include <bitset>
#include <cmath>
#include <optional>
#include <utility>

namespace lirk::internal
{
namespace
{
/// Finds a point within a small distance, among points that are sorted along an oblique line.
class PointFinder
{
public:
  PointFinder(const std::vector<CoarseMesh::Vertex> &points, const double tolerance)
      : points(points), tolerance(tolerance)
  {
    for (unsigned int i = 0; i < points.size(); ++i)
      sorted.emplace_back(key(points[i]), i);
    std::sort(sorted.begin(), sorted.end());
  }

  std::optional<unsigned int> find(const CoarseMesh::Vertex &x) const
  {
    for (auto entry =
             std::lower_bound(sorted.begin(), sorted.end(), std::pair(key(x) - 2 * tolerance, 0U));
         entry != sorted.end() && entry->first <= key(x) + 2 * tolerance; ++entry)
      if (distance_between(points[entry->second], x) <= tolerance)
        return entry->second;
    return std::nullopt;
  }

private:
  static double key(const CoarseMesh::Vertex &x) { return x[0] + 0.754878 * x[1] + 0.56984 * x[2]; }

  const std::vector<CoarseMesh::Vertex> &points;
  const double tolerance;
  std::vector<std::pair<double, unsigned int>> sorted;
};

/// The value at 1/2 of the polynomial through equidistant @p points from 0 to 1.
CoarseMesh::Vertex middle_of_curve(const std::vector<CoarseMesh::Vertex> &points)
{
  const int degree = static_cast<int>(points.size()) - 1;
  CoarseMesh::Vertex middle{};
  for (int i = 0; i <= degree; ++i) {
    double weight = 1;
    for (int j = 0; j <= degree; ++j)
      weight *= j == i ? 1 : (degree / 2. - j) / (i - j);
    for (unsigned int d = 0; d < 3; ++d)
      middle[d] += weight * points[i][d];
  }
  return middle;
}

class FileConversion
{
public:
  FileConversion(const MeshFile &file, const unsigned int dim, const std::string &origin)
      : file(file), origin(origin)
  {
    mesh.dim = dim;
  }

  CoarseMesh run(const bool curved)
  {
    for (const std::string &warning : file.warnings)
      warn(warning);
    if (file.is_one_partition)
      warn("is one piece of a partitioned mesh, so its cuts are taken for boundaries. Name the "
           "file of the whole mesh.");
    select_cells();
    for (const MeshFile::Node &node : file.nodes)
      require(positions.emplace(node.tag, &node.position).second, origin, ": the node ", node.tag,
              " is defined twice. Export the mesh again.");
    number_vertices();
    // Many programs write results cell by cell.
    if (file.repeats_nodes || (file.is_numbered_as_in_grid_in && elements.size() > 1 &&
                               mesh.vertices.size() == elements.size() * mesh.n_cell_vertices))
      merge_vertices();
    add_cells();
    flatten_vertices();
    orient_cells(mesh, origin,
                 "Export with smaller cells there; in Gmsh also with Mesh.Smoothing = 10, or "
                 "without Recombine.",
                 file.is_numbered_as_in_grid_in);
    const auto boundary = find_boundary_faces(mesh, origin);
    add_file_groups(file, numbering, boundary, mesh);
    look_for_cuts(boundary);
    if (curved && mesh.dim > 1)
      add_midpoints();
    return std::move(mesh);
  }

private:
  void warn(const std::string &remark) { mesh.warnings.push_back(origin + " " + remark); }

  void select_cells()
  {
    const unsigned int dim = mesh.dim;
    require(file.dimension() <= dim, origin, " holds a ", file.dimension(),
            "D mesh, but Mesh/Dimension is ", dim, ". Change that, or export with 'gmsh -", dim,
            "'.");
    for (std::size_t e = 0; e < file.elements.size(); ++e)
      if (dimension_of(file.shape_of(e)) == dim)
        elements.push_back(e);
    require(!elements.empty(), origin, " has no ", dim, "D cells, but Mesh/Dimension is ", dim,
            ". Change that, or export with 'gmsh -", dim, "'.", missing_group_hint(dim),
            mesh.warnings.empty() ? "" : " " + mesh.warnings[0]);

    const ElementShape shape = file.shape_of(elements[0]);
    for (const std::size_t e : elements)
      require(n_corners_of(file.shape_of(e)) > 0, origin,
              dim == 2 ? " has polygons. Export only triangles or only quadrilaterals."
                       : " has prisms or pyramids, or other polyhedra. Export only tetrahedra (no "
                         "Recombine), or only hexahedra (Mesh.SubdivisionAlgorithm = 2).");
    for (const std::size_t e : elements)
      require(file.shape_of(e) == shape, origin, " mixes ",
              dim == 2 ? "triangles and quadrilaterals. Export only triangles (no Recombine), or "
                         "only quadrilaterals (Mesh.SubdivisionAlgorithm = 1)."
                       : "tetrahedra and hexahedra. Export only tetrahedra (no Recombine), or only "
                         "hexahedra (Mesh.SubdivisionAlgorithm = 2).");
    mesh.n_cell_vertices = n_corners_of(shape);
  }

  static std::string missing_group_hint(const unsigned int dim)
  {
    constexpr std::array<const char *, 4> entity = {"Point", "Curve", "Surface", "Volume"};
    return text(" Once there are physical groups, Gmsh saves nothing else, so the domain needs a "
                "Physical ",
                entity[dim], " too.");
  }

  const CoarseMesh::Vertex &position_of(const MeshFile::Tag tag) const
  {
    const auto node = positions.find(tag);
    require(node != positions.end(), origin, ": an element uses the node ", tag,
            ", which is not defined. Export the mesh again.");
    for (const double x : *node->second)
      require(std::abs(x) <= max_coordinate, origin, ": a node has the coordinate ", x,
              ", but coordinates must be finite and at most ", max_coordinate, " in size.");
    return *node->second;
  }

  /// In the file's order.
  std::array<MeshFile::Tag, 8> corners_of(const std::size_t e) const
  {
    const auto &places = file.types[file.elements[e].type].places;
    std::array<MeshFile::Tag, 8> tags{};
    for (std::size_t k = 0; k < places.size(); ++k)
      if (std::bitset<8>(places[k]).count() == 1)
        tags[std::bitset<8>(places[k] - 1).count()] =
            file.element_nodes[file.elements[e].first_node + k];
    return tags;
  }

  void number_vertices()
  {
    for (const std::size_t e : elements) {
      const auto tags = corners_of(e);
      for (unsigned int v = 0; v < mesh.n_cell_vertices; ++v) {
        if (numbering.vertices.try_emplace(tags[v], mesh.vertices.size()).second)
          mesh.vertices.push_back(position_of(tags[v]));
        const double length = distance_between(position_of(tags[0]), position_of(tags[v]));
        if (length > 0)
          tolerance = std::min(tolerance, 1e-4 * length);
      }
    }
    if (!file.is_numbered_as_in_grid_in)
      return;
    mesh.vertices.clear();
    for (const MeshFile::Node &node : file.nodes)
      if (const auto entry = numbering.vertices.find(node.tag); entry != numbering.vertices.end()) {
        entry->second = mesh.vertices.size();
        mesh.vertices.push_back(node.position);
      }
  }

  void merge_vertices()
  {
    const std::vector<CoarseMesh::Vertex> all = std::exchange(mesh.vertices, {});
    const PointFinder finder(all, tolerance);
    std::unordered_map<unsigned int, unsigned int> merged;
    for (const MeshFile::Node &node : file.nodes)
      if (const auto first = finder.find(node.position)) {
        const auto [entry, is_new] = merged.try_emplace(*first, mesh.vertices.size());
        if (is_new)
          mesh.vertices.push_back(all[*first]);
        numbering.vertices[node.tag] = entry->second;
      }
  }

  void add_cells()
  {
    const std::string order = mesh.has_simplices() || mesh.dim == 1 ? "0123"
                              : mesh.dim == 2                       ? file.quadrilateral_corners
                                                                    : file.hexahedron_corners;
    // Gmsh's format 2.2 repeats an element for each of its physical groups.
    std::map<CoarseMesh::Cell, unsigned int> seen;
    for (const std::size_t e : elements) {
      const auto tags = corners_of(e);
      CoarseMesh::Cell cell{};
      for (unsigned int v = 0; v < mesh.n_cell_vertices; ++v)
        cell[order[v] - '0'] = numbering.vertices.at(tags[v]);
      const auto [entry, is_new] = seen.try_emplace(part_key(cell, 0xFF), mesh.cells.size());
      if (is_new)
        mesh.cells.push_back(cell);
      numbering.cells[e] = entry->second;
      require(mesh.cells.size() <= max_coarse_cells, origin, " has more than ", max_coarse_cells,
              " cells. Export a coarser mesh and use Mesh/Global refinements.");
    }
  }

  /// Drop the coordinates beyond the dimension, which must be constant.
  void flatten_vertices()
  {
    std::array<double, 3> spread{};
    for (const CoarseMesh::Vertex &vertex : mesh.vertices)
      for (unsigned int d = 0; d < 3; ++d)
        spread[d] = std::max(spread[d], std::abs(vertex[d] - mesh.vertices[0][d]));
    const double size = *std::max_element(spread.begin(), spread.end());
    for (unsigned int d = mesh.dim; d < 3; ++d) {
      const bool is_flat = spread[d] <= 1e-8 * size;
      const std::string fault = text("xyz"[d], " varies by ", spread[d]);
      require(is_flat || (file.may_be_projected && has_valid_projection()), origin, ": ", fault,
              ". Export a mesh that lies ",
              mesh.dim == 1 ? "on the x axis." : "in a plane of constant z.",
              missing_group_hint(mesh.dim + 1));
      if (!is_flat)
        warn(text("is not flat: ", fault, ", but is ignored."));
    }
    for (CoarseMesh::Vertex &vertex : mesh.vertices)
      std::fill(vertex.begin() + mesh.dim, vertex.end(), 0);
  }

  bool has_valid_projection() const
  {
    CoarseMesh flat = mesh;
    for (CoarseMesh::Vertex &vertex : flat.vertices)
      std::fill(vertex.begin() + mesh.dim, vertex.end(), 0);
    try {
      orient_cells(flat, origin, "");
      return !find_boundary_faces(flat, origin).empty();
    } catch (const ExcInvalidInput &) {
      return false;
    }
  }

  void look_for_cuts(const std::set<CoarseMesh::Face> &boundary)
  {
    std::vector<CoarseMesh::Vertex> points = mesh.vertices;
    std::sort(points.begin(), points.end());
    if (std::adjacent_find(points.begin(), points.end()) != points.end()) {
      warn("has distinct nodes at one place, so the domain is cut there. To join its parts, use "
           "Coherence in Gmsh.");
      return;
    }
    const PointFinder finder(points, tolerance);
    for (const CoarseMesh::Face &face : boundary)
      if (mesh.dim > 1 &&
          finder.find(middle_of_curve({mesh.vertices[face[0]], mesh.vertices[face[1]]}))) {
        warn("has hanging nodes, so the domain is cut there. Export the mesh before its local "
             "refinement.");
        return;
      }
  }

  /// Note the middles of an element's edges and faces and its centre, unless it is straight.
  void add_midpoints_of(const std::size_t e, bool &has_higher_order)
  {
    const auto &places = file.types[file.elements[e].type].places;
    std::map<unsigned int, std::vector<CoarseMesh::Vertex>> parts;
    for (std::size_t k = 0; k < places.size(); ++k)
      if (std::bitset<8>(places[k]).count() > 1)
        parts[places[k]].push_back(
            position_of(file.element_nodes[file.elements[e].first_node + k]));
    const auto tags = corners_of(e);
    CoarseMesh::Cell corners{};
    for (unsigned int v = 0; v < mesh.n_cell_vertices; ++v)
      corners[v] = numbering.vertices.at(tags[v]);

    std::map<CoarseMesh::Cell, CoarseMesh::Vertex> midpoints;
    bool is_curved = false;
    for (auto &[part, points] : parts) {
      const CoarseMesh::Cell key = part_key(corners, part);
      for (CoarseMesh::Vertex &point : points)
        std::fill(point.begin() + mesh.dim, point.end(), 0);
      const bool is_of_higher_order = points.size() > 1;
      if (is_of_higher_order) {
        // The weights of the two ends are equal, so the edge's direction does not matter.
        points.insert(points.begin(), mesh.vertices[key[0]]);
        points.push_back(mesh.vertices[key[1]]);
      }
      midpoints[key] = middle_of_curve(points);
      if (is_off_centre(mesh, key, midpoints[key])) {
        is_curved = true;
        has_higher_order = has_higher_order || is_of_higher_order;
      }
    }
    if (is_curved)
      mesh.midpoints.merge(midpoints);
  }

  void add_midpoints()
  {
    bool has_higher_order = false;
    for (const std::size_t e : elements)
      add_midpoints_of(e, has_higher_order);
    if (has_higher_order)
      warn("has elements of third or higher order. Their edges are read as parabolas.");
    if (const std::size_t n = straighten_folded_cells(mesh); n > 0)
      warn(text("has curved cells that fold over, ", n,
                " in all. Their edges are made straight. In Gmsh, Mesh.HighOrderOptimize = 1 "
                "mends such cells."));
  }

  const MeshFile &file;
  const std::string &origin;
  /// Those that are cells.
  std::vector<std::size_t> elements;
  std::unordered_map<MeshFile::Tag, const CoarseMesh::Vertex *> positions;
  FileNumbering numbering;
  /// Points that are closer than this are at one place.
  double tolerance = max_coordinate;
  CoarseMesh mesh;
};
} // namespace

CoarseMesh mesh_of_file(const MeshFile &file, const unsigned int dim, const bool curved,
                        const std::string &origin)
{
  return FileConversion(file, dim, origin).run(curved);
}
} // namespace lirk::internal
