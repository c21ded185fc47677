#pragma once

#include "base/memory.h"
#include "solvers/factors.h"
#include "solvers/front.h"

#include <vector>

namespace lirk::internal
{
/**
 * Solves with L D Lᵀ, which is most of the time of a step. Up to four columns of a supernode form a
 * panel. Their entries are stored row by row, so that they share the loads of an index and an
 * unknown, and a sweep reads one stream of memory.
 */
template <typename Scalar>
class TriangularSweeps
{
public:
  explicit TriangularSweeps(const EliminationOrder &order)
      : order(order), n(order.position.size()), top(order.top), n_tasks(order.n_tasks()),
        inverse_diagonal(n), x(n + (n_tasks - 1) * (n - top)), shares(n_tasks + 1)
  {
    for (unsigned int task = 0; task <= n_tasks; ++task) {
      std::size_t n_values = 0, n_rows = 0;
      for (int k = order.first_supernodes[task]; k < order.first_supernodes[task + 1]; ++k) {
        const std::size_t width = order.supernodes[k].width, size = order.supernodes[k].size;
        n_values += width * size - width * (width + 1) / 2;
        n_rows += (width + 3) / 4 * size;
      }
      shares[task].values = large_array<Scalar>(n_values);
      shares[task].rows = large_array<int>(n_rows);
    }
  }

  /// Take the columns of a supernode. Rows of a panel that are @p negligible are left out. A short
  /// step couples distant unknowns only weakly, so that can be half of them.
  void append(const unsigned int task, const Front<Scalar> &front,
              const EliminationOrder::Supernode &node, const double negligible)
  {
    Share &share = shares[task];
    const int *const places = &order.rows[node.first_row];
    for (int j = 0; j < node.width; j += 4) {
      const int w = std::min(4, node.width - j);
      Scalar *const first_value = share.values.get() + share.n_values, *value = first_value;
      int *const first_row = share.rows.get() + share.n_rows, *row = first_row;
      const Scalar *columns[4];
      for (int r = 0; r < w; ++r) {
        columns[r] = front.column(j + r);
        inverse_diagonal[places[j + r]] = columns[r][j + r].inverse();
        for (int c = 0; c < r; ++c)
          *value++ = columns[c][j + r];
      }
      for (int r = j + w; r < node.size; ++r)
        if (const auto entry = [&](const int c) { return columns[c][r]; };
            exceed(w, entry, negligible)) {
          for (int c = 0; c < w; ++c)
            *value++ = entry(c);
          // Each task sends its updates of the top of the tree to a copy of its own.
          *row++ = places[r] + (places[r] >= top ? task % n_tasks * (n - top) : 0);
        }
      share.panels.push_back(
          {first_value, first_row, static_cast<int>(row - first_row), places[j], w});
      share.n_values += value - first_value;
      share.n_rows += row - first_row;
    }
  }

  /// The bytes that a sweep reads.
  std::size_t size() const
  {
    std::size_t bytes = 0;
    for (const Share &share : shares)
      bytes += share.n_values * sizeof(Scalar) + share.n_rows * sizeof(int);
    return bytes;
  }

  /// The right-hand side before solve(), and the solution after it.
  Scalar &operator[](const int j) { return x[j]; }

  void solve()
  {
    streams = size() > 2e7;
    const int n_top = n - top;
    std::fill(x.begin() + n, x.end(), Scalar{});
    sweep<true>(0, n_tasks);
    for (unsigned int t = 1; t < n_tasks; ++t)
      for (int j = top; j < n; ++j)
        x[j].v += x[j + t * n_top].v;
    sweep<true>(n_tasks, 1);
    sweep<false>(n_tasks, 1);
    for (unsigned int t = 1; t < n_tasks; ++t)
      std::copy_n(x.begin() + top, n_top, x.begin() + top + t * n_top);
    sweep<false>(0, n_tasks);
  }

private:
  struct Panel {
    const Scalar *values;
    const int *rows;
    int n_rows, column, width;
  };

  /// The columns of one task.
  struct alignas(64) Share {
    LargeArray<Scalar> values;
    LargeArray<int> rows;
    std::size_t n_values = 0, n_rows = 0;
    std::vector<Panel> panels;
  };

  template <bool is_forward>
  [[gnu::noinline]] void sweep(const unsigned int first_share, const unsigned int n_shares)
  {
    run_tasks(n_shares, [&](const unsigned int task) {
      [[maybe_unused]] const FlushSubnormals flush;
      const std::vector<Panel> &panels = shares[first_share + task].panels;
      for (std::size_t k = 0, end = panels.size(); k < end; ++k) {
        const Panel &panel = panels[is_forward ? k : end - 1 - k];
        if (panel.width == 4)
          is_forward ? forward<4>(panel) : backward<4>(panel);
        else if (panel.width == 1)
          is_forward ? forward<1>(panel) : backward<1>(panel);
        else if (panel.width == 2)
          is_forward ? forward<2>(panel) : backward<2>(panel);
        else
          is_forward ? forward<3>(panel) : backward<3>(panel);
      }
    });
  }

  template <int w>
  void forward(const Panel panel)
  {
    const Scalar *entry = panel.values;
    Scalar *const y = x.data();
    typename Scalar::Factor known[w];
    for (int r = 0; r < w; ++r) {
      Scalar value = y[panel.column + r];
      for (int c = 0; c < r; ++c)
        value.subtract_product(*entry++, known[c]);
      y[panel.column + r] = value;
      known[r] = value.factor();
    }
    for (const int *row = panel.rows, *end = row + panel.n_rows; row != end; ++row) {
      prefetch<w>(entry, prefetch_distance);
      Scalar sum = y[*row];
      for (int c = 0; c < w; ++c)
        sum.subtract_product(*entry++, known[c]);
      y[*row] = sum;
    }
  }

  template <int w>
  void backward(const Panel panel)
  {
    const Scalar *entry = panel.values + w * (w - 1) / 2 + w * panel.n_rows;
    Scalar *const y = x.data();
    Scalar sums[w];
    for (int c = 0; c < w; ++c)
      sums[c] = y[panel.column + c].times(inverse_diagonal[panel.column + c].factor());
    for (const int *row = panel.rows + panel.n_rows; row != panel.rows;) {
      prefetch<w>(entry, -prefetch_distance);
      const auto known = y[*--row].factor();
      for (int c = w; c-- > 0;)
        sums[c].subtract_product(*--entry, known);
    }
    for (int r = w; r-- > 0;) {
      for (int c = r; c-- > 0;)
        sums[c].subtract_product(*--entry, sums[r].factor());
      y[panel.column + r] = sums[r];
    }
  }

  /// Mispredicted ends of short loops keep the processor from reading far enough ahead by itself.
  template <int w>
  void prefetch(const Scalar *entry, const std::ptrdiff_t distance) const
  {
    for (std::size_t byte = 0; byte < w * sizeof(Scalar); byte += 64)
      if (const char *ahead = reinterpret_cast<const char *>(entry) + distance + byte; streams)
        __builtin_prefetch(ahead, 0, 0);
      else
        __builtin_prefetch(ahead);
  }

  static constexpr std::ptrdiff_t prefetch_distance = 2048;

  const EliminationOrder &order;
  const int n, top;
  const unsigned int n_tasks;
  std::vector<Scalar> inverse_diagonal, x;
  std::vector<Share> shares;
  /// Factors that no cache holds should not push the vectors out of it.
  bool streams = false;
};
} // namespace lirk::internal
