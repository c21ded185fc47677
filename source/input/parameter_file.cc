#include "input/parameter_file.h"

#include "base/message.h"
#include "input/json_tree.h"
#include "input/prm_lines.h"
#include "input/text_file.h"
#include "input/typed_text.h"

#include <cctype>
#include <filesystem>

namespace lirk::internal
{
namespace
{
constexpr std::size_t max_parameter_file_bytes = 1 << 20;
constexpr std::size_t max_include_depth = 16;
// The depth alone would not bound the work when each file includes the next one several times.
constexpr std::size_t max_includes = 100;
constexpr std::size_t max_settings = 10000;

[[noreturn]] void refuse_at(const SettingOrigin &origin, const std::string &cause)
{
  throw ExcInvalidInput(origin.describe() + ": " + cause);
}

/// Some versions of deal.II write "Step size" as "Step_20size" in JSON.
std::string demangled_json_name(const std::string &name)
{
  const auto is_hexadecimal = [](const unsigned char c) { return std::isxdigit(c) != 0; };
  std::string plain;
  for (std::size_t i = 0; i < name.size(); ++i)
    if (name[i] == '_' && name[i + 1] >= '2' && name[i + 1] <= '7' && is_hexadecimal(name[i + 2])) {
      plain += static_cast<char>(std::stoi(name.substr(i + 1, 2), nullptr, 16));
      i += 2;
    } else {
      plain += name[i];
    }
  return plain;
}

/// The value of a key: plain, in deal.II's full form, or an array that stands for a list.
std::string value_of_json_key(const JsonNode &key, const SettingOrigin &origin)
{
  const JsonNode *full = key.find("value");
  const JsonNode &node = full != nullptr ? *full : key;
  std::string value = node.value;
  for (const JsonNode &child : node.children) {
    if (!node.is_array || !child.children.empty())
      refuse_at(origin, in_quotes(key.name) + " is a key, and takes a value or a list of values");
    value += &child == &node.children.front() ? "" : ", ";
    value += child.value;
  }
  return value;
}

class ParameterFileReader
{
public:
  ParameterFileReader(const ParameterTable &table, const bool skims) : table(table), skims(skims) {}

  /// Read @p content, the text of @p file, as a part of @p subsection.
  void read(const std::string &file, const std::string &content, const std::string &subsection)
  {
    open_files.push_back(file);
    const std::string trimmed = trim_blanks(content);
    require(!trimmed.empty(), file, ": the file is empty");
    if (trimmed.front() == '{') {
      const JsonNode root = parse_json(content, file);
      require(!root.children.empty(), file, ": the file is empty but for its braces");
      read_json_object(root, file, subsection);
    } else {
      read_prm(file, content, subsection);
    }
    open_files.pop_back();
  }

  std::vector<ParameterSetting> settings;

private:
  struct OpenSubsection {
    std::string path;
    std::size_t line;
  };

  void add(const std::string &subsection, const std::string &name, const std::string &value,
           const SettingOrigin &origin)
  {
    const DeclaredParameter *parameter = table.find(subsection, name);
    if (parameter == nullptr && skims)
      return;
    if (parameter == nullptr)
      refuse_at(origin, table.unknown_key(subsection, name));
    if (settings.size() == max_settings)
      refuse_at(origin, text("more than ", max_settings, " values are set"));
    settings.push_back({parameter, value, origin});
  }

  void read_json_object(const JsonNode &object, const std::string &file,
                        const std::string &subsection)
  {
    for (const JsonNode &node : object.children) {
      const SettingOrigin origin{file, node.line};
      const std::string name = demangled_json_name(node.name);
      const std::string inner = table.find_subsection(subsection, name);
      const bool has_members = !node.children.empty() && !node.is_array;
      if (!inner.empty() && node.value.empty() && !node.is_array)
        read_json_object(node, file, inner);
      else if (!has_members || node.find("value") != nullptr)
        add(subsection, name, value_of_json_key(node, origin), origin);
      else if (!skims)
        refuse_at(origin, table.unknown_subsection(subsection, name));
    }
  }

