#include "algebra/cell_matrix.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <random>

namespace lirk::internal
{
TEST(CellMatrix, is_the_sum_over_the_points_for_random_tables)
{
  std::mt19937 random(5);
  std::uniform_real_distribution<double> number(-1, 1);
  for (unsigned int trial = 0; trial < 30; ++trial) {
    const unsigned int dim = 1 + trial % 3, n_points = 1 + random() % 4;
    std::array<CellMatrix::Tables, 2> sides;
    for (CellMatrix::Tables &tables : sides) {
      tables.assign(2, {dim, n_points, unsigned(1 + random() % 3), {}});
      for (ShapeTable &table : tables)
        std::generate_n(std::back_inserter(table.values), n_points * table.n_functions,
                        [&] { return number(random); });
    }
    const auto shape = [&](const CellMatrix::Tables &tables, const unsigned int derivative,
                           unsigned int i, unsigned int q) {
      const unsigned int n = tables[0].n_functions;
      double product = 1;
      for (unsigned int d = 0; d < dim; ++d, i /= n, q /= n_points)
        product *= tables[derivative == d + 1 ? 1 : 0].values[q % n_points * n + i % n];
      return product;
    };
    std::vector<Complex> weights(sides[0][0].n_cell_points());
    for (Complex &weight : weights)
      weight = {number(random), number(random)};

    // An element that is no tensor product may meet one that is, in an integral of their values.
    const bool is_mixed = trial % 5 == 0;
    const unsigned int a = is_mixed ? 0 : random() % (dim + 1),
                       b = is_mixed ? 0 : random() % (dim + 1);
    CellMatrix matrix(sides[0], is_mixed ? CellMatrix::Tables{sides[1][0].expanded()} : sides[1]);
    matrix.add(weights.data(), a, b);
    for (unsigned int i = 0; i < sides[0][0].n_cell_functions(); ++i)
      for (unsigned int j = 0; j < sides[1][0].n_cell_functions(); ++j) {
        Complex sum = 0;
        for (unsigned int q = 0; q < weights.size(); ++q)
          sum += weights[q] * shape(sides[0], a, i, q) * shape(sides[1], b, j, q);
        ASSERT_LT(std::abs(matrix(i, j) - sum), 1e-13) << "trial " << trial;
      }
  }
}
} // namespace lirk::internal
