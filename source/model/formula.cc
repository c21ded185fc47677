#include "model/formula.h"

#include "base/message.h"
#include "input/expression_parts.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace lirk::internal
{
Formula::Formula(const std::string &typed, const std::string &extra, const Constants &constants,
                 std::string origin)
    : extra_name(extra), origin(std::move(origin))
{
  std::vector<std::string> variables = {"x", "y", "z", "t"};
  if (!extra.empty())
    variables.push_back(extra);
  const auto read = [&](const std::string &part) -> std::optional<Expression> {
    Expression expression(part, variables, constants);
    if (expression.depends_on("t")) {
      std::vector<std::string> known = variables;
      known.emplace_back("pi");
      for (const auto &constant : constants)
        known.push_back(constant.first);
      const FormulaParts parts = parts_in_one_variable(part, "t", variables, known);
      for (const std::string &condition : parts.conditions)
        time_parts.conditions.push_back({condition, {"t"}, constants});
      for (const std::string &function : parts.functions)
        time_parts.functions.push_back({function, {"t"}, constants});
    }
    return expression.is_zero() ? std::nullopt : std::optional(std::move(expression));
  };
  try {
    const auto parts = split_complex(typed);
    real = read(parts.first);
    imaginary = read(parts.second);
  } catch (const ExcInvalidInput &error) {
    fail(error.what());
  }
  uses_position = depends_on("x") || depends_on("y") || depends_on("z");
  uses_time = depends_on("t");
}

bool Formula::depends_on(const std::string &variable) const
{
  return !variable.empty() &&
         ((real && real->depends_on(variable)) || (imaginary && imaginary->depends_on(variable)));
}

void Formula::fail(const std::string &cause) const
{
  throw ExcInvalidInput(origin + cause);
}

template <typename Number>
void Formula::add_to(const std::size_t n, const Arguments &arguments, Number *result,
                     const std::size_t stride) const
{
  static constexpr double zero = 0;
  double values[block_size];
  const auto add_part = [&](const Expression &part, const Number weight,
                            const Expression::Column extra) {
    for (std::size_t first = 0; first < n; first += block_size) {
      const std::size_t length = std::min(block_size, n - first);
      std::array<Expression::Column, 5> columns;
      columns.fill({&zero, 0});
      for (unsigned int d = 0; d < arguments.dim && arguments.points != nullptr; ++d)
        columns[d] = {arguments.points + first * arguments.dim + d, arguments.dim};
      columns[3] = {&arguments.time, 0};
      if (extra.data != nullptr)
        columns[4] = {extra.data + first * extra.stride, extra.stride};
      part.evaluate(length, columns.data(), values, 1);
      for (std::size_t i = 0; i < length; ++i)
        result[(first + i) * stride] += weight * values[i];
    }
  };
  if (real)
    add_part(*real, to_number<Number>(factor), arguments.extra);
  if (imaginary)
    add_part(*imaginary, to_number<Number>(Complex(0, 1) * factor),
             arguments.imaginary_extra.data ? arguments.imaginary_extra : arguments.extra);
}

template <typename Number>
void Formula::evaluate_finite(const std::size_t n, const Arguments &arguments, Number *result) const
{
  evaluate(n, arguments, result);
  for (std::size_t i = 0; i < n; ++i)
    if (!std::isfinite(std::real(result[i])) || !std::isfinite(std::imag(result[i]))) {
      std::string place;
      for (unsigned int d = 0; d < arguments.dim && arguments.points != nullptr; ++d)
        place += text("xyz"[d], " = ", arguments.points[i * arguments.dim + d], ", ");
      fail(text("the value is not finite at ", place, "t = ", arguments.time));
    }
}

template void Formula::add_to(std::size_t, const Arguments &, double *, std::size_t) const;
template void Formula::add_to(std::size_t, const Arguments &, Complex *, std::size_t) const;
template void Formula::evaluate_finite(std::size_t, const Arguments &, double *) const;
template void Formula::evaluate_finite(std::size_t, const Arguments &, Complex *) const;
} // namespace lirk::internal
