#pragma once

#include "algebra/shape_table.h"

namespace lirk::internal
{
/// A sum of integrals Σ_q a_q ∂φ_i(x_q) ∂ψ_j(x_q) over one cell. Sum factorisation makes each cost
/// O(p⁷) on a hexahedron, and not O(p⁹).
class CellMatrix
{
public:
  /// The values of the φ_i or of the ψ_j on the reference cell, and then any derivatives: of a
  /// tensor product those of its factor, and else those along each direction.
  using Tables = std::vector<ShapeTable>;

  CellMatrix(const Tables &tests, const Tables &trials);

  void clear() { std::fill(sums.begin(), sums.end(), 0.); }
  /// Add an integral with the values a_q. A derivative is 0 for none, or 1 more than its direction.
  void add(const Complex *a, unsigned int test_derivative = 0, unsigned int trial_derivative = 0);

  Complex &operator()(const unsigned int i, const unsigned int j)
  {
    return sums[row_places[i] + column_places[j]];
  }

private:
  unsigned int n_factors, n_points, n_kinds;
  /// For each pair of tables, the map from the points to the pairs of functions.
  std::vector<ShapeTable> products;
  /// In `sums`, the indices of i and j along the directions take turns.
  std::vector<std::size_t> row_places, column_places;
  std::vector<Complex> sums, in, out;
};
} // namespace lirk::internal
