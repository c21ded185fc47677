#pragma once

#include <cstddef>
#include <vector>

namespace lirk::internal
{
/// Replace the first and the last @p n_pairs of @p n rows by their sums and their differences. A
/// row has @p length values, and starts @p stride after the one before.
template <typename Real>
void fold(const std::size_t n, const std::size_t n_pairs, const std::size_t length,
          const std::size_t stride, Real *const rows)
{
  for (std::size_t i = 0; i < n_pairs; ++i) {
    Real *const near = rows + i * stride, *const far = rows + (n - n_pairs + i) * stride;
    for (std::size_t j = 0; j < length; ++j) {
      const Real a = near[j], b = far[j];
      near[j] = a + b;
      far[j] = a - b;
    }
  }
}

/// The eigenvalues of the matrices K and M of one direction, and their M-orthonormal eigenvectors.
/// In a symmetric direction each is even or odd, which halves the work of a change of basis.
struct LineModes {
  /// The matrices have the size @p n, and stay the same if the @p n_pairs of fold() swap places.
  LineModes(std::vector<double> linear, std::vector<double> mass, std::size_t n,
            std::size_t n_pairs);

  /// The modes from `first` on, which live on as many folded unknowns. Entry i * size + k is the
  /// mode k at the unknown i.
  struct Block {
    std::size_t first, size;
    std::vector<double> vectors;
  };

  std::size_t n_pairs;
  std::vector<Block> blocks;
  std::vector<double> values;
};
} // namespace lirk::internal
