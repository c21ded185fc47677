#pragma once

#include "algebra/pack.h"

#include <algorithm>
#include <memory>

namespace lirk::internal
{
/// Callers with buffers on the stack pass this many points at a time.
constexpr std::size_t points_per_block = 256;

/// The values of all components at a block of points, as formulas read them.
class StateBlock
{
public:
  enum Part : unsigned int { re, im, rho };
  static constexpr unsigned int n_columns = 3;

  StateBlock(const unsigned int n_components, const bool is_complex)
      : n_components(n_components), is_complex(is_complex),
        values(new double[points_per_block * n_columns * n_components])
  {
  }

  const double *column(const unsigned int component, const unsigned int part) const
  {
    return &values[(component * n_columns + part) * points_per_block];
  }

  Complex at(const unsigned int component, const std::size_t i) const
  {
    return {column(component, re)[i], is_complex ? column(component, im)[i] : 0};
  }

  /// Give a component the values value(i) at the first @p n points.
  template <typename Value>
  void set(const unsigned int component, const std::size_t n, const Value &value)
  {
    double *const first = &values[points_per_block * n_columns * component];
    const std::size_t n_complex = is_complex ? n : 0;
    for (std::size_t i = n_complex; i < n; ++i)
      first[i] = std::real(value(i));
    for (std::size_t i = 0; i < n_complex; ++i) {
      const Complex &z = value(i);
      const double x = z.real(), y = z.imag();
      first[i] = x;
      first[im * points_per_block + i] = y;
      first[rho * points_per_block + i] = x * x + y * y;
    }
  }

  /// Become @p factor times a complex block. Without @p parts, only rho is set.
  void scale(const StateBlock &other, const std::size_t n, const double factor, const bool parts)
  {
    for (unsigned int k = 0; k < n_columns * n_components; ++k)
      if (const bool is_rho = k % n_columns == rho; is_rho || parts) {
        const double weight = is_rho ? factor * factor : factor;
        const double *const from = &other.values[k * points_per_block];
        std::transform(from, from + n, &values[k * points_per_block],
                       [weight](const double value) { return weight * value; });
      }
  }

  const unsigned int n_components;
  const bool is_complex;

private:
  std::unique_ptr<double[]> values;
};
} // namespace lirk::internal
