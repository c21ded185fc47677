#include "mesh/file_cells.h"

#include <algorithm>
#include <limits>

namespace lirk::internal
{
namespace
{
/// A group of the file with what it holds of the mesh: boundary faces or cells.
template <typename Member>
struct FoundGroup {
  const MeshFile::Group *source;
  std::set<Member> members{};
  unsigned int number = 0;
};

/// Groups without a number get those after the largest, which is returned.
template <typename Member>
unsigned int number_groups(std::vector<FoundGroup<Member>> &groups, const bool are_boundaries)
{
  // A name must not come to mean the faces that are in no group.
  const auto has_number = [&](const MeshFile::Group &group) {
    return group.number >= (are_boundaries && !group.name.empty() ? 1 : 0) &&
           group.number <= std::int64_t(1) << 31;
  };
  unsigned int largest = 0;
  for (FoundGroup<Member> &group : groups)
    if (has_number(*group.source))
      largest = std::max(largest, group.number = group.source->number);
  for (FoundGroup<Member> &group : groups)
    if (!has_number(*group.source) && !group.members.empty())
      group.number = ++largest;
  return largest;
}

using FaceGroups = std::vector<FoundGroup<CoarseMesh::Face>>;

FaceGroups groups_of_faces(const MeshFile &file, const FileNumbering &numbering,
                           const std::set<CoarseMesh::Face> &boundary, const unsigned int dim)
{
  FaceGroups groups;
  for (const MeshFile::Group &group : file.groups)
    for (const std::size_t e : group.elements) {
      if (dimension_of(file.shape_of(e)) + 1 != dim)
        continue;
      if (groups.empty() || groups.back().source != &group)
        groups.push_back({&group});
      // Its corners are those of its nodes that are vertices, whichever order they are listed in.
      const MeshFile::Element &element = file.elements[e];
      std::vector<unsigned int> vertices;
      for (std::size_t k = 0; k < file.types[element.type].places.size(); ++k)
        if (const auto vertex = numbering.vertices.find(file.element_nodes[element.first_node + k]);
            vertex != numbering.vertices.end())
          vertices.push_back(vertex->second);
      if (vertices.size() == n_corners_of(file.shape_of(e)) &&
          boundary.count(face_key(vertices)) > 0)
        groups.back().members.insert(face_key(vertices));
    }
  return groups;
}

FaceGroups groups_of_nodes(const MeshFile &file, const FileNumbering &numbering,
                           const std::set<CoarseMesh::Face> &boundary)
{
  FaceGroups groups;
  for (const MeshFile::Group &group : file.groups) {
    // With the filler of a face's key.
    std::set<unsigned int> vertices = {std::numeric_limits<unsigned int>::max()};
    for (const MeshFile::Tag tag : group.nodes)
      if (const auto vertex = numbering.vertices.find(tag); vertex != numbering.vertices.end())
        vertices.insert(vertex->second);
    FoundGroup<CoarseMesh::Face> found{&group};
    for (const unsigned int first : vertices)
      for (auto face = boundary.lower_bound({first, 0, 0, 0});
           face != boundary.end() && (*face)[0] == first; ++face)
        if (std::all_of(face->begin(), face->end(),
                        [&](const unsigned int v) { return vertices.count(v) > 0; }))
          found.members.insert(*face);
    if (!found.members.empty())
      groups.push_back(std::move(found));
  }
  return groups;
}

void add_boundary_ids(FaceGroups groups, CoarseMesh &mesh)
{
  unsigned int largest_id = number_groups(groups, true);
  std::map<CoarseMesh::Face, std::set<unsigned int>> numbers_of_faces;
  std::set<CoarseMesh::Face> outside_id_0;
  for (const auto &group : groups)
    if (group.number > 0)
      for (const CoarseMesh::Face &face : group.members) {
        numbers_of_faces[face].insert(group.number);
        if (!group.source->is_part_of_id_0)
          outside_id_0.insert(face);
      }

  // A face has one id, so each combination of groups needs an id that no group has.
  std::map<std::set<unsigned int>, unsigned int> ids;
  for (const auto &[face, numbers] : numbers_of_faces) {
    const auto [entry, is_new] = ids.try_emplace(numbers, *numbers.begin());
    if (is_new && numbers.size() > 1)
      entry->second = ++largest_id;
    mesh.boundary_ids[face] = entry->second;
    if (outside_id_0.count(face) == 0)
      mesh.boundary_groups["0"].insert({0, entry->second});
  }
  for (const auto &group : groups)
    if (group.number > 0)
      for (const CoarseMesh::Face &face : group.members)
        for (const std::string &name : {std::to_string(group.number), group.source->name})
          if (!name.empty())
            mesh.boundary_groups[name].insert(mesh.boundary_ids[face]);
}

/// A cell in several groups belongs to the region of the smallest.
void add_regions(const MeshFile &file, const FileNumbering &numbering, CoarseMesh &mesh)
{
  std::vector<FoundGroup<unsigned int>> groups;
  for (const MeshFile::Group &group : file.groups) {
    FoundGroup<unsigned int> found{&group};
    for (const std::size_t element : group.elements)
      if (const auto cell = numbering.cells.find(element); cell != numbering.cells.end())
        found.members.insert(cell->second);
    if (!found.members.empty())
      groups.push_back(std::move(found));
  }
  number_groups(groups, false);
  std::sort(groups.begin(), groups.end(), [](const auto &a, const auto &b) {
    return std::pair(a.members.size(), a.number) > std::pair(b.members.size(), b.number);
  });
  mesh.regions.resize(mesh.cells.size());
  for (const auto &group : groups) {
    for (const unsigned int cell : group.members)
      mesh.regions[cell] = group.number;
    if (!group.source->name.empty())
      mesh.region_names[group.source->name] = group.number;
  }
}
} // namespace

void add_file_groups(const MeshFile &file, const FileNumbering &numbering,
                     const std::set<CoarseMesh::Face> &boundary, CoarseMesh &mesh)
{
  FaceGroups groups = groups_of_faces(file, numbering, boundary, mesh.dim);
  if (std::all_of(groups.begin(), groups.end(), [](const auto &g) { return g.members.empty(); }))
    groups = groups_of_nodes(file, numbering, boundary);
  if (groups.empty() && mesh.dim == 1 && file.is_numbered_as_in_grid_in)
    for (const CoarseMesh::Cell &cell : mesh.cells)
      if (boundary.count(face_key({cell[1]})) > 0)
        mesh.boundary_ids[face_key({cell[1]})] = 1;
  add_boundary_ids(std::move(groups), mesh);
  add_regions(file, numbering, mesh);
}
} // namespace lirk::internal
