#include "fem/weighted_mass.h"

#include "base/threads.h"

#include <algorithm>
#include <numeric>

namespace lirk::internal
{
namespace
{
/**
 * Apply the @p n_out × @p n_in matrix along each of @p n_factors directions. Returns the one of the
 * two buffers that has the result; the input is in the first. A @p size other than 0 says at
 * compile time that the matrix is square and that large.
 */
template <unsigned int w, unsigned int size>
double *apply_tensor_power(const double *matrix, unsigned int n_out, unsigned int n_in,
                           const unsigned int n_factors, double *in, double *out)
{
  if constexpr (size > 0)
    n_out = n_in = size;
  // Each pass consumes the fastest index and appends the new one as the slowest.
  unsigned int n_lines = 1;
  for (unsigned int d = 1; d < n_factors; ++d)
    n_lines *= n_in;
  for (unsigned int d = 0; d < n_factors; ++d) {
    for (unsigned int line = 0; line < n_lines; ++line)
      for (unsigned int q = 0; q < n_out; ++q) {
        Pack<w> sum;
        for (unsigned int i = 0; i < n_in; ++i)
          sum.add(matrix[q * n_in + i], in + (line * n_in + i) * w);
        sum.store(out + (q * n_lines + line) * w);
      }
    n_lines = n_lines / n_in * n_out;
    std::swap(in, out);
  }
  return in;
}

template <unsigned int w>
double *apply_shapes(const double *matrix, const unsigned int n_out, const unsigned int n_in,
                     const unsigned int n_factors, double *in, double *out)
{
  const unsigned int size = n_out == n_in ? n_in : 0;
  if (size == 2)
    return apply_tensor_power<w, 2>(matrix, n_out, n_in, n_factors, in, out);
  if (size == 3)
    return apply_tensor_power<w, 3>(matrix, n_out, n_in, n_factors, in, out);
  if (size == 5)
    return apply_tensor_power<w, 5>(matrix, n_out, n_in, n_factors, in, out);
  return apply_tensor_power<w, 0>(matrix, n_out, n_in, n_factors, in, out);
}
} // namespace

double *ShapeTable::apply(double *const in, double *const out) const
{
  return apply_shapes<2>(values.data(), n_points, n_functions, n_factors, in, out);
}

WeightedMass::WeightedMass(ShapeTable shapes, std::vector<unsigned int> cell_rows,
                           std::vector<double> cell_weights, const std::size_t n_local_rows)
    : table(std::move(shapes)), transposed(table.values.size()), rows(std::move(cell_rows)),
      weights(std::move(cell_weights))
{
  for (unsigned int q = 0; q < table.n_points; ++q)
    for (unsigned int i = 0; i < table.n_functions; ++i)
      transposed[i * table.n_points + q] = table.values[q * table.n_functions + i];
  for (unsigned int d = 0; d < table.n_factors; ++d) {
    n_cell_rows *= table.n_functions;
    n_cell_points *= table.n_points;
  }

  schedule = {rows, n_cell_rows, n_local_rows};
  buffer_size = std::size_t(std::max(n_cell_rows, n_cell_points)) * max_width;
  scratch.resize(4 * buffer_size * schedule.n_tasks());
}

template <typename Number, unsigned int w>
void WeightedMass::add_cells(const std::vector<unsigned int> &cells, const double *gamma,
                             const double *u, double *result, double *buffers) const
{
  const unsigned int n_factors = table.n_factors, n = table.n_functions, n_q = table.n_points;
  const auto at_points = [&](const double *field, const unsigned int *cell_rows, double *buffer) {
    for (unsigned int i = 0; i < n_cell_rows; ++i)
      Pack<w>::load(field + std::size_t(cell_rows[i]) * w).store(buffer + i * w);
    return apply_shapes<w>(table.values.data(), n_q, n, n_factors, buffer, buffer + buffer_size);
  };

  for (const std::size_t cell : cells) {
    const unsigned int *cell_rows = &rows[cell * n_cell_rows];
    double *gamma_values = at_points(gamma, cell_rows, buffers);
    double *values = at_points(u, cell_rows, buffers + 2 * buffer_size);
    constexpr unsigned int n_fields = w / n_parts<Number>;
    auto *product = reinterpret_cast<Number *>(values);
    const auto *factor = reinterpret_cast<const Number *>(gamma_values);
    for (unsigned int q = 0; q < n_cell_points; ++q) {
      const double weight = weights[cell * n_cell_points + q];
      for (unsigned int k = q * n_fields; k < (q + 1) * n_fields; ++k)
        product[k] *= weight * factor[k];
    }
    values = apply_shapes<w>(transposed.data(), n, n_q, n_factors, values, gamma_values);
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
      const double *at_points =
          apply_shapes<w>(table.values.data(), table.n_points, table.n_functions, table.n_factors,
                          buffer, buffer + buffer_size);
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
      const double *loads = apply_shapes<w>(transposed.data(), table.n_functions, table.n_points,
                                            table.n_factors, buffer, buffer + buffer_size);
      for (unsigned int i = 0; i < n_cell_rows; ++i) {
        double *target = result + std::size_t(rows[cell * n_cell_rows + i]) * w;
        auto sum = Pack<w>::load(target);
        sum.add(1, loads + i * w);
        sum.store(target);
      }
    }
  });
}

