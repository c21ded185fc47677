#include "base/message.h"
#include "mesh/formats/gmsh_input.h"
#include "mesh/formats/readers.h"

#include <algorithm>
#include <cstdlib>
#include <map>
#include <set>

namespace lirk::internal
{
namespace
{
std::map<std::int64_t, ElementType> gmsh_element_types()
{
  std::map<std::int64_t, ElementType> types;
  struct Variant {
    int number;
    unsigned int n_nodes, degree;
  };
  const auto add = [&](const ElementShape shape, const char *order,
                       const std::initializer_list<Variant> variants) {
    for (const auto &[number, n_nodes, degree] : variants)
      types[number] = {shape, n_nodes, order, degree};
  };
  add(ElementShape::point, "", {{15, 1, 1}});
  add(ElementShape::line, "",
      {{1, 2, 1}, {8, 3, 2}, {26, 4, 3}, {27, 5, 4}, {28, 6, 5}, {62, 7, 6}});
  add(ElementShape::triangle, "",
      {{2, 3, 1},
       {9, 6, 2},
       {20, 9, 3},
       {21, 10, 3},
       {22, 12, 4},
       {23, 15, 4},
       {24, 15, 5},
       {25, 21, 5},
       {42, 28, 6}});
  add(ElementShape::quadrilateral, "",
      {{3, 4, 1},
       {16, 8, 2},
       {10, 9, 2},
       {39, 12, 3},
       {36, 16, 3},
       {40, 16, 4},
       {37, 25, 4},
       {38, 36, 5},
       {47, 49, 6}});
  add(ElementShape::tetrahedron, "0 1 2 3 01 12 20 30 32 31",
      {{4, 4, 1}, {11, 10, 2}, {137, 16, 3}, {29, 20, 3}, {30, 35, 4}, {31, 56, 5}});
  add(ElementShape::hexahedron,
      "0 1 2 3 4 5 6 7 01 03 04 12 15 23 26 37 45 47 56 67 0321 0154 0473 1265 2376 4567 01234567",
      {{5, 8, 1}, {17, 20, 2}, {12, 27, 2}, {99, 32, 3}, {92, 64, 3}, {93, 125, 4}});
  add(ElementShape::other_solid, "",
      {{6, 6, 1}, {18, 15, 2}, {13, 18, 2}, {7, 5, 1}, {19, 13, 2}, {14, 14, 2}});
  return types;
}

class GmshParser
{
public:
  GmshParser(std::string bytes, const std::string &origin) : in(std::move(bytes), origin)
  {
    in.advice = "Export the mesh again with 'gmsh -format msh41'.";
    file.is_numbered_as_in_grid_in = false;
  }

  MeshFile parse()
  {
    if (in.at_end())
      in.fail("the file is empty");
    while (!in.at_end())
      if (read_section(in.open_section()))
        in.close_section();
      else
        in.skip_section();

    for (const auto &[key, index] : group_indices)
      file.groups[index].name = group_names[key];
    file.is_one_partition = partitions[file.dimension()].size() == 1 && n_partitions != 1;
    return std::move(file);
  }

private:
  /// A dimension, and the number of an entity or of a physical group.
  using Key = std::pair<std::int64_t, std::int64_t>;

  bool read_section(const std::string &section)
  {
    if (version == 0 && (section == "NOD" || section == "NOE"))
      version = 10;
    if (section == "MeshFormat" && version == 0)
      read_format();
    else if (version == 0 && section != "Comments")
      in.fail("the file does not start with $MeshFormat");
    else if (section == "PhysicalNames")
      read_names();
    else if (version >= 40 && (section == "Entities" || section == "PartitionedEntities"))
      read_entities(section != "Entities");
    else if (section == "Nodes" || section == "NOD" || section == "NOE")
      version >= 40 ? read_node_blocks() : read_node_list(false);
    else if (section == "ParametricNodes")
      read_node_list(true);
    else if (section == "Elements" || section == "ELM")
      version >= 40 ? read_element_blocks() : read_element_list();
    else
      return false;
    return true;
  }

