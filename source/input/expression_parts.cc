#include "input/expression_parts.h"

#include "base/message.h"
#include "input/expression_syntax.h"

#include <algorithm>
#include <cctype>

namespace lirk::internal
{
namespace
{
class PartFinder
{
public:
  PartFinder(const std::string &variable, const std::vector<std::string> &variables,
             const std::vector<std::string> &known)
      : variable(variable), variables(variables), known(known)
  {
  }

  /// Look into a formula, or a list of them, which may lie in a part that is already a function.
  void search(const std::string &formula, const bool is_in_function)
  {
    std::size_t piece = 0, open = 0;
    int depth = 0;
    bool compares = false;
    for (std::size_t i = 0; i <= formula.size(); ++i) {
      const char c = i < formula.size() ? formula[i] : ',';
      if (c == '(' && depth++ == 0)
        open = i;
      else if (c == ')' && --depth == 0)
        search_bracket(formula, open, i, is_in_function);
      else if (depth == 0 && std::string_view("<>=").find(c) != std::string_view::npos)
        compares = true;
      else if (depth == 0 && std::string_view(",?:&|").find(c) != std::string_view::npos) {
        if (std::exchange(compares, false))
          keep(formula.substr(piece, i - piece), parts.conditions);
        piece = i + 1;
      }
    }
  }

  bool keep(const std::string &part, std::vector<std::string> &list) const
  {
    const std::set<std::string> names = check_formula(part, known).names;
    const auto is_foreign = [&](const auto &name) { return name != variable && names.count(name); };
    if (names.count(variable) == 0 || std::any_of(variables.begin(), variables.end(), is_foreign))
      return false;
    if (std::find(list.begin(), list.end(), part) == list.end())
      list.push_back(part);
    return true;
  }

  FormulaParts parts;

private:
  void search_bracket(const std::string &formula, const std::size_t open, const std::size_t close,
                      const bool is_in_function)
  {
    std::size_t begin = open;
    while (begin > 0 && std::isalnum(static_cast<unsigned char>(formula[begin - 1])) != 0)
      --begin;
    const std::string name = formula.substr(begin, open - begin),
                      call = formula.substr(begin, close + 1 - begin),
                      inside = formula.substr(open + 1, close - open - 1);
    search(inside, is_in_function || keep(call, parts.functions));

    const std::vector<std::string> arguments = split_outside_brackets(inside);
    if (name == "floor" || name == "ceil" || name == "int" || name == "rint")
      keep(call, parts.conditions);
    else if (name == "sign" || name == "abs")
      keep(text("sign(", inside, ')'), parts.conditions);
    else if (name == "mod")
      keep(text("floor((", arguments[0], ")/(", arguments[1], "))"), parts.conditions);
    else if (name == "min" || name == "max")
      for (std::size_t i = 0; i < std::min<std::size_t>(arguments.size(), 8); ++i)
        for (std::size_t j = 0; j < i; ++j)
          keep(text('(', arguments[i], ")<(", arguments[j], ')'), parts.conditions);
  }

  const std::string &variable;
  const std::vector<std::string> &variables, &known;
};
} // namespace

FormulaParts parts_in_one_variable(const std::string &formula, const std::string &variable,
                                   const std::vector<std::string> &variables,
                                   const std::vector<std::string> &known)
{
  std::string plain = check_formula(formula, known).spelling;
  std::replace(plain.begin(), plain.end(), *muparser_power_symbol, '^');
  PartFinder finder(variable, variables, known);
  finder.search(plain, finder.keep(plain, finder.parts.functions));
  return finder.parts;
}
} // namespace lirk::internal
