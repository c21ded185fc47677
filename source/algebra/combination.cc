#include "algebra/combination.h"

#include <tuple>

namespace lirk::internal
{
namespace
{
/// Map one row after the other to @p n doubles. The rows share the loads of the entries, which
/// would otherwise take longer than the arithmetic.
template <unsigned int n, std::size_t... r>
void map_rows(const double *const entries, const std::size_t n_from, const double *const from,
              double *const to, const bool add, std::index_sequence<r...> /*rows*/)
{
  std::tuple sums{(add ? Pack<n>::load(to + r * n) : Pack<n>())...};
  for (std::size_t j = 0; j < n_from; ++j)
    (std::get<r>(sums).add(from[r * n_from + j], entries + j * n), ...);
  (std::get<r>(sums).store(to + r * n), ...);
}
} // namespace

void RowMap::apply(const std::size_t n_rows, const double *from, double *to, const bool add) const
{
  with_width(to_width, [&](auto w) {
    constexpr unsigned int n = decltype(w)::value, group = n <= 8 ? 4 : n <= 12 ? 3 : 2;
    for_ranges(n_rows, n, [&](std::size_t row, const std::size_t end, unsigned int) {
      const std::size_t n_from = from_width;
      const auto map = [&](const bool adds, const auto rows) {
        for (; row + rows.size() <= end; row += rows.size())
          map_rows<n>(entries.data(), n_from, from + row * n_from, to + row * n, adds, rows);
      };
      if (add)
        map(true, std::make_index_sequence<group>());
      map(false, std::make_index_sequence<group>());
      map(add, std::make_index_sequence<1>());
    });
  });
}
} // namespace lirk::internal
