#include "settings/boundary_settings.h"

#include "base/message.h"
#include "input/typed_text.h"

#include <deal.II/base/utilities.h>

#include <algorithm>

namespace lirk::internal
{
namespace
{
std::vector<std::string> list_entries(const std::string &list)
{
  std::vector<std::string> entries = dealii::Utilities::split_string_list(list);
  for (std::string &entry : entries)
    entry = without_quotes(trim_blanks(entry));
  return entries;
}

/// The ids in a list of numbers and group names; none for the words `all` and `none`.
BoundaryIds listed_ids(const Input &input, const Text &list, const BoundaryIds &ids,
                       std::map<std::string, BoundaryIds> groups)
{
  for (const auto id : ids)
    groups.emplace(std::to_string(id), BoundaryIds{id});
  BoundaryIds result;
  if (const std::string word = folded_name(*list); word == "all" || word == "none")
    return result;
  for (const std::string &entry : list_entries(*list)) {
    auto group = groups.find(entry);
    if (group == groups.end())
      group = std::find_if(groups.begin(), groups.end(), [&](const auto &candidate) {
        return folded_name(candidate.first) == folded_name(entry);
      });
    const auto is_present = [&](const auto id) { return ids.count(id) > 0; };
    if (group == groups.end() ||
        std::none_of(group->second.begin(), group->second.end(), is_present)) {
      std::vector<std::string> names;
      for (const auto &[name, members] : groups)
        if (names.size() < 40 && std::any_of(members.begin(), members.end(), is_present))
          names.push_back(name);
      input.source.fail(list.key, text("the mesh has no boundary ", in_quotes(entry),
                                       "; apart from periodic faces it has ",
                                       names.empty() ? "none" : list_in_words(names, "and")));
    }
    std::copy_if(group->second.begin(), group->second.end(), std::inserter(result, result.end()),
                 is_present);
  }
  return result;
}
} // namespace

void BoundarySettings::declare(Input &input, const bool is_complex)
{
  const std::string kind = is_complex ? " Complex." : "";
  input.add("Boundary/Dirichlet ids", dirichlet_ids,
            "all (that are neither periodic nor in Neumann ids), none, or a list of ids and of the "
            "names of physical groups.");
  input.add("Boundary/Dirichlet value", dirichlet,
            "u there, in x, y, z, t and the boundary's id; or exact, for the exact solution." +
                kind);
  input.add("Boundary/Neumann ids", neumann_ids,
            "A list like Dirichlet ids; empty is every boundary that has no other condition. "
            "Boundaries in neither list have no flux.");
  input.add("Boundary/Neumann value", neumann, "a du/dn there, in x, y, z, t and id." + kind);
  input.add("Boundary/Periodic directions", periodic, "A list of x, y and z.");
}

void BoundarySettings::read(Input &input, const bool is_complex,
                            const std::optional<Formula> &exact)
{
  const bool is_exact = folded_name(*dirichlet) == "exact";
  if (is_exact && !exact)
    input.source.fail(dirichlet.key, "'exact' needs Equation/Exact solution, which is empty");
  dirichlet_value = is_exact ? *exact : input.formula(dirichlet, {is_complex, true, "id"});
  neumann_value = input.formula(neumann, {is_complex, true, "id"});

  std::set<unsigned int> directions;
  for (const std::string &entry : list_entries(folded_name(*periodic) == "none" ? "" : *periodic)) {
    const std::string name = folded_name(entry);
    const std::size_t d = name.size() == 1 ? std::string("xyz").find(name) : 3;
    if (d >= input.dim)
      input.source.fail(periodic.key, text(in_quotes(entry), " is no direction in ", input.dim,
                                           "D; write a list such as ",
                                           std::string("x, y, z", 3 * input.dim - 2)));
    directions.insert(d);
  }
  periodic_directions.assign(directions.begin(), directions.end());
}

BoundarySettings::Sides
BoundarySettings::choose(Input &input, const BoundaryIds &ids,
                         const std::map<std::string, BoundaryIds> &groups) const
{
  Sides sides{listed_ids(input, dirichlet_ids, ids, groups),
              listed_ids(input, neumann_ids, ids, groups)};
  const bool all_neumann = folded_name(*neumann_ids) == "all";
  if (all_neumann && sides.dirichlet.empty())
    sides.neumann = ids;
  for (const auto id : ids) {
    if (sides.dirichlet.count(id) + sides.neumann.count(id) == 2)
      input.source.fail(neumann_ids.key,
                        text("boundary ", id, " is in ", dirichlet_ids.key, " too"));
    if (folded_name(*dirichlet_ids) == "all" && sides.neumann.count(id) == 0)
      sides.dirichlet.insert(id);
    if ((all_neumann || trim_blanks(*neumann_ids).empty()) && sides.dirichlet.count(id) == 0)
      sides.neumann.insert(id);
  }
  if (sides.dirichlet.empty() && !dirichlet_value.is_zero())
    input.warn(dirichlet.key, "no boundary has this value");
  if (sides.neumann.empty() && !neumann_value.is_zero())
    input.warn(neumann.key, "no boundary has this value; list some in " + neumann_ids.key);
  if (neumann_value.is_zero())
    sides.neumann.clear();
  return sides;
}
} // namespace lirk::internal
