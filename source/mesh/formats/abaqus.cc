#include "base/message.h"
#include "mesh/formats/readers.h"
#include "mesh/formats/scanner.h"

#include <charconv>
#include <map>
#include <set>

namespace lirk::internal
{
namespace
{
/// The number that the digits at the start of @p words form.
std::int64_t leading_number(const std::string &words)
{
  const std::string digits = words.substr(0, words.find_first_not_of("0123456789"));
  return digits.empty() || digits.size() > 9 ? MeshFile::Group::no_number : std::stol(digits);
}

/// The type with this @p name, of which the first line of an element has @p n_listed nodes.
std::optional<ElementType> abaqus_element_type(const std::string &name, const std::size_t n_listed)
{
  using Shape = ElementShape;
  // In these families the number of nodes follows.
  const auto count_in = [&](const char *families) {
    for (const std::string_view family : split_fields(families))
      if (starts_with(name, family) && leading_number(name.substr(family.size())) > 0)
        return static_cast<std::size_t>(leading_number(name.substr(family.size())));
    return std::size_t(0);
  };
  const std::size_t n_solid = count_in("C3D DC3D DCC3D AC3D EC3D COH3D SC");
  const std::size_t n_flat =
      name == "STRI65" ? 6
                       : count_in("CPS CPE CPEG CAX CGAX DC2D DCC2D DCAX AC2D ACAX COH2D S STRI DS "
                                  "M3D R3D SFM3D");
  if (n_solid == 4 || n_solid == 10)
    return ElementType(Shape::tetrahedron, n_solid);
  if (n_solid == 8 || n_solid == 20 || n_solid == 27)
    return ElementType(Shape::hexahedron, n_solid,
                       "0 1 2 3 4 5 6 7 01 12 23 30 45 56 67 74 04 15 26 37 01234567 0123 4567 "
                       "0154 1265 2376 0473");
  if (n_solid == 5 || n_solid == 6 || n_solid == 13 || n_solid == 15)
    return ElementType(Shape::other_solid, n_solid);
  if (n_flat == 3 || n_flat == 6)
    return ElementType(Shape::triangle, n_flat);
  if (n_flat == 4 || n_flat == 8 || n_flat == 9)
    return ElementType(Shape::quadrilateral, n_flat);
  if (n_solid + n_flat > 0)
    return std::nullopt;

  for (const char *family : {"MASS", "SPRING", "DASHPOT", "CONN", "ROTARYI", "GAP", "DCOUP"})
    if (starts_with(name, family))
      return ElementType(Shape::point, n_listed);
  const std::size_t beam = count_in("B PIPE");
  if (count_in("T2D T3D DC1D") == 3 || beam == 22 || beam == 32)
    return ElementType(Shape::line, 3, "0 01 1");
  if (n_listed == 2 || (beam > 0 && n_listed == 3))
    return ElementType(Shape::line, n_listed);
  if (n_listed == 4 || n_listed == 8)
    return ElementType(n_listed == 4 ? Shape::quadrilateral : Shape::hexahedron, n_listed);
  return std::nullopt;
}

/// The corners of the sides S1, S2 and so on.
std::vector<std::string_view> abaqus_sides(const ElementShape shape)
{
  return split_fields(shape == ElementShape::triangle        ? "01 12 20"
                      : shape == ElementShape::quadrilateral ? "01 12 23 30"
                      : shape == ElementShape::tetrahedron   ? "012 031 132 230"
                      : shape == ElementShape::hexahedron    ? "0123 4765 0451 1562 2673 3740"
                                                             : "");
}

/// GridIn keeps nine digits, and checkpoints of the meshes that it can read depend on that.
void round_as_grid_in(std::vector<MeshFile::Node> &nodes)
{
  for (MeshFile::Node &node : nodes)
    for (double &x : node.position) {
      std::array<char, 32> digits{};
      const auto end = std::to_chars(digits.data(), digits.data() + digits.size(), x,
                                     std::chars_format::scientific, 8);
      std::from_chars(digits.data(), end.ptr, x);
    }
}

class AbaqusParser
{
public:
  AbaqusParser(std::string bytes, const std::string &origin) : in(std::move(bytes), origin)
  {
    file.may_be_projected = true;
    file.hexahedron_corners = "01542376";
  }

