#include "model/affine_parts.h"

#include "base/message.h"
#include "input/expression_syntax.h"

#include <algorithm>
#include <cctype>

namespace lirk::internal
{
namespace
{
bool is_in_word(const char c)
{
  return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_' || c == '.';
}

bool mentions(const std::string &formula, const std::set<std::string> &names)
{
  for (auto word = formula.begin(); word != formula.end();) {
    const auto end = std::find_if_not(word, formula.end(), is_in_word);
    if (end != word && names.count({word, end}) > 0)
      return true;
    word = std::find_if(end, formula.end(), is_in_word);
  }
  return false;
}

/// The places of these @p symbols outside of brackets.
std::vector<std::size_t> outer_places(const std::string &formula, const std::string &symbols)
{
  std::vector<std::size_t> places;
  int depth = 0;
  for (std::size_t i = 0; i < formula.size(); ++i) {
    depth += (formula[i] == '(') - (formula[i] == ')');
    if (depth == 0 && symbols.find(formula[i]) != std::string::npos)
      places.push_back(i);
  }
  return places;
}

/// Whether the + or - at @p i is neither a sign nor in the exponent of a number.
bool is_binary(const std::string &formula, const std::size_t i)
{
  std::size_t word = i;
  while (word > 0 && is_in_word(formula[word - 1]))
    --word;
  if (word == i)
    return i > 0 && formula[i - 1] == ')';
  return formula[i - 1] != 'e' || is_formula_name(formula.substr(word, 1));
}

class AffineSplitter
{
public:
  using Result = std::optional<AffineParts>;

  Result split(const std::string &formula) const
  {
    if (!mentions(formula, {variable}))
      return AffineParts{false, "", formula == "0" ? "" : formula};
    if (formula == variable)
      return AffineParts{false, "1", ""};
    if (const auto marks = outer_places(formula, "?:"); !marks.empty()) {
      std::size_t k = 0;
      for (int open = 1; open > 0;)
        open += formula[marks[++k]] == '?' ? 1 : -1;
      return choice(formula.substr(0, marks[0]),
                    formula.substr(marks[0] + 1, marks[k] - marks[0] - 1),
                    formula.substr(marks[k] + 1));
    }
    if (!outer_places(formula, "<>=&|").empty())
      return std::nullopt;
    const auto signs = outer_places(formula, "+-");
    for (auto i = signs.rbegin(); i != signs.rend(); ++i)
      if (is_binary(formula, *i))
        return sum(split(formula.substr(0, *i)), split(formula.substr(*i)));
    if (formula[0] == '+' || formula[0] == '-')
      return formula[0] == '+' ? split(formula.substr(1)) : negated(split(formula.substr(1)));
    if (const auto places = outer_places(formula, "*/"); !places.empty())
      return product(formula.substr(0, places.back()), formula[places.back()],
                     formula.substr(places.back() + 1));
    if (!outer_places(formula, "^").empty())
      return std::nullopt;
    if (formula[0] == '(')
      return split(formula.substr(1, formula.size() - 2));
    if (formula.rfind("if(", 0) != 0)
      return std::nullopt;
    const auto arguments = split_outside_brackets(formula.substr(3, formula.size() - 4));
    return choice(arguments[0], arguments[1], arguments[2]);
  }

  const std::string &variable;
  const std::set<std::string> &unsteady;

private:
  static std::string added(const std::string &a, const std::string &b)
  {
    return a.empty() || b.empty() ? a + b : "(" + a + ")+(" + b + ")";
  }

  static Result negated(Result parts)
  {
    if (parts)
      parts = {!parts->is_negative, parts->slope,
               parts->rest.empty() ? "" : "-(" + parts->rest + ")"};
    return parts;
  }

  static Result sum(const Result &a, const Result &b)
  {
    if (!a || !b)
      return std::nullopt;
    AffineParts parts = a->slope.empty() ? *b : *a;
    if (!a->slope.empty() && !b->slope.empty())
      parts = {false, added(a->signed_slope(), b->signed_slope()), ""};
    parts.rest = added(a->rest, b->rest);
    return parts;
  }

  Result product(const std::string &left, const char operation, const std::string &right) const
  {
    const bool is_left = mentions(left, {variable});
    const std::string &other = is_left ? right : left;
    if (mentions(other, unsteady) || (operation == '/' && !is_left))
      return std::nullopt;
    Result parts = split(is_left ? left : right);
    if (parts)
      for (std::string *part : {&parts->slope, &parts->rest})
        if (!part->empty())
          *part = text('(', *part, ')', operation, '(', other, ')');
    return parts;
  }

  Result choice(const std::string &condition, const std::string &yes, const std::string &no) const
  {
    const Result a = split(yes), b = split(no);
    if (!a || !b || mentions(condition, unsteady))
      return std::nullopt;
    const auto either = [&](const std::string &first, const std::string &second) {
      return first.empty() && second.empty()
                 ? ""
                 : "if(" + condition + "," + (first.empty() ? "0" : first) + "," +
                       (second.empty() ? "0" : second) + ")";
    };
    return AffineParts{false, either(a->signed_slope(), b->signed_slope()),
                       either(a->rest, b->rest)};
  }
};
} // namespace

std::optional<AffineParts> affine_parts(std::string formula, const std::string &variable,
                                        const std::set<std::string> &unsteady)
{
  std::replace(formula.begin(), formula.end(), *muparser_power_symbol, '^');
  return AffineSplitter{variable, unsteady}.split(formula);
}
} // namespace lirk::internal
