#include "input/expression.h"

#include "base/message.h"
#include "input/expression_evaluators.h"
#include "input/expression_syntax.h"
#include "input/typed_text.h"

#include <algorithm>
#include <cmath>

namespace lirk::internal
{
namespace
{
constexpr std::size_t max_list_entries = 1000;

double value_of_constant(const std::string &formula, const Constants &constants)
{
  double value = 0;
  Expression(formula, {}, constants).evaluate(1, nullptr, &value, 1);
  return value;
}

std::vector<std::string> entries_of_list(const std::string &list)
{
  std::vector<std::string> entries = split_outside_brackets(plain_symbols(list));
  if (entries.back().empty())
    entries.pop_back();
  require(entries.size() <= max_list_entries, "the list has ", entries.size(),
          " entries; the limit is ", max_list_entries);
  for (const std::string &entry : entries)
    require(!trim_blanks(entry).empty(), in_quotes(list), " lacks an entry before a comma");
  require(list.find(';') == std::string::npos, in_quotes(list),
          " has a ';'; separate entries by commas, and write a decimal point as '.'");
  return entries;
}
} // namespace

Constants parse_constants(const std::string &text, const std::vector<std::string> &reserved)
{
  const std::vector<std::string> entries = entries_of_list(text);
  for (std::size_t i = 1; i < entries.size(); ++i)
    if (may_be_decimal_comma(entries[i - 1], entries[i]) &&
        entries[i].find('=') == std::string::npos)
      throw ExcInvalidInput(decimal_comma_message(entries[i - 1], entries[i]));

  Constants constants;
  for (const std::string &entry : entries) {
    const std::size_t equals = entry.find('=');
    require(equals != std::string::npos, in_quotes(trim_blanks(entry)),
            " does not have the form 'name = value'");
    const std::string name = trim_blanks(entry.substr(0, equals));
    const std::string formula = trim_blanks(entry.substr(equals + 1));
    require(is_formula_name(name), in_quotes(name),
            " cannot name a constant; use the letters a to z, digits and '_', and no digit first");
    require(name != "pi" && find_expression_function(name) == nullptr &&
                std::find(reserved.begin(), reserved.end(), name) == reserved.end(),
            in_quotes(name),
            " already has a meaning in expressions; give the constant another name");
    require(constants.count(name) == 0, "the constant ", in_quotes(name), " is defined twice");
    require(!formula.empty(), "the constant ", in_quotes(name), " has no value");
    const double value = value_of_constant(formula, constants);
    constants[name] = value;
  }
  return constants;
}

std::vector<double> parse_numbers(const std::string &text, const Constants &constants)
{
  const std::vector<std::string> entries = entries_of_list(text);
  if (entries.empty())
    return {};
  refuse_mixed_commas(entries);
  std::vector<double> numbers;
  numbers.reserve(entries.size());
  for (const std::string &entry : entries)
    numbers.push_back(value_of_constant(entry, constants));
  return numbers;
}

std::pair<std::string, std::string> split_complex(const std::string &text)
{
  require(std::count(text.begin(), text.end(), ';') <= 1, in_quotes(text),
          " has more than one ';'; write 'real part; imaginary part'");
  const auto half = [](const std::string &typed) {
    const std::string trimmed = trim_blanks(typed);
    return trimmed.empty() ? "0" : trimmed;
  };
  const std::size_t semicolon = text.find(';');
  return {half(text.substr(0, semicolon)),
          half(semicolon == std::string::npos ? "" : text.substr(semicolon + 1))};
}

struct Expression::Implementation {
  Implementation(const std::string &formula, const std::vector<std::string> &variables,
                 const Constants &constants)
      : variables(variables), by_point(formula, variables, constants),
        by_block(by_point.for_blocks())
  {
  }

  std::vector<std::string> variables;
  PointEvaluator by_point;
  std::optional<BlockEvaluator> by_block;
  bool is_zero = false;
};

Expression::Expression(const std::string &text, const std::vector<std::string> &variables,
                       const Constants &constants)
    : implementation(std::make_shared<Implementation>(trim_blanks(text).empty() ? "0" : text,
                                                      variables, constants))
{
  if (implementation->by_point.used_variables().empty()) {
    double value = 0;
    implementation->by_point.evaluate(1, nullptr, &value, 1);
    require(std::isfinite(value), in_quotes(trim_blanks(text)), " is not finite");
    implementation->is_zero = value == 0;
  }
}

bool Expression::depends_on(const std::string &variable) const
{
  const std::vector<std::size_t> &used = implementation->by_point.used_variables();
  return std::any_of(used.begin(), used.end(),
                     [&](const std::size_t i) { return implementation->variables[i] == variable; });
}

bool Expression::is_zero() const
{
  return implementation->is_zero;
}

void Expression::evaluate(const std::size_t n, const Column *columns, double *result,
                          const std::size_t result_stride) const
{
  if (const std::optional<BlockEvaluator> &by_block = implementation->by_block)
    by_block->evaluate(n, columns, result, result_stride);
  else
    implementation->by_point.evaluate(n, columns, result, result_stride);
}
} // namespace lirk::internal
