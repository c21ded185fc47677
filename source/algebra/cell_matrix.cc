#include "algebra/cell_matrix.h"

#include "base/threads.h"

#include <algorithm>

namespace lirk::internal
{
CellMatrix::CellMatrix(const Tables &tests, const Tables &trials)
    : n_factors(std::min(tests[0].n_factors, trials[0].n_factors)),
      n_points(tests[0].n_cell_points()), n_kinds(trials.size()),
      row_places(tests[0].n_cell_functions()), column_places(trials[0].n_cell_functions()),
      sums(row_places.size() * column_places.size()),
      in(std::max<std::size_t>(sums.size(), n_points)), out(in)
{
  const auto alike = [&](const ShapeTable &table) {
    return table.n_factors == n_factors ? table : table.expanded();
  };
  for (const ShapeTable &test : tests)
    for (const ShapeTable &trial : trials) {
      const ShapeTable left = alike(test), right = alike(trial);
      ShapeTable &pairs = products.emplace_back(
          ShapeTable{n_factors, left.n_functions * right.n_functions, left.n_points, {}});
      for (unsigned int i = 0; i < left.n_functions; ++i)
        for (unsigned int j = 0; j < right.n_functions; ++j)
          for (unsigned int q = 0; q < left.n_points; ++q)
            pairs.values.push_back(left.values[q * left.n_functions + i] *
                                   right.values[q * right.n_functions + j]);
    }

  const std::size_t n_pairs = products[0].n_points, n_columns = alike(trials[0]).n_functions;
  const auto number = [&](std::vector<std::size_t> &places, const std::size_t n,
                          const std::size_t first_stride) {
    for (std::size_t i = 0; i < places.size(); ++i)
      for (std::size_t rest = i, stride = first_stride; rest > 0; rest /= n, stride *= n_pairs)
        places[i] += rest % n * stride;
  };
  number(row_places, n_pairs / n_columns, n_columns);
  number(column_places, n_columns, 1);
}

void CellMatrix::add(const Complex *const a, const unsigned int test_derivative,
                     const unsigned int trial_derivative)
{
  if (std::all_of(a, a + n_points, [](const Complex value) { return value == 0.; }))
    return;
  std::copy_n(a, n_points, in.begin());
  with_best_instructions([&] {
    for (std::size_t d = 0, size = n_points; d < n_factors; ++d, std::swap(in, out)) {
      const auto kind = [&](const unsigned int derivative) {
        return n_factors == 1 ? derivative : derivative == d + 1 ? 1 : 0;
      };
      const ShapeTable &pairs = products[kind(test_derivative) * n_kinds + kind(trial_derivative)];
      size /= pairs.n_functions;
      pairs.apply_once<2>(size, reinterpret_cast<double *>(in.data()),
                          reinterpret_cast<double *>(out.data()));
      size *= pairs.n_points;
    }
    std::transform(sums.begin(), sums.end(), in.begin(), sums.begin(), std::plus<>());
  });
}
} // namespace lirk::internal
