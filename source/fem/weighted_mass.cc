#include "fem/weighted_mass.h"

#include "algebra/cell_matrix.h"
#include "base/threads.h"

#include <algorithm>
#include <numeric>

namespace lirk::internal
{
WeightedMass::WeightedMass(ShapeTable shapes, std::vector<unsigned int> cell_rows,
                           std::vector<double> cell_weights, const std::size_t n_local_rows)
    : table(std::move(shapes)), transposed(table.transposed()),
      n_cell_rows(table.n_cell_functions()), n_cell_points(table.n_cell_points()),
      is_on_nodes(table.is_identity()), rows(std::move(cell_rows)), weights(std::move(cell_weights))
{
  schedule = {rows, n_cell_rows, n_local_rows};
  buffer_size = std::size_t(std::max(n_cell_rows, n_cell_points)) * max_width;
  scratch.resize(4 * buffer_size * schedule.n_tasks());
}

template <typename Number, unsigned int w>
void WeightedMass::add_cells(const std::vector<unsigned int> &cells, const double *gamma,
                             const double *u, double *result, double *buffers) const
{
  const auto at_points = [&](const double *field, const unsigned int *cell_rows, double *buffer) {
    for (unsigned int i = 0; i < n_cell_rows; ++i)
      Pack<w>::load(field + std::size_t(cell_rows[i]) * w).store(buffer + i * w);
    return table.apply<w>(buffer, buffer + buffer_size);
  };

  for (const std::size_t cell : cells) {
    const unsigned int *cell_rows = &rows[cell * n_cell_rows];
    double *gamma_values = at_points(gamma, cell_rows, buffers);
    double *values = at_points(u, cell_rows, buffers + 2 * buffer_size);
    for (std::size_t q = 0; q < n_cell_points; ++q) {
      Pack<w> product;
      product.template add_number_products<n_parts<Number>>(weights[cell * n_cell_points + q],
                                                            gamma_values + q * w, values + q * w);
      product.store(values + q * w);
    }
    values = transposed.apply<w>(values, gamma_values);
    for (unsigned int i = 0; i < n_cell_rows; ++i) {
      double *target = result + std::size_t(cell_rows[i]) * w;
      auto sum = Pack<w>::load(target);
      sum.add(1, values + i * w);
      sum.store(target);
    }
  }
}

template <typename Number>
void WeightedMass::add_product(const Fields<Number> &gamma, const Fields<Number> &u,
                               Fields<Number> &result) const
{
  with_width_of(u, [&](auto w) {
    schedule.run([&](const std::vector<unsigned int> &cells, const unsigned int task) {
      add_cells<Number, decltype(w)::value>(cells, doubles(gamma), doubles(u), doubles(result),
                                            &scratch[4 * buffer_size * task]);
    });
  });
}

void WeightedMass::evaluate(const double *u, const unsigned int width, double *values,
                            const std::size_t stride) const
{
  with_width(width, [&](auto row_width) {
    constexpr unsigned int w = decltype(row_width)::value;
    double *buffer = scratch.data();
    for (std::size_t cell = 0; cell < rows.size() / n_cell_rows; ++cell) {
      for (unsigned int i = 0; i < n_cell_rows; ++i)
        Pack<w>::load(u + std::size_t(rows[cell * n_cell_rows + i]) * w).store(buffer + i * w);
      const double *at_points = is_on_nodes ? buffer : table.apply<w>(buffer, buffer + buffer_size);
      for (unsigned int q = 0; q < n_cell_points; ++q)
        Pack<w>::load(at_points + q * w).store(values + (cell * n_cell_points + q) * stride);
    }
  });
}

void WeightedMass::integrate(const double *values, const std::size_t stride,
                             const unsigned int width, double *result) const
{
  with_width(width, [&](auto row_width) {
    constexpr unsigned int w = decltype(row_width)::value;
    double *buffer = scratch.data();
    for (std::size_t cell = 0; cell < rows.size() / n_cell_rows; ++cell) {
      for (std::size_t q = 0, point = cell * n_cell_points; q < n_cell_points; ++q, ++point) {
        Pack<w> weighted;
        weighted.add(weights[point], values + point * stride);
        weighted.store(buffer + q * w);
      }
      const double *loads =
          is_on_nodes ? buffer : transposed.apply<w>(buffer, buffer + buffer_size);
      for (unsigned int i = 0; i < n_cell_rows; ++i) {
        double *target = result + std::size_t(rows[cell * n_cell_rows + i]) * w;
        auto sum = Pack<w>::load(target);
        sum.add(1, loads + i * w);
        sum.store(target);
      }
    }
  });
}

template <typename Number>
void WeightedMass::visit_entries(const WeightedMass &trial, const Number *a,
                                 const std::size_t stride, const VisitEntry<Number> &visit) const
{
  CellMatrix matrix({table}, {trial.table});
  const unsigned int n_columns = trial.n_cell_rows;
  std::vector<Complex> weighted(n_cell_points);
  for (std::size_t cell = 0; cell < rows.size() / n_cell_rows; ++cell) {
    for (std::size_t q = 0, point = cell * n_cell_points; q < n_cell_points; ++q, ++point)
      weighted[q] = weights[point] * a[point * stride];
    matrix.clear();
    matrix.add(weighted.data());
    for (unsigned int i = 0; i < n_cell_rows; ++i)
      for (unsigned int j = 0; j < n_columns; ++j)
        if (const Complex entry = matrix(i, j); entry != 0. || !is_on_nodes)
          visit(rows[cell * n_cell_rows + i], trial.rows[cell * n_columns + j],
                to_number<Number>(entry));
  }
}

void WeightedMass::share_volumes(
    const std::function<void(const unsigned int *, const std::vector<double> &)> &visit) const
{
  ShapeTable squares = transposed;
  for (double &value : squares.values)
    value *= value;
  std::vector<double> shares(n_cell_rows);
  for (std::size_t cell = 0; cell < rows.size() / n_cell_rows; ++cell) {
    const double *cell_weights = &weights[cell * n_cell_points];
    std::copy_n(cell_weights, n_cell_points, scratch.begin());
    std::copy_n(squares.apply<1>(scratch.data(), &scratch[buffer_size]), n_cell_rows,
                shares.begin());
    const double scale = std::accumulate(cell_weights, cell_weights + n_cell_points, 0.) /
                         std::accumulate(shares.begin(), shares.end(), 0.);
    for (double &share : shares)
      share *= scale;
    visit(&rows[cell * n_cell_rows], shares);
  }
}

template void WeightedMass::add_product(const Fields<double> &, const Fields<double> &,
                                        Fields<double> &) const;
template void WeightedMass::add_product(const Fields<Complex> &, const Fields<Complex> &,
                                        Fields<Complex> &) const;
template void WeightedMass::visit_entries(const WeightedMass &, const double *, std::size_t,
                                          const VisitEntry<double> &) const;
template void WeightedMass::visit_entries(const WeightedMass &, const Complex *, std::size_t,
                                          const VisitEntry<Complex> &) const;
} // namespace lirk::internal
