#include "input/expression_syntax.h"

#include "base/message.h"
#include "input/expression_functions.h"
#include "input/typed_text.h"

#include <boost/algorithm/string/replace.hpp>

#include <algorithm>
#include <locale>
#include <map>
#include <sstream>

namespace lirk::internal
{
namespace
{
constexpr std::size_t max_formula_length = 10000;
constexpr const char *formula_digits = "0123456789";
constexpr const char *formula_name_characters =
    "0123456789_abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";

bool has_digit_at(const std::string &s, const std::size_t i)
{
  return i < s.size() && s[i] >= '0' && s[i] <= '9';
}

std::size_t end_of_run(const std::string &s, const char *characters, const std::size_t begin)
{
  return std::min(s.find_first_not_of(characters, begin), s.size());
}

/// The digits that @p s ends with.
std::string trailing_digits(const std::string &s)
{
  const std::size_t before = s.find_last_not_of(formula_digits);
  return s.substr(before == std::string::npos ? 0 : before + 1);
}

/// One pass over the tokens, in which operands and operators have to alternate.
class FormulaChecker
{
public:
  FormulaChecker(const std::string &typed, const std::vector<std::string> &known)
      : formula(plain_symbols(typed)), shown(in_quotes(formula)), known(known)
  {
    require(formula.size() <= max_formula_length, "the expression has ", formula.size(),
            " characters; the limit is ", max_formula_length);
    boost::replace_all(formula, "\u03c0", " pi ");
    for (const char *times : {"\u00d7", "\u00b7", "\u22c5"})
      boost::replace_all(formula, times, " * ");
  }

  CheckedFormula run()
  {
    while ((position = end_of_run(formula, " ", position)) < formula.size()) {
      const char c = formula[position];
      if (has_digit_at(formula, c == '.' ? position + 1 : position))
        read_number();
      else if (end_of_run(formula, formula_name_characters, position) > position)
        read_name();
      else if (c == '(')
        open_bracket(nullptr);
      else if (c == ')')
        close_bracket();
      else
        read_operator();
    }
    require(after_operand, shown, " ends where a value should follow");
    require(brackets.empty(), shown, " lacks a ')'");
    check_commas(formula, nullptr);
    return result;
  }

private:
  struct Bracket {
    std::size_t begin;
    const ExpressionFunction *function;
  };

  void begin_operand(const std::string &token) const
  {
    require(!after_operand, shown, " lacks an operator such as * before ", in_quotes(token));
  }

  void read_number()
  {
    std::size_t end = end_of_run(formula, "0123456789.", position);
    std::string number = formula.substr(position, end - position);
    if (end_of_run(formula, "eEdD", end) == end + 1) {
      const std::size_t digits = std::min(end_of_run(formula, "+-", end + 1), end + 2);
      if (has_digit_at(formula, digits)) {
        const std::size_t exponent = end + 1;
        end = end_of_run(formula, formula_digits, digits);
        number += "e" + formula.substr(exponent, end - exponent);
      }
    }
    const std::string typed = formula.substr(position, end - position);
    begin_operand(typed);
    std::istringstream in(number);
    in.imbue(std::locale::classic());
    double value = 0;
    in >> value;
    require(!in.fail(), in_quotes(typed), " is too large; numbers end at about 1e308");
    require(in.eof(), in_quotes(typed), " has more than one decimal point");
    result.spelling += number;
    position = end;
    after_operand = true;
  }

  void read_name()
  {
    const std::size_t end = end_of_run(formula, formula_name_characters, position);
    const std::string name = formula.substr(position, end - position);
    position = end_of_run(formula, " ", end);
    const bool is_called = formula[position] == '(';
    const bool is_known = std::find(known.begin(), known.end(), name) != known.end();
    const ExpressionFunction *function = is_known ? nullptr : find_expression_function(name);
    if (!is_known && function == nullptr)
      throw ExcInvalidInput(is_called ? unknown_function(name) : unknown_variable(name));
    begin_operand(name);
    result.spelling += name;
    result.names.insert(name);
    if (function == nullptr) {
      after_operand = true;
      return;
    }
    require(is_called, shown, " lacks the brackets in ", name, "(...)");
    open_bracket(function);
  }

  std::string unknown_function(const std::string &name) const
  {
    std::vector<std::string> names;
    for (const ExpressionFunction &function : expression_functions())
      if (is_formula_name(function.name))
        names.push_back(function.name);
    const std::string suggestion = suggest_nearest(name, names);
    return text("unknown function ", in_quotes(name), " in ", shown,
                suggestion.empty() ? "; the functions are " + list_in_words(names, "and")
                                   : suggestion);
  }

  std::string unknown_variable(const std::string &name) const
  {
    std::string hint = suggest_nearest(name, known);
    if (name == "i" || name == "I" || name == "j")
      hint = "; write a complex value as 'real part; imaginary part'";
    else if (name == "e")
      hint = "; write exp(x) for e^x";
    return text("unknown variable ", in_quotes(name), " in ", shown,
                " (known here: ", list_in_words(known, "and"), ")", hint);
  }

  void open_bracket(const ExpressionFunction *function)
  {
    begin_operand("(");
    brackets.push_back({++position, function});
    result.spelling += '(';
  }

