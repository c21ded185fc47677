#pragma once

#include "algebra/pack.h"

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

namespace lirk::internal
{
/// A real matrix in compressed rows. Unlike a Trilinos matrix it multiplies interleaved fields.
struct SparseRows {
  using Row = std::vector<std::pair<unsigned int, double>>;

  std::vector<std::size_t> starts = {0};
  std::vector<unsigned int> columns;
  std::vector<double> values;

  unsigned int n_rows() const { return starts.size() - 1; }
  bool is_zero() const { return values.empty(); }

  /// Append a row, whose entries may be in any order and may repeat. What is zero up to rounding
  /// is dropped, which makes a lumped mass matrix diagonal. @p row is left empty.
  void append(Row &row);

  double diagonal(unsigned int row) const;
  /// The sum of a row, or 0 if its entries cancel up to rounding.
  double sum(unsigned int row) const;
  bool has_off_diagonal(unsigned int row) const;

  /// Call visit(column, value) for the entries of a row.
  template <typename Visit>
  void visit_row(const std::size_t row, const Visit &visit) const
  {
    for (std::size_t e = starts[row]; e < starts[row + 1]; ++e)
      visit(columns[e], values[e]);
  }

  /// Add the product of one row with the fields @p x to @p sum.
  template <unsigned int n>
  [[gnu::always_inline]] void add_row_product(const std::size_t row, const double *x,
                                              Pack<n> &sum) const
  {
    const std::size_t end = starts[row + 1];
    for (std::size_t e = starts[row]; e < end; ++e)
      sum.add(values[e], x + std::size_t(columns[e]) * n);
  }

  /// Set the rows of @p result to the product with the fields @p x.
  void multiply(const double *x, double *result, unsigned int width) const;
};

/// M and the two parts of K.
struct MatrixTriple {
  SparseRows mass, real, imaginary;

  std::array<SparseRows *, 3> parts() { return {&mass, &real, &imaginary}; }

  /// Call visit(column, value) for the entries of a row of M − shift K. A column may repeat.
  template <typename Visit>
  void visit_shifted_row(const unsigned int row, const Complex shift, const Visit &visit) const
  {
    const std::pair<const SparseRows *, Complex> terms[] = {
        {&mass, 1.}, {&real, -shift}, {&imaginary, -shift * Complex(0, 1)}};
    for (const auto &[matrix, factor] : terms)
      for (std::size_t e = matrix->starts[row]; e < matrix->starts[row + 1]; ++e)
        visit(matrix->columns[e], factor * matrix->values[e]);
  }
};
} // namespace lirk::internal
