#pragma once

#include "algebra/complex_lanes.h"
#include "base/threads.h"

#include <algorithm>

namespace lirk::internal
{
/**
 * The lower triangle of a dense symmetric matrix, packed by columns into the caller's memory. A few
 * spare entries lie between the columns, so that the kernel needs no special case at their ends.
 */
template <typename Scalar>
class Front
{
public:
  Front(Scalar *entries, const int size) : entries(entries), size(size) {}

  static std::size_t n_entries(const std::size_t size)
  {
    return size * (size + 1) / 2 + size * n_spare;
  }

  /// Entry i of the result is that of row i, for i ≥ j.
  Scalar *column(const std::size_t j) const
  {
    return entries + j * (size + n_spare) - j * (j + 1) / 2 + (block - 1);
  }

  /// The memory of the Front that the rows and columns from @p j on form.
  Scalar *trailing_part(const std::size_t j) const { return column(j) + j - (block - 1); }

  /**
   * Replace the first @p n_pivots columns by those of L, with D on the diagonal, and the rest by
   * its Schur complement. Entries of L that are @p negligible are taken for zero in it.
   */
  void eliminate(const int n_pivots, const double negligible, const bool use_threads) const
  {
    for (int first = 0; first < n_pivots; first += chunk) {
      const int last = std::min(first + chunk, n_pivots);
      for (int j = first; j < last; ++j) {
        update<1>(j, first, j, negligible);
        Scalar *const l = column(j);
        const auto inverse = l[j].inverse().factor();
        for (int i = j + 1; i < size; ++i)
          l[i] = l[i].times(inverse);
      }
      const int n_tasks = use_threads && size - last > 100 ? 4 * n_threads() : 1;
      run_tasks(n_tasks, [&](const int task) {
        [[maybe_unused]] const FlushSubnormals flush;
        for (int j = last + task * block; j < size; j += n_tasks * block)
          if (j + block <= size)
            update<block>(j, first, last, negligible);
          else
            for (int rest = j; rest < size; ++rest)
              update<1>(rest, first, last, negligible);
      });
    }
  }

private:
  using Wide = typename Scalar::Wide;
  /// The rows in a register; the columns, and the registers of rows, that the kernel holds; and the
  /// pivots that it takes at a time, whose columns stay in the cache.
  static constexpr int wide_rows = Wide::n_lanes / Scalar::n_lanes, block = 3, chunk = 24;
  static constexpr int n_spare = block - 1 + wide_rows - 1;

  /// Subtract the products of the pivots from @p first to @p last from @p n columns from @p j on.
  template <int n>
  void update(const int j, const int first, const int last, const double negligible) const
  {
    const Scalar *sources[chunk];
    typename Wide::Factor factors[chunk][n];
    int m = 0;
    for (int k = first; k < last; ++k) {
      const Scalar *const l = sources[m] = column(k);
      const auto entry = [&](const int c) { return l[j + c]; };
      if (exceed(n, entry, negligible)) {
        for (int c = 0; c < n; ++c)
          factors[m][c] = l[j + c].times(l[k].factor()).repeated().factor();
        ++m;
      }
    }
    if (m == 0)
      return;
    Scalar *targets[n];
    for (int c = 0; c < n; ++c)
      targets[c] = column(j + c);
    int i = j;
    for (; i + block * wide_rows <= size; i += block * wide_rows)
      update_rows<n, block>(i, m, sources, factors, targets);
    for (; i < size; i += wide_rows)
      update_rows<n, 1>(i, m, sources, factors, targets);
  }

  template <int n, int n_registers>
  static void update_rows(const int i, const int m, const Scalar *const *sources,
                          const typename Wide::Factor (*factors)[n], Scalar *const *targets)
  {
    const auto load = [i](const Scalar *from, const int r) {
      Wide value;
      std::memcpy(&value.v, static_cast<const void *>(from + i + r * wide_rows), sizeof(Wide));
      return value;
    };
    Wide sums[n][n_registers];
    for (int c = 0; c < n; ++c)
      for (int r = 0; r < n_registers; ++r)
        sums[c][r] = load(targets[c], r);
    for (int k = 0; k < m; ++k)
      for (int r = 0; r < n_registers; ++r) {
        const Wide l = load(sources[k], r);
        for (int c = 0; c < n; ++c)
          sums[c][r].subtract_product(l, factors[k][c]);
      }
    for (int c = 0; c < n; ++c)
      for (int r = 0; r < n_registers; ++r) {
        const auto value = sums[c][r].v;
        std::memcpy(static_cast<void *>(targets[c] + i + r * wide_rows), &value, sizeof(Wide));
      }
  }

  Scalar *entries;
  int size;
};
} // namespace lirk::internal
