#include "algebra/cell_terms.h"

#include "algebra/shape_table.h"

#include <deal.II/base/quadrature_lib.h>

namespace lirk::internal
{
namespace
{
/// Entry q * n_fine + f is what the coarse point q takes of an integrand's share at the point f.
std::vector<double> averaging_weights(const CellSpace &fine, const CellSpace &coarse)
{
  const std::vector<double> &x = coarse.points;
  std::vector<double> weights;
  for (unsigned int q = 0; q < x.size(); ++q) {
    double sum = 0;
    for (unsigned int f = 0; f < fine.points.size(); ++f) {
      const double y = fine.points[f];
      const unsigned int beside = y < x[q] ? q - 1 : q + 1;
      weights.push_back(beside < x.size() ? std::max(0., (x[beside] - y) / (x[beside] - x[q])) : 1);
      sum += weights.back() * fine.weights[f];
    }
    for (unsigned int f = 0; f < fine.points.size(); ++f)
      weights[q * fine.points.size() + f] *= coarse.weights[q] / sum;
  }
  return weights;
}
} // namespace

CellSpace::CellSpace(const unsigned int dim, LineBasis line_basis, const bool lumped)
    : dim(dim), basis(std::move(line_basis)), lumped(lumped)
{
  const dealii::Quadrature<1> rule =
      lumped ? dealii::Quadrature<1>(dealii::QGaussLobatto<1>(basis.size()))
             : dealii::Quadrature<1>(dealii::QGauss<1>(basis.size()));
  for (const auto &point : rule.get_points())
    points.push_back(point[0]);
  weights = rule.get_weights();
  for (unsigned int d = 0; d < dim; ++d)
    n_points *= basis.size();
  point_weights.assign(n_points, 1);
  for (unsigned int q = 0; q < n_points; ++q)
    for (unsigned int d = 0; d < dim; ++d)
      point_weights[q] *= weights[index_along(q, d)];
}

unsigned int CellSpace::index_along(unsigned int point, const unsigned int d) const
{
  for (unsigned int faster = 0; faster < d; ++faster)
    point /= basis.size();
  return point % basis.size();
}

CellTerms<float> in_single_precision(const CellTerms<double> &terms, const double mass_unit,
                                     const double rate_unit)
{
  // The metrics of the gradients take the size of the diffusion, so that both are in range.
  double largest = 1e-300;
  for (const Complex a : terms.diffusions)
    largest = std::max(largest, std::abs(a.real()) + std::abs(a.imag()));
  CellTerms<float> result;
  result.space = terms.space;
  result.shapes = terms.shapes;
  result.is_rectangular = terms.is_rectangular;
  result.metrics.resize(terms.metrics.size());
  for (std::size_t first = 0, n = terms.n_metrics(); first < terms.metrics.size(); first += n)
    for (std::size_t e = first; e < first + n; ++e)
      result.metrics[e] = terms.metrics[e] / mass_unit * (e == first ? 1 : largest / rate_unit);
  result.diffusions.reserve(terms.diffusions.size());
  for (const Complex a : terms.diffusions)
    result.diffusions.emplace_back(a / largest);
  result.rates.reserve(terms.rates.size());
  for (const Complex c : terms.rates)
    result.rates.emplace_back(c / rate_unit);
  result.capacities.assign(terms.capacities.begin(), terms.capacities.end());
  return result;
}

CellTerms<double> on_lower_degree(const CellTerms<double> &terms,
                                  std::shared_ptr<const CellSpace> space)
{
  const CellSpace &fine = *terms.space;
  const ShapeTable averages{fine.dim, space->basis.size(), fine.basis.size(),
                            averaging_weights(fine, *space)};
  const unsigned int n = terms.n_metrics(), n_points = space->n_points;
  std::vector<double> values(std::size_t(n) * fine.n_points), scratch(values);

  CellTerms<double> result;
  result.space = std::move(space);
  result.shapes = terms.shapes;
  result.is_rectangular = terms.is_rectangular;
  for (std::size_t first = 0; first < terms.metrics.size(); first += values.size()) {
    std::copy_n(&terms.metrics[first], values.size(), values.begin());
    const double *const means = n == 7   ? averages.apply<7>(values.data(), scratch.data())
                                : n == 4 ? averages.apply<4>(values.data(), scratch.data())
                                         : averages.apply<2>(values.data(), scratch.data());
    result.metrics.insert(result.metrics.end(), means, means + std::size_t(n) * n_points);
  }
  for (const auto member : {&CellTerms<double>::diffusions, &CellTerms<double>::rates,
                            &CellTerms<double>::capacities}) {
    if (terms.is_uniform(terms.*member)) {
      result.*member = terms.*member;
      continue;
    }
    for (std::size_t cell = 0; cell < fine.n_cells(); ++cell) {
      for (unsigned int q = 0; q < fine.n_points; ++q)
        reinterpret_cast<Complex *>(values.data())[q] =
            terms.metrics_of(cell)[q * n] * terms.at(terms.*member, cell, q);
      const auto *const means =
          reinterpret_cast<Complex *>(averages.apply<2>(values.data(), scratch.data()));
      for (unsigned int q = 0; q < n_points; ++q)
        (result.*member).push_back(means[q] / result.metrics_of(cell)[q * n]);
    }
  }
  return result;
}

CellTerms<double> with_multiplier(CellTerms<double> terms, const std::vector<Complex> &gamma)
{
  const CellSpace &space = *terms.space;
  const LineMatrix<double> shapes(space.basis.values_at(space.points), false);
  std::vector<Lanes<double>> values(space.n_points);
  std::vector<Complex> rates(space.rows.size());
  for (std::size_t cell = 0; cell < space.n_cells(); ++cell) {
    for (unsigned int i = 0; i < space.n_points; ++i)
      values[i].set(0, gamma[space.rows[cell * space.n_points + i]]);
    shapes.apply_everywhere(values.data(), space.n_points);
    for (unsigned int q = 0; q < space.n_points; ++q)
      rates[cell * space.n_points + q] = terms.at(terms.rates, cell, q) + values[q].get(0);
  }
  terms.rates = std::move(rates);
  return terms;
}
} // namespace lirk::internal