  MeshFile parse()
  {
    while (!in.at_end())
      if (const std::string_view line = in.line(); line[0] == '*' && !starts_with(line, "**")) {
        read_keyword(line);
        read_block();
      }
    add_sets();
    if (kinds.size() == 1 && (kinds.count({ElementShape::quadrilateral, 4}) > 0 ||
                              kinds.count({ElementShape::hexahedron, 8}) > 0))
      round_as_grid_in(file.nodes);
    return std::move(file);
  }

private:
  using Fields = std::vector<std::string_view>;

  struct Set {
    std::string name;
    std::set<MeshFile::Tag> members;
    /// Sets that only serve to define something else are no groups.
    bool is_auxiliary = false;
  };
  /// By their names in upper case.
  using Sets = std::map<std::string, Set>;

  void read_keyword(const std::string_view line)
  {
    Fields fields = split_fields(line, ",");
    if (line.back() == ',' && in.peek().find('=') != std::string::npos)
      for (const std::string_view field : next_fields())
        fields.push_back(field);
    in.section = upper_case(fields[0]);
    options.clear();
    for (const std::string_view field : fields)
      if (const Fields parts = split_fields(field, "=\""); !parts.empty())
        options[upper_case(parts[0])] = parts.size() > 1 ? parts[1] : "";
  }

  /// The next line of data; empty before a keyword.
  Fields next_fields()
  {
    while (!in.at_end() && (in.peek()[0] != '*' || starts_with(in.peek(), "**")))
      if (const std::string_view line = in.line(); line[0] != '*')
        if (Fields fields = split_fields(line, ","); !fields.empty())
          return fields;
    return {};
  }

  void read_block()
  {
    const std::string keyword = in.section;
    if (keyword == "*ASSEMBLY" || keyword == "*END INSTANCE" || keyword == "*INSTANCE")
      is_in_assembly = keyword != "*INSTANCE";
    n_parts += keyword == "*PART" ? 1 : 0;
    if (keyword == "*INCLUDE" || options.count("INPUT") > 0)
      file.warnings.emplace_back("includes other files, which are not read.");
    else if (keyword == "*INSTANCE" && (++n_instances > 1 || !next_fields().empty()))
      file.warnings.emplace_back("moves or repeats a part, but the part is read as it stands.");
    // The nodes of an assembly are points of reference, with numbers of their own.
    else if (keyword == "*NODE" && !is_in_assembly)
      read_nodes();
    else if (keyword == "*ELEMENT" && !is_in_assembly)
      read_elements();
    else if (keyword == "*ELSET")
      read_set(element_sets, options["ELSET"], file.elements.size());
    else if (keyword == "*NSET" && (!is_in_assembly || options.count("INSTANCE") > 0))
      read_set(node_sets, options["NSET"], file.nodes.size());
    else if (keyword == "*SURFACE" &&
             (options["TYPE"].empty() || upper_case(options["TYPE"]) == "ELEMENT"))
      read_surface();
    else if (keyword == "*SOLID SECTION" || keyword == "*SHELL SECTION")
      materials.emplace_back(options["MATERIAL"], options["ELSET"]);
  }

  void read_nodes()
  {
    if (!file.elements.empty() && std::max(n_parts, n_instances) > 1)
      in.fail("there are several parts; write the file without parts and assemblies");
    for (Fields fields; !(fields = next_fields()).empty();) {
      if (fields.size() < 2)
        in.fail("a node has no coordinates");
      MeshFile::Node node{in.convert<std::uint64_t>(fields[0]), {}};
      for (std::size_t d = 0; d < 3 && d + 1 < fields.size(); ++d)
        node.position[d] = in.convert<double>(fields[d + 1]);
      file.nodes.push_back(node);
    }
  }

