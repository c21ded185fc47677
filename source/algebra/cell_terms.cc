#include "algebra/cell_terms.h"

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

/// Apply a matrix of any shape along all directions, to points that have @p width numbers each.
void apply_along_all(const std::vector<double> &matrix, const unsigned int n_in,
                     const unsigned int dim, const unsigned int width, std::vector<double> &values,
                     std::vector<double> &scratch)
{
  const std::size_t n_out = matrix.size() / n_in;
  std::size_t run = width;
  for (unsigned int d = 0; d < dim; ++d, run *= n_out) {
    const std::size_t n_blocks = values.size() / (run * n_in);
    scratch.assign(n_blocks * n_out * run, 0.);
    for (std::size_t block = 0; block < n_blocks; ++block)
      for (std::size_t q = 0; q < n_out; ++q)
        for (std::size_t i = 0; i < n_in; ++i)
          for (std::size_t e = 0; e < run && matrix[q * n_in + i] != 0; ++e)
            scratch[(block * n_out + q) * run + e] +=
                matrix[q * n_in + i] * values[(block * n_in + i) * run + e];
    std::swap(values, scratch);
  }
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
  return result;
}

CellTerms<double> on_lower_degree(const CellTerms<double> &terms,
                                  std::shared_ptr<const CellSpace> space)
{
  const CellSpace &fine = *terms.space;
  const std::vector<double> weights = averaging_weights(fine, *space);
  std::vector<double> values, scratch;
  const auto average = [&](const unsigned int width) {
    apply_along_all(weights, fine.basis.size(), fine.dim, width, values, scratch);
  };

  CellTerms<double> result;
  result.space = std::move(space);
  result.shapes = terms.shapes;
  const unsigned int n = terms.n_metrics();
  for (auto first = terms.metrics.begin(); first != terms.metrics.end();) {
    values.assign(first, first + n * fine.n_points);
    first += n * fine.n_points;
    average(n);
    result.metrics.insert(result.metrics.end(), values.begin(), values.end());
  }
  for (const auto member : {&CellTerms<double>::diffusions, &CellTerms<double>::rates}) {
    if (terms.is_uniform(terms.*member)) {
      result.*member = terms.*member;
      continue;
    }
    for (std::size_t cell = 0; cell < fine.n_cells(); ++cell) {
      values.clear();
      for (unsigned int q = 0; q < fine.n_points; ++q) {
        const Complex share = terms.metrics_of(cell)[q * n] * terms.at(terms.*member, cell, q);
        values.insert(values.end(), {share.real(), share.imag()});
      }
      average(2);
      for (unsigned int q = 0; q < result.space->n_points; ++q)
        (result.*member)
            .push_back(Complex(values[2 * q], values[2 * q + 1]) / result.metrics_of(cell)[q * n]);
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