std::vector<double> WeightedMass::cell_shapes() const
{
  std::vector<double> shapes(std::size_t(n_cell_points) * n_cell_rows, 1);
  for (unsigned int q = 0; q < n_cell_points; ++q)
    for (unsigned int i = 0; i < n_cell_rows; ++i)
      for (unsigned int d = 0, a = q, b = i; d < table.n_factors;
           ++d, a /= table.n_points, b /= table.n_functions)
        shapes[q * n_cell_rows + i] *=
            table.values[a % table.n_points * table.n_functions + b % table.n_functions];
  return shapes;
}

template <typename Number>
void WeightedMass::visit_entries(const WeightedMass &trial, const Number *a,
                                 const std::size_t stride, const VisitEntry<Number> &visit) const
{
  const std::vector<double> tests = cell_shapes(), trials = trial.cell_shapes();
  const unsigned int n_columns = trial.n_cell_rows;
  std::vector<Number> sums(n_columns);
  for (std::size_t cell = 0; cell < rows.size() / n_cell_rows; ++cell)
    for (unsigned int i = 0; i < n_cell_rows; ++i) {
      std::fill(sums.begin(), sums.end(), 0.);
      for (std::size_t q = 0, point = cell * n_cell_points; q < n_cell_points; ++q, ++point) {
        const Number factor = tests[q * n_cell_rows + i] * weights[point] * a[point * stride];
        for (unsigned int j = 0; j < n_columns; ++j)
          sums[j] += factor * trials[q * n_columns + j];
      }
      for (unsigned int j = 0; j < n_columns; ++j)
        visit(rows[cell * n_cell_rows + i], trial.rows[cell * n_columns + j], sums[j]);
    }
}

void WeightedMass::share_volumes(
    const std::function<void(const unsigned int *, const std::vector<double> &)> &visit) const
{
  const std::vector<double> shapes = cell_shapes();
  std::vector<double> shares(n_cell_rows);
  for (std::size_t cell = 0; cell < rows.size() / n_cell_rows; ++cell) {
    const double *cell_weights = &weights[cell * n_cell_points];
    std::fill(shares.begin(), shares.end(), 0.);
    for (unsigned int q = 0; q < n_cell_points; ++q)
      for (unsigned int i = 0; i < n_cell_rows; ++i)
        shares[i] += cell_weights[q] * shapes[q * n_cell_rows + i] * shapes[q * n_cell_rows + i];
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
