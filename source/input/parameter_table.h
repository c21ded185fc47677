#pragma once

#include "input/declared_parameter.h"
#include "input/json_tree.h"

#include <string>
#include <vector>

namespace lirk::internal
{
/// The declarations of a ParameterHandler, found by names in any case and spacing.
class ParameterTable
{
public:
  /// From the handler's full JSON listing, the only place where it shows patterns and help.
  explicit ParameterTable(const std::string &json);

  /// In the order of declaration; those of one subsection are neighbours.
  const std::vector<DeclaredParameter> &parameters() const { return entries; }

  /// The parameter typed as @p name inside @p subsection, which is "" at the top. Null if unknown.
  const DeclaredParameter *find(const std::string &subsection, const std::string &name) const;
  /// The full path of the subsection typed as @p name inside @p subsection. Empty if unknown.
  std::string find_subsection(const std::string &subsection, const std::string &name) const;

  /// Messages for names that were not found, with the nearest that exist.
  std::string unknown_key(const std::string &subsection, const std::string &name) const;
  std::string unknown_subsection(const std::string &subsection, const std::string &name) const;

  /// The first word of some subsections, and what to say of one that does not exist.
  std::pair<std::string, std::string> family;

private:
  /// The message for such a subsection at the start of @p path, or nothing.
  std::string unknown_in_family(const std::string &path) const;
  void collect(const JsonNode &node, const std::vector<std::string> &path,
               const std::string &subsection);

  std::vector<DeclaredParameter> entries;
  std::vector<std::string> keys;
  std::vector<std::string> subsections;
};
} // namespace lirk::internal