  void read_format()
  {
    const double number = in.real();
    if (number != 4.1 && number != 4 && !(number >= 2 && number <= 2.2))
      in.fail(text("the format is ", number, ", but only 1, 2.2, 4.0 and 4.1 can be read"));
    version = number == 4.1 ? 41 : number == 4 ? 40 : 22;
    const bool binary = in.text_integer() != 0;
    const std::int64_t size_bytes = in.text_integer();
    if (binary)
      in.declare_binary(size_bytes);
  }

  void read_names()
  {
    for (std::int64_t n = in.text_integer(); n > 0; --n) {
      const std::int64_t dim = in.text_integer(), number = in.text_integer();
      const std::string_view quoted = in.line();
      if (in.n_bytes_left() == 0)
        in.fail_at_end();
      const std::size_t end = quoted.find('"', 1);
      if (end == std::string::npos || quoted[0] != '"')
        in.fail("expected a name in double quotes");
      group_names[{dim, number}] = quoted.substr(1, end - 1);
    }
  }

  void skip_integers(std::uint64_t n)
  {
    for (; n > 0; --n)
      in.integer();
  }

  /// A sign on a group's number only says how its elements are oriented.
  void add_to_group(const std::size_t element, const std::int64_t number)
  {
    if (number == 0)
      return;
    const auto [entry, is_new] = group_indices.try_emplace(
        {dimension_of(file.shape_of(element)), std::abs(number)}, file.groups.size());
    if (is_new)
      file.groups.push_back({std::abs(number)});
    file.groups[entry->second].elements.push_back(element);
  }

  void read_entities(const bool partitioned)
  {
    in.start_data();
    if (partitioned) {
      n_partitions = in.size();
      for (std::uint64_t n_ghosts = in.size(); n_ghosts > 0; --n_ghosts)
        skip_integers(2);
    }
    const std::array<std::uint64_t, 4> counts = {in.size(), in.size(), in.size(), in.size()};
    file.has_surfaces = file.has_surfaces || counts[2] > 0;
    for (unsigned int dim = 0; dim < 4; ++dim)
      for (std::uint64_t n = counts[dim]; n > 0; --n)
        read_entity(dim, partitioned);
  }

  void read_entity(const unsigned int dim, const bool partitioned)
  {
    const std::int64_t tag = in.integer();
    std::int64_t parent_dim = dim;
    if (partitioned) {
      parent_dim = in.integer();
      in.integer();
      for (std::uint64_t n = in.size(); n > 0; --n)
        entity_partitions[{dim, tag}] = in.integer();
    }
    for (unsigned int i = 0; i < (dim == 0 && version == 41 ? 3 : 6); ++i)
      in.real();

    constexpr std::uint64_t max_groups = 256;
    const std::uint64_t n_groups = in.size();
    if (n_groups > max_groups)
      in.fail(text("an entity is in ", n_groups, " physical groups; the limit is ", max_groups));
    std::vector<std::int64_t> numbers(n_groups);
    for (std::int64_t &number : numbers)
      number = in.integer();
    // An interface between partitions carries the groups of the entity that it cuts.
    if (parent_dim == dim)
      entity_groups[{dim, tag}] = numbers;
    if (dim > 0)
      skip_integers(in.size());
  }

  /// Tags are of the type int in all formats but 4.1.
  MeshFile::Tag read_tag() { return version == 41 ? in.size() : in.integer(); }

  void read_node(const MeshFile::Tag tag)
  {
    file.nodes.push_back({tag, {in.real(), in.real(), in.real()}});
  }

  void skip_reals(std::int64_t n)
  {
    for (; n > 0; --n)
      in.real();
  }

  void read_node_list(const bool parametric)
  {
    std::int64_t n = in.text_integer();
    for (in.start_data(); n > 0; --n) {
      read_node(read_tag());
      if (parametric) {
        const std::int64_t dim = in.integer();
        in.integer();
        skip_reals(dim < 3 ? dim : 0);
      }
    }
  }

  /// The number of blocks. The totals that follow it are redundant.
  std::uint64_t read_block_count()
  {
    in.start_data();
    const std::uint64_t n_blocks = in.size();
    for (unsigned int i = 0; i < (version == 41 ? 3 : 1); ++i)
      in.size();
    return n_blocks;
  }

