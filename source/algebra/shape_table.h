#pragma once

#include "algebra/pack.h"

#include <vector>

namespace lirk::internal
{
/// Shape values at quadrature points, as the tensor power of one matrix. Unlike a LineMatrix it may
/// have any form, and acts on rows of any width.
struct ShapeTable {
  /// The dimension for a tensor product element, and 1 for any other.
  unsigned int n_factors = 1;
  unsigned int n_points = 0, n_functions = 0;
  /// values[q * n_functions + i]
  std::vector<double> values;

  unsigned int n_cell_points() const { return power(n_points); }
  unsigned int n_cell_functions() const { return power(n_functions); }
  /// Whether the points are the nodes, so that apply() would change nothing.
  bool is_identity() const;
  ShapeTable transposed() const;
  /// The same values with one factor.
  ShapeTable expanded() const;

  /// The values at the points from the coefficients in @p in, which are rows of @p w doubles.
  /// Returns the one of the two buffers that has them.
  template <unsigned int w>
  double *apply(double *in, double *out) const
  {
    const unsigned int size = n_points == n_functions ? n_points : 0;
    unsigned int n_lines = n_cell_functions() / n_functions;
    for (unsigned int d = 0; d < n_factors; ++d, std::swap(in, out)) {
      if (size == 2)
        apply_once<w, 2>(n_lines, in, out);
      else if (size == 3)
        apply_once<w, 3>(n_lines, in, out);
      else if (size == 5)
        apply_once<w, 5>(n_lines, in, out);
      else
        apply_once<w, 0>(n_lines, in, out);
      n_lines = size > 0 ? n_lines : n_lines / n_functions * n_points;
    }
    return in;
  }

  /// Consume the fastest index of @p in, and make that of the points the slowest of @p out. A
  /// @p size other than 0 says at compile time that the matrix is square and that large.
  template <unsigned int w, unsigned int size = 0>
  void apply_once(const std::size_t n_lines, const double *const in, double *const out) const
  {
    const std::size_t n_in = size > 0 ? size : n_functions, n_out = size > 0 ? size : n_points;
    const double *const matrix = values.data();
    for (std::size_t line = 0; line < n_lines; ++line)
      for (std::size_t q = 0; q < n_out; ++q) {
        Pack<w> sum;
        for (std::size_t i = 0; i < n_in; ++i)
          sum.add(matrix[q * n_in + i], in + (line * n_in + i) * w);
        sum.store(out + (q * n_lines + line) * w);
      }
  }

private:
  unsigned int power(const unsigned int n) const
  {
    return n * (n_factors > 1 ? n : 1) * (n_factors > 2 ? n : 1);
  }
};
} // namespace lirk::internal