  void read_elements()
  {
    const std::string name = upper_case(options["TYPE"]);
    Set &set = set_called(element_sets, options["ELSET"]);
    std::optional<ElementType> type;
    for (Fields fields; !(fields = next_fields()).empty();) {
      if (!type)
        type = abaqus_element_type(name, fields.size() - 1);
      if (!type)
        in.fail(text("the element type '", printable(name), "' is unknown"));
      const std::size_t n = type->places.size();
      kinds.emplace(type->shape, n);
      while (fields.size() <= n) {
        const Fields more = next_fields();
        if (more.empty() || fields.size() + more.size() > n + 1)
          in.fail(text("an element of the type ", printable(name), " needs ", n, " nodes"));
        fields.insert(fields.end(), more.begin(), more.end());
      }
      std::vector<MeshFile::Tag> tags(n);
      for (std::size_t k = 0; k < n; ++k)
        tags[k] = in.convert<std::uint64_t>(fields[k + 1]);
      const auto tag = in.convert<std::uint64_t>(fields[0]);
      element_indices[tag] = file.add_element(*type, tags);
      set.members.insert(tag);
    }
  }

  static Set &set_called(Sets &sets, const std::string &name)
  {
    return sets.try_emplace(upper_case(name), Set{name, {}}).first->second;
  }

  /// The name may be quoted, and may start with that of an instance and a dot.
  static Set *find_set(Sets &sets, const std::string_view name)
  {
    std::string key = upper_case(name);
    key.erase(std::remove(key.begin(), key.end(), '"'), key.end());
    for (const std::string &candidate : {key, key.substr(key.rfind('.') + 1)})
      if (const auto entry = sets.find(candidate); entry != sets.end() && leading_number(key) < 0)
        return &entry->second;
    return nullptr;
  }

  /// The members of a set, or the one member, that a @p field stands for.
  std::set<MeshFile::Tag> members_of(Sets &sets, const std::string_view field) const
  {
    if (const Set *set = find_set(sets, field))
      return set->members;
    // Before a dot is the name of an instance, unless meshio has written a number such as 7.0.
    const bool is_real =
        leading_number(std::string(field)) >= 0 && field.rfind(".0") == field.size() - 2;
    const std::string_view digits =
        is_real ? field.substr(0, field.find('.')) : field.substr(field.rfind('.') + 1);
    // Sets of nodes may refer to ones that come from keywords which are not read.
    if (&sets == &node_sets && leading_number(std::string(digits)) < 0)
      return {};
    return {static_cast<MeshFile::Tag>(in.convert<std::int64_t>(digits))};
  }

  void read_set(Sets &sets, const std::string &name, const std::size_t n_defined)
  {
    // meshio saves the entities of a Gmsh file as if they were sets.
    if (starts_with(name, "gmsh:"))
      return;
    Set &set = set_called(sets, name);
    set.is_auxiliary = options.count("INTERNAL") > 0;
    has_listed_elements = has_listed_elements || &sets == &element_sets;
    for (Fields fields; !(fields = next_fields()).empty();)
      if (options.count("GENERATE") == 0)
        for (const std::string_view field : fields)
          set.members.merge(members_of(sets, field));
      else {
        const std::int64_t first = in.convert<std::int32_t>(fields[0]);
        const std::int64_t last = in.convert<std::int32_t>(fields[fields.size() > 1 ? 1 : 0]);
        const std::int64_t step = fields.size() > 2 ? in.convert<std::int32_t>(fields[2]) : 1;
        if (step < 1 || last < first ||
            static_cast<std::size_t>((last - first) / step) > 100 * n_defined + in.n_bytes_left())
          in.fail("the range of GENERATE is empty, or far larger than the mesh");
        for (std::int64_t tag = first; tag <= last; tag += step)
          set.members.insert(tag);
      }
  }

