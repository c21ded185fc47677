#pragma once

#include "algebra/linear_part.h"

#include <cmath>

// The numbers by which step control follows the data in time.
namespace lirk::internal
{
/// At most 256 evenly spread entries. An odd stride does not keep to one side of the cells.
template <typename Value>
std::vector<Value> few_of(const std::vector<Value> &values)
{
  std::vector<Value> few;
  for (std::size_t i = 0, stride = (values.size() + 255) / 256 | 1; i < values.size(); i += stride)
    few.push_back(values[i]);
  return few;
}

/**
 * Append the parts of a mean of the @p n values that evaluate(values) sets. Its weights are uneven,
 * so that a symmetry does not cancel. What cannot be evaluated counts as 0: it is for the step to
 * fail, if it comes that way.
 */
template <typename Number, typename Evaluate>
void append_signal(const std::size_t n, const Evaluate &evaluate, std::vector<double> &signals)
{
  std::vector<Number> values(n);
  try {
    evaluate(values);
  } catch (const std::exception &) {
    values.clear();
  }
  Complex mean = 0;
  for (std::size_t i = 0; i < values.size(); ++i)
    if (std::isfinite(std::norm(values[i])))
      mean += (1 + noise(i) / 2) / n * values[i];
  signals.push_back(mean.real());
  if (is_complex<Number>)
    signals.push_back(mean.imag());
}
} // namespace lirk::internal
