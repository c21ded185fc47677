#include "algebra/lagrange.h"

namespace lirk::internal
{
namespace
{
/// The polynomial @p j, with the factor of the point @p derived replaced by its derivative.
double lagrange_product(const std::vector<double> &points, const unsigned int n,
                        const unsigned int j, const unsigned int derived, const long double x)
{
  long double product = 1;
  for (unsigned int i = 0; i < n; ++i)
    if (i != j)
      product *=
          (i == derived ? 1 : x - points[i]) / (static_cast<long double>(points[j]) - points[i]);
  return static_cast<double>(product);
}
} // namespace

double lagrange(const std::vector<double> &points, const unsigned int n, const unsigned int j,
                const double x)
{
  return lagrange_product(points, n, j, j, x);
}

std::vector<double> LineBasis::values_at(const std::vector<double> &points) const
{
  std::vector<double> values;
  for (const double x : points)
    for (unsigned int i = 0; i < size(); ++i)
      values.push_back(lagrange(nodes, size(), i, x));
  return values;
}

std::vector<double> LineBasis::slopes_at(const std::vector<double> &points) const
{
  std::vector<double> slopes(points.size() * size());
  for (unsigned int e = 0; e < slopes.size(); ++e)
    for (unsigned int i = 0; i < size(); ++i)
      if (i != e % size())
        slopes[e] += lagrange_product(nodes, size(), e % size(), i, points[e / size()]);
  return slopes;
}
} // namespace lirk::internal
