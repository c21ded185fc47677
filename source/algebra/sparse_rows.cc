#include "algebra/sparse_rows.h"

#include "base/threads.h"

#include <cmath>

namespace lirk::internal
{
void SparseRows::append(Row &row)
{
  const auto by_column = [](const auto &a, const auto &b) { return a.first < b.first; };
  if (!std::is_sorted(row.begin(), row.end(), by_column))
    std::sort(row.begin(), row.end(), by_column);
  double largest = 0;
  for (const auto &entry : row)
    largest = std::max(largest, std::abs(entry.second));
  for (std::size_t e = 0; e < row.size();) {
    const unsigned int column = row[e].first;
    double value = 0;
    for (; e < row.size() && row[e].first == column; ++e)
      value += row[e].second;
    if (!(std::abs(value) <= 1e-14 * largest)) {
      columns.push_back(column);
      values.push_back(value);
    }
  }
  starts.push_back(values.size());
  row.clear();
}

double SparseRows::diagonal(const unsigned int row) const
{
  for (std::size_t e = starts[row]; e < starts[row + 1]; ++e)
    if (columns[e] == row)
      return values[e];
  return 0;
}

double SparseRows::sum(const unsigned int row) const
{
  long double total = 0, size = 0;
  for (std::size_t e = starts[row]; e < starts[row + 1]; ++e) {
    total += values[e];
    size += std::abs(values[e]);
  }
  return std::abs(total) > 2e-14 * size ? static_cast<double>(total) : 0;
}

bool SparseRows::has_off_diagonal(const unsigned int row) const
{
  return std::any_of(columns.begin() + starts[row], columns.begin() + starts[row + 1],
                     [row](const unsigned int column) { return column != row; });
}

void SparseRows::multiply(const double *x, double *result, const unsigned int width) const
{
  with_width(width, [&](auto w) {
    constexpr unsigned int n = decltype(w)::value;
    for_ranges(n_rows(), n, [&](const std::size_t begin, const std::size_t end, unsigned int) {
      for (std::size_t row = begin; row < end; ++row) {
        Pack<n> sum;
        add_row_product(row, x, sum);
        sum.store(result + row * n);
      }
    });
  });
}
} // namespace lirk::internal
