#include "input/json_tree.h"

#include "base/message.h"

// Keeps Boost 1.73 to 1.75 from warning of what its own JSON parser includes.
#ifndef BOOST_BIND_GLOBAL_PLACEHOLDERS
#define BOOST_BIND_GLOBAL_PLACEHOLDERS
#endif
#include <boost/property_tree/json_parser.hpp>

#include <sstream>

namespace lirk::internal
{
namespace
{
constexpr int max_json_depth = 32;

/**
 * The line of each name, in order, which Boost does not record. This also refuses what Boost
 * would take badly: nesting that overflows its stack, and null, which it reads as "null".
 */
std::vector<std::size_t> lines_of_json_names(const std::string &json, const std::string &file)
{
  std::vector<std::size_t> lines;
  std::size_t line = 1;
  int depth = 0;
  bool in_string = false;
  for (std::size_t i = 0; i < json.size(); ++i) {
    const char c = json[i];
    if (c == '\n')
      ++line;
    else if (c == '"')
      in_string = !in_string;
    else if (in_string)
      i += c == '\\' ? 1 : 0;
    else if (c == ':')
      lines.push_back(line);
    else if (c == '{' || c == '[')
      require(++depth <= max_json_depth, file, ":", line, ": brackets are nested more than ",
              max_json_depth, " deep");
    else if (c == '}' || c == ']')
      --depth;
    else if (json.compare(i, 4, "null") == 0)
      throw ExcInvalidInput(
          text(file, ":", line, ": null is not a value; write \"\" or leave the key out"));
  }
  return lines;
}

void copy_json_children(const boost::property_tree::ptree &tree,
                        const std::vector<std::size_t> &lines, std::size_t &n_names, JsonNode &node)
{
  node.value = tree.data();
  node.is_array = !tree.empty() && tree.count("") == tree.size();
  for (const auto &[name, subtree] : tree) {
    JsonNode &child = node.children.emplace_back();
    child.name = name;
    child.line = node.is_array ? node.line : lines.at(n_names++);
    copy_json_children(subtree, lines, n_names, child);
  }
}
} // namespace

const JsonNode *JsonNode::find(const std::string &child_name) const
{
  for (const JsonNode &child : children)
    if (child.name == child_name)
      return &child;
  return nullptr;
}

JsonNode parse_json(const std::string &json, const std::string &file)
{
  const std::vector<std::size_t> lines = lines_of_json_names(json, file);
  boost::property_tree::ptree tree;
  try {
    std::istringstream in(json);
    boost::property_tree::read_json(in, tree);
  } catch (const boost::property_tree::json_parser_error &error) {
    throw ExcInvalidInput(
        text(file, ":", error.line(), ": this is not valid JSON: ", error.message(),
             " (JSON has no comments, no NaN and no comma before a closing bracket)"));
  }
  JsonNode root;
  std::size_t n_names = 0;
  copy_json_children(tree, lines, n_names, root);
  return root;
}
} // namespace lirk::internal
