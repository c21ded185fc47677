#include "algebra/shape_table.h"

#include <cmath>

namespace lirk::internal
{
bool ShapeTable::is_identity() const
{
  for (std::size_t e = 0; e < values.size(); ++e)
    if (std::abs(values[e] - (e % (n_functions + 1) == 0 ? 1 : 0)) > 1e-14)
      return false;
  return n_points == n_functions;
}

ShapeTable ShapeTable::transposed() const
{
  ShapeTable result{n_factors, n_functions, n_points, values};
  for (unsigned int q = 0; q < n_points; ++q)
    for (unsigned int i = 0; i < n_functions; ++i)
      result.values[i * n_points + q] = values[q * n_functions + i];
  return result;
}

ShapeTable ShapeTable::expanded() const
{
  ShapeTable result{1, n_cell_points(), n_cell_functions(), {}};
  for (unsigned int q = 0; q < result.n_points; ++q)
    for (unsigned int i = 0; i < result.n_functions; ++i) {
      double product = 1;
      for (unsigned int d = 0, a = q, b = i; d < n_factors; ++d, a /= n_points, b /= n_functions)
        product *= values[a % n_points * n_functions + b % n_functions];
      result.values.push_back(product);
    }
  return result;
}
} // namespace lirk::internal