  void close_bracket()
  {
    require(!brackets.empty(), shown, " has a ')' without a '('");
    require(after_operand, shown, " lacks a value before ')'");
    const Bracket bracket = brackets.back();
    brackets.pop_back();
    check_commas(formula.substr(bracket.begin, position++ - bracket.begin), bracket.function);
    result.spelling += ')';
  }

  /// @p inside is the whole formula, a bracket's content, or the arguments of @p function.
  void check_commas(const std::string &inside, const ExpressionFunction *function) const
  {
    const std::vector<std::string> parts = split_outside_brackets(inside);
    if (function != nullptr &&
        std::holds_alternative<ExpressionFunction::Variadic>(function->at_point)) {
      refuse_mixed_commas(parts);
      return;
    }
    const std::size_t n_wanted = function == nullptr ? 1 : function->at_point.index() + 1;
    if (parts.size() == n_wanted)
      return;
    for (std::size_t i = 1; i < parts.size() && parts.size() > n_wanted; ++i)
      if (may_be_decimal_comma(parts[i - 1], parts[i]))
        throw ExcInvalidInput(decimal_comma_message(parts[i - 1], parts[i]));
    if (function == nullptr)
      throw ExcInvalidInput(shown +
                            " has a comma where one value is expected; a decimal point is '.'");
    throw ExcInvalidInput(text(function->name, " takes ", n_wanted,
                               n_wanted == 1 ? " argument" : " arguments", ", but has ",
                               parts.size(), " in ", shown));
  }

  void read_operator()
  {
    static const std::map<std::string, std::string> respelt = {
        {"**", muparser_power_symbol}, {"^", muparser_power_symbol}, {"&", "&&"}, {"|", "||"}};
    static const std::set<std::string> operators = {
        "+", "-", "*", "/", "<", ">", "<=", ">=", "==", "!=", "&&", "||", "?", ":", ","};
    const auto is_operator = [](const std::string &s) {
      return operators.count(s) + respelt.count(s) > 0;
    };

    std::string symbol = formula.substr(position, 2);
    if (!is_operator(symbol))
      symbol.resize(1);
    require(symbol != "=", shown, " has a single '='; write == to compare");
    require(symbol != ";", shown, " has a ';', but a real value is expected here");
    position += symbol.size();
    if (!is_operator(symbol)) {
      while ((formula[position] & 0xc0) == 0x80)
        symbol += formula[position++];
      throw ExcInvalidInput(
          text(shown, " has the character ", in_quotes(symbol), ", which expressions do not use"));
    }
    require(after_operand || symbol == "+" || symbol == "-", shown, " lacks a value before ",
            in_quotes(symbol), symbol == "|" ? "; write abs(x) for |x|" : "");
    result.spelling += respelt.count(symbol) > 0 ? respelt.at(symbol) : symbol;
    after_operand = false;
  }

  std::string formula;
  const std::string shown;
  const std::vector<std::string> &known;
  std::size_t position = 0;
  bool after_operand = false;
  std::vector<Bracket> brackets;
  CheckedFormula result;
};
} // namespace

CheckedFormula check_formula(const std::string &formula, const std::vector<std::string> &known)
{
  return FormulaChecker(formula, known).run();
}

bool is_formula_name(const std::string &name)
{
  return !name.empty() && !has_digit_at(name, 0) &&
         end_of_run(name, formula_name_characters, 0) == name.size();
}

std::vector<std::string> split_outside_brackets(const std::string &list)
{
  std::vector<std::string> parts(1);
  int depth = 0;
  for (const char c : list) {
    depth += (c == '(') - (c == ')');
    if (c == ',' && depth <= 0)
      parts.emplace_back();
    else
      parts.back() += c;
  }
  return parts;
}

bool may_be_decimal_comma(const std::string &left, const std::string &right)
{
  const std::size_t n_digits = trailing_digits(left).size();
  if (n_digits == 0 || !has_digit_at(right, 0) ||
      right[end_of_run(right, formula_digits, 0)] == '.')
    return false;
  if (n_digits == left.size())
    return true;
  const char before = left[left.size() - n_digits - 1];
  return before != '.' && !is_formula_name(std::string(1, before));
}

std::string decimal_comma_message(const std::string &left, const std::string &right)
{
  const std::string whole = trailing_digits(left);
  const std::string fraction = right.substr(0, end_of_run(right, formula_digits, 0));
  const bool may_be_thousands = fraction.size() == 3 && whole.size() <= 3 && whole[0] != '0';
  return text(in_quotes(whole + "," + fraction), " has a decimal comma; write ", whole, ".",
              fraction,
              may_be_thousands ? ", or " + whole + fraction + " if the comma marks thousands" : "");
}

void refuse_mixed_commas(const std::vector<std::string> &parts)
{
  if (std::any_of(parts.begin() + 1, parts.end(),
                  [](const std::string &part) { return part[0] == ' '; }))
    for (std::size_t i = 1; i < parts.size(); ++i)
      if (may_be_decimal_comma(parts[i - 1], parts[i]))
        throw ExcInvalidInput(decimal_comma_message(parts[i - 1], parts[i]) +
                              ", or put a space after each comma that separates values");
}
} // namespace lirk::internal