  /// As in deal.II's GridIn, the digits of a surface's name are its id.
  void read_surface()
  {
    MeshFile::Group group{MeshFile::Group::no_number, options["NAME"]};
    std::string digits;
    std::copy_if(group.name.begin(), group.name.end(), std::back_inserter(digits),
                 [](const char c) { return c >= '0' && c <= '9'; });
    group.number = leading_number(digits);
    group.is_part_of_id_0 = group.number <= 0;
    for (Fields fields; !(fields = next_fields()).empty();) {
      if (Set *set = find_set(element_sets, fields[0]))
        set->is_auxiliary = true;
      const std::string side = fields.size() > 1 ? upper_case(fields[1]) : "";
      for (const std::size_t element : elements_of(members_of(element_sets, fields[0]))) {
        const auto sides = abaqus_sides(file.shape_of(element));
        if (side == "SPOS" || side == "SNEG" || sides.empty())
          group.elements.push_back(element);
        else if (side.empty())
          for (const std::string_view corners : sides)
            group.elements.push_back(file.add_side(element, corners));
        else if (const std::size_t k = leading_number(side.substr(1)) - 1; k < sides.size())
          group.elements.push_back(file.add_side(element, sides[k]));
        else
          in.fail(text("an element has no side '", printable(side), "'"));
      }
    }
    file.groups.push_back(std::move(group));
  }

  std::vector<std::size_t> elements_of(const std::set<MeshFile::Tag> &tags) const
  {
    std::vector<std::size_t> elements;
    for (const MeshFile::Tag tag : tags)
      if (const auto entry = element_indices.find(tag); entry != element_indices.end())
        elements.push_back(entry->second);
    return elements;
  }

  /// Materials, if there are any, take the place of the sets of cells.
  void add_sets()
  {
    std::map<std::string, std::set<MeshFile::Tag>> members;
    for (const auto &[material, name] : materials)
      if (const Set *set = find_set(element_sets, name))
        members[material].insert(set->members.begin(), set->members.end());
    for (const auto &[material, tags] : members)
      file.groups.push_back(
          {leading_number(material.substr(material.rfind('-') + 1)), material, elements_of(tags)});

    const unsigned int dim = file.dimension();
    for (const auto &[key, set] : element_sets) {
      MeshFile::Group group{number_in_gmsh_name(set.name), set.name, elements_of(set.members)};
      // Gmsh makes a set such as Line4 of each entity, and lists its physical groups later.
      const std::int64_t entity = number_in_gmsh_name("Physical" + set.name);
      if (key.empty() || set.is_auxiliary || group.elements.empty() ||
          (entity >= 0 && has_listed_elements) ||
          (!members.empty() && dimension_of(file.shape_of(group.elements[0])) == dim))
        continue;
      const std::int64_t block = starts_with(key, "EB") ? leading_number(key.substr(2)) : -1;
      group.number = std::max({group.number, entity, block});
      file.groups.push_back(std::move(group));
    }
    for (const auto &[key, set] : node_sets)
      if (!set.is_auxiliary)
        file.groups.push_back({number_in_gmsh_name(set.name),
                               set.name,
                               {},
                               {set.members.begin(), set.members.end()},
                               true});
  }

  Scanner in;
  MeshFile file;
  /// Those of the last keyword, by their names in upper case.
  std::map<std::string, std::string> options;
  std::map<MeshFile::Tag, std::size_t> element_indices;
  /// The shapes of the listed elements, and their numbers of nodes.
  std::set<std::pair<ElementShape, std::size_t>> kinds;
  Sets element_sets, node_sets;
  /// The names of each section's material and set.
  std::vector<std::pair<std::string, std::string>> materials;
  unsigned int n_parts = 0, n_instances = 0;
  bool is_in_assembly = false, has_listed_elements = false;
};
} // namespace

MeshFile parse_abaqus(std::string bytes, const std::string &origin)
{
  return AbaqusParser(std::move(bytes), origin).parse();
}
} // namespace lirk::internal