  void read_prm(const std::string &file, const std::string &content, const std::string &subsection)
  {
    const std::vector<PrmStatement> statements = split_prm_statements(content, file);
    require(!statements.empty(), file, ": the file is empty but for comments");
    std::vector<OpenSubsection> open = {{subsection, 0}};
    for (const auto &[line, keyword, argument, typed] : statements) {
      const SettingOrigin origin{file, line};
      if (keyword == "set") {
        const std::size_t equals = argument.find('=');
        if (equals == std::string::npos)
          refuse_at(origin, in_quotes(typed) + " lacks an '='; write 'set Name = value'");
        add(open.back().path, argument.substr(0, equals), argument.substr(equals + 1), origin);
      } else if (keyword == "subsection") {
        open.push_back({subsection_to_enter(open, argument, origin), line});
      } else if (keyword == "end") {
        if (!argument.empty())
          refuse_at(origin, "there is text after 'end': " + in_quotes(argument) +
                                "; start a comment with #");
        if (open.size() == 1)
          refuse_at(origin, "this 'end' has no 'subsection' before it");
        open.pop_back();
      } else if (keyword == "include") {
        include(without_quotes(argument), open.back().path, origin);
      } else {
        refuse_at(origin, in_quotes(typed) +
                              " does not start with set, subsection, end, include or #" +
                              suggest_nearest(keyword, {"set", "subsection", "end", "include"}));
      }
    }
    if (open.size() > 1)
      refuse_at({file, open.back().line},
                "subsection " + in_quotes(open.back().path) + " has no 'end'");
  }

  std::string subsection_to_enter(const std::vector<OpenSubsection> &open, const std::string &name,
                                  const SettingOrigin &origin) const
  {
    if (std::string path = table.find_subsection(open.back().path, name); !path.empty())
      return path;
    if (skims)
      return name;
    for (std::size_t i = 0; i + 1 < open.size(); ++i)
      if (!table.find_subsection(open[i].path, name).empty())
        refuse_at(origin,
                  text("subsection ", in_quotes(open[i + 1].path), " of line ", open[i + 1].line,
                       " has no 'end' before subsection ", in_quotes(name)));
    refuse_at(origin, table.unknown_subsection(open.back().path, name));
  }

  void include(const std::string &name, const std::string &subsection, const SettingOrigin &origin)
  {
    if (name.empty())
      refuse_at(origin, "'include' lacks the name of a file");
    const std::string file = (std::filesystem::path(origin.file).parent_path() / name).string();
    std::string loop;
    for (const std::string &open_file : open_files)
      if (std::error_code error;
          !loop.empty() || std::filesystem::equivalent(open_file, file, error))
        loop += open_file + " includes ";
    if (!loop.empty())
      refuse_at(origin, "the includes form a loop: " + loop + file);
    if (open_files.size() > max_include_depth)
      refuse_at(origin, text("includes are nested more than ", max_include_depth, " deep"));
    if (++n_includes > max_includes)
      refuse_at(origin, text("there are more than ", max_includes, " includes"));

    std::string content;
    try {
      content = read_text_file(file, max_parameter_file_bytes);
    } catch (const ExcInvalidInput &error) {
      refuse_at(origin, text("cannot include ", error.what()));
    }
    read(file, content, subsection);
  }

  const ParameterTable &table;
  const bool skims;
  std::vector<std::string> open_files;
  std::size_t n_includes = 0;
};
} // namespace

std::string SettingOrigin::describe() const
{
  return file.empty() ? "--set" : text(file, ":", line);
}

std::vector<ParameterSetting> read_parameter_file(const std::string &path,
                                                  const ParameterTable &table)
{
  require(!path.empty(), "the name of the parameter file is empty");
  ParameterFileReader reader(table, false);
  reader.read(path, read_text_file(path, max_parameter_file_bytes), "");
  return std::move(reader.settings);
}

std::vector<ParameterSetting> skim_parameter_file(const std::string &path,
                                                  const ParameterTable &table)
{
  ParameterFileReader reader(table, true);
  try {
    reader.read(path, read_text_file(path, max_parameter_file_bytes), "");
  } catch (const ExcInvalidInput &) {
    // The full reading comes to it in its turn.
    return std::move(reader.settings);
  }
  return std::move(reader.settings);
}
} // namespace lirk::internal