  Key read_block_entity()
  {
    const std::int64_t first = in.integer(), second = in.integer();
    return version == 41 ? Key(first, second) : Key(second, first);
  }

  void read_node_blocks()
  {
    for (std::uint64_t n_blocks = read_block_count(); n_blocks > 0; --n_blocks) {
      const std::int64_t dim = read_block_entity().first;
      const std::int64_t n_parameters = in.integer() != 0 ? dim : 0;
      const std::uint64_t n = in.size();
      std::vector<MeshFile::Tag> tags;
      while (version == 41 && tags.size() < n)
        tags.push_back(read_tag());
      for (std::uint64_t i = 0; i < n; ++i) {
        read_node(version == 41 ? tags[i] : read_tag());
        skip_reals(n_parameters);
      }
    }
  }

  const ElementType &read_type()
  {
    const std::int64_t number = in.integer();
    const auto type = types.find(number);
    if (type == types.end())
      in.fail(text("the element type ", number, " is unknown; use Mesh.ElementOrder = 1 or 2"));
    return type->second;
  }

  std::size_t read_element_nodes(const ElementType &type)
  {
    std::vector<MeshFile::Tag> tags(type.places.size());
    for (MeshFile::Tag &tag : tags)
      tag = read_tag();
    return file.add_element(type, tags);
  }

  /// The tags are the physical group, the entity, and a count and a list of partitions.
  void read_tagged_element(const ElementType &type, const std::int64_t n_tags)
  {
    if (n_tags < 0)
      in.fail(text("an element has ", n_tags, " tags"));
    std::array<std::int64_t, 4> tags{};
    for (std::int64_t i = 0; i < n_tags; ++i)
      if (const std::int64_t tag = in.integer(); i < 4)
        tags[i] = tag;
    if (tags[2] > 0 && tags[3] > 0)
      partitions[dimension_of(type.shape)].insert(tags[3]);
    add_to_group(read_element_nodes(type), tags[0]);
  }

  void read_element_list()
  {
    std::int64_t n_left = in.text_integer();
    in.start_data();
    while (n_left > 0)
      if (in.is_binary) {
        const ElementType &type = read_type();
        const std::int64_t n = in.integer(), n_tags = in.integer();
        for (std::int64_t i = 0; i < n; ++i, --n_left) {
          in.integer();
          read_tagged_element(type, n_tags);
        }
      } else {
        in.integer();
        const ElementType &type = read_type();
        // The format 1 has the group, the entity and the number of nodes.
        read_tagged_element(type, version == 10 ? 3 : in.integer());
        --n_left;
      }
  }

  void read_element_blocks()
  {
    for (std::uint64_t n_blocks = read_block_count(); n_blocks > 0; --n_blocks) {
      const Key entity = read_block_entity();
      const ElementType &type = read_type();
      if (entity_partitions.count(entity) > 0)
        partitions[dimension_of(type.shape)].insert(entity_partitions[entity]);
      const std::vector<std::int64_t> &numbers = entity_groups[entity];
      for (std::uint64_t n = in.size(); n > 0; --n) {
        read_tag();
        const std::size_t element = read_element_nodes(type);
        for (const std::int64_t number : numbers)
          add_to_group(element, number);
      }
    }
  }

  const std::map<std::int64_t, ElementType> types = gmsh_element_types();
  GmshInput in;
  MeshFile file;
  /// Ten times the number of the format.
  int version = 0;
  std::map<Key, std::vector<std::int64_t>> entity_groups;
  std::map<Key, std::size_t> group_indices;
  std::map<Key, std::string> group_names;
  /// The partitions that have elements of each dimension, and how many there are, if that is known.
  std::array<std::set<std::int64_t>, 4> partitions;
  std::uint64_t n_partitions = 0;
  std::map<Key, std::int64_t> entity_partitions;
};
} // namespace

MeshFile parse_gmsh(std::string bytes, const std::string &origin)
{
  return GmshParser(std::move(bytes), origin).parse();
}
} // namespace lirk::internal
