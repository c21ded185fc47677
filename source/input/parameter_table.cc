#include "input/parameter_table.h"

#include "base/message.h"
#include "input/json_tree.h"
#include "input/typed_text.h"

#include <algorithm>

namespace lirk::internal
{
namespace
{
std::string key_below(const std::string &subsection, const std::string &name)
{
  return subsection.empty() ? name : subsection + "/" + name;
}

/// The subsection and the last name of a key.
std::pair<std::string, std::string> split_key(const std::string &key)
{
  const std::size_t slash = key.rfind('/');
  if (slash == std::string::npos)
    return {"", key};
  return {key.substr(0, slash), key.substr(slash + 1)};
}

/// The size of @p keys if @p typed is not among them.
std::size_t position_of_key(const std::vector<std::string> &keys, const std::string &typed)
{
  const std::string folded = folded_name(typed);
  const auto matches = [&](const std::string &key) { return folded_name(key) == folded; };
  return std::find_if(keys.begin(), keys.end(), matches) - keys.begin();
}

/// The keys with the nearest last name; of those, the ones in the nearest subsection.
std::string hint_for_key(const std::vector<std::string> &keys, const std::string &typed)
{
  const auto [typed_subsection, typed_name] = split_key(typed);
  constexpr std::size_t far = 1000;
  std::pair least(far, far);
  std::vector<std::string> nearest;
  std::vector<std::string> neighbours;
  for (const std::string &key : keys) {
    const auto [subsection, name] = split_key(key);
    const std::pair distance(typing_distance(typed_name, name).value_or(far),
                             typing_distance(typed_subsection, subsection).value_or(far));
    if (distance.second == 0)
      neighbours.push_back(in_quotes(name));
    if (distance.first == far || distance > least)
      continue;
    if (distance < least)
      nearest.clear();
    least = distance;
    nearest.push_back(distance.second == 0
                          ? in_quotes(name)
                          : in_quotes(name) + (subsection.empty()
                                                   ? " outside of any subsection"
                                                   : " in subsection " + in_quotes(subsection)));
  }
  if (!nearest.empty())
    return "; did you mean " + list_in_words(nearest, "or") + "?";
  return neighbours.empty() ? "" : "; known here: " + list_in_words(neighbours, "and");
}

std::string unknown_name(const std::string &kind, const std::string &subsection,
                         const std::string &name)
{
  return text("unknown ", kind, " ", in_quotes(plain_symbols(name)),
              subsection.empty() ? "" : " in subsection " + in_quotes(subsection));
}
} // namespace

ParameterTable::ParameterTable(const std::string &json)
{
  collect(parse_json(json, "the declared parameters"), {}, "");
}

void ParameterTable::collect(const JsonNode &node, const std::vector<std::string> &path,
                             const std::string &subsection)
{
  for (const JsonNode &child : node.children) {
    const std::string key = key_below(subsection, child.name);
    if (child.find("pattern_description") != nullptr) {
      keys.push_back(key);
      entries.push_back({key, path, child.name, child.find("default_value")->value,
                         child.find("documentation")->value,
                         child.find("pattern_description")->value});
    } else {
      subsections.push_back(key);
      std::vector<std::string> child_path = path;
      child_path.push_back(child.name);
      collect(child, child_path, key);
    }
  }
}

const DeclaredParameter *ParameterTable::find(const std::string &subsection,
                                              const std::string &name) const
{
  const std::size_t i = position_of_key(keys, key_below(subsection, name));
  return i < entries.size() ? &entries[i] : nullptr;
}

std::string ParameterTable::find_subsection(const std::string &subsection,
                                            const std::string &name) const
{
  const std::size_t i = position_of_key(subsections, key_below(subsection, name));
  return i < subsections.size() ? subsections[i] : "";
}

std::string ParameterTable::unknown_in_family(const std::string &path) const
{
  const std::string first = path.substr(0, path.find('/'));
  if (family.first.empty() || folded_name(first).rfind(folded_name(family.first), 0) != 0 ||
      !find_subsection("", first).empty())
    return "";
  return unknown_name("subsection", "", first) + "; " + family.second;
}

std::string ParameterTable::unknown_key(const std::string &subsection,
                                        const std::string &name) const
{
  if (!find_subsection(subsection, name).empty())
    return in_quotes(plain_symbols(name)) + " is a subsection, and takes no value";
  const std::string key = key_below(subsection, name);
  if (std::string message = unknown_in_family(key);
      !message.empty() && key.find('/') != std::string::npos)
    return message;
  const std::string hint = hint_for_key(keys, key);
  return unknown_name("key", subsection, name) +
         (hint.empty() ? "; --print-parameters lists all keys" : hint);
}

std::string ParameterTable::unknown_subsection(const std::string &subsection,
                                               const std::string &name) const
{
  if (find(subsection, name) != nullptr)
    return in_quotes(plain_symbols(name)) + " is a key, not a subsection";
  if (std::string message = unknown_in_family(key_below(subsection, name)); !message.empty())
    return message;
  return unknown_name("subsection", subsection, name) +
         hint_for_key(subsections, key_below(subsection, name));
}
} // namespace lirk::internal
