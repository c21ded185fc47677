#include "discretization/point_loads.h"

#include "discretization/blocks.h"
#include "fem/pointwise.h"

#include <numeric>

namespace lirk::internal
{
namespace
{
/// Replace the values that are not finite by their limits, where small negative unknowns have
/// caused them: a concentration undershoots beside a steep flank, and sqrt(u) must bear that.
void fill_with_limits(const std::vector<Formula> &formulas, const std::size_t n,
                      Formula::Arguments at, const ComponentSet read, const double undershoot,
                      double *values)
{
  const StateBlock &state = *at.state;
  StateBlock near(state.n_components, false);
  at.state = &near;
  double limits[2][points_per_block] = {};
  for (const unsigned int k : {0, 1}) {
    for (unsigned int c = 0; c < state.n_components; ++c)
      near.set(c, read[c] ? n : 0, [&](const std::size_t i) {
        const double value = state.column(c, StateBlock::re)[i];
        return value > 0 || value < -undershoot ? value : k == 0 ? 1e-100 : 1e-200;
      });
    for (const Formula &formula : formulas)
      formula.add_to(n, at, limits[k]);
  }
  for (std::size_t i = 0; i < n; ++i)
    if (!std::isfinite(values[i]) &&
        std::abs(limits[0][i] - limits[1][i]) <= 1e-10 * std::abs(limits[0][i]) + 1e-10)
      values[i] = limits[1][i];
}
} // namespace

template <typename Number>
PointLoads<Number>::PointLoads(CellSamples given, const std::size_t n_local_rows,
                               const ComponentSet loaded, const double id)
    : samples(std::move(given)), loaded(loaded), id(id), values(samples.n_components),
      loads(samples.n_components)
{
  for (unsigned int c = 0; c < samples.n_components; ++c) {
    std::vector<unsigned int> rows;
    rows.reserve(samples.n_cells() * samples.n_functions);
    for (std::size_t cell = 0; cell < samples.n_cells(); ++cell)
      std::copy_n(samples.rows_of(cell, c), samples.n_functions, std::back_inserter(rows));
    cells.emplace_back(samples.table, std::move(rows), samples.weights, n_local_rows);
  }
  samples.rows = {};
}

template <typename Number>
ComponentSet PointLoads<Number>::sample(const std::vector<Lists> &lists,
                                        const Fields<Number> *u) const
{
  ComponentSet read;
  for (const Lists &of_field : lists)
    for (unsigned int c = 0; c < cells.size(); ++c)
      for (const Formula &formula : of_field[c])
        read |= loaded[c] ? formula.uses().components : ComponentSet();
  for (unsigned int c = 0; c < cells.size(); ++c)
    if (read[c]) {
      give_shape(values[c], samples.weights.size(), u->n_fields());
      cells[c].evaluate(doubles(*u), width(*u), doubles(values[c]), width(*u));
    }
  return read;
}

template <typename Number>
void PointLoads<Number>::evaluate(const std::vector<Lists> &lists, const ComponentSet read,
                                  const std::vector<double> &times, const double undershoot,
                                  const bool must_be_finite) const
{
  const unsigned int n_components = cells.size(), n_fields = times.size();
  bool is_serial = must_be_finite;
  for (unsigned int c = 0; c < n_components; ++c) {
    give_shape(loads[c], loaded[c] && !lists[0][c].empty() ? samples.weights.size() : 0, n_fields);
    for (const Lists &of_field : lists)
      for (const Formula &formula : of_field[c])
        is_serial = is_serial || formula.is_compiled();
  }
  const auto work = [&](const std::size_t first, const std::size_t n, StateBlock &state, auto) {
    double regions[points_per_block];
    Number sum[points_per_block], term[points_per_block];
    Formula::Arguments at = samples.arguments(first, n, regions);
    at.state = &state;
    at.extra = {&id, 0};
    for (unsigned int k = 0; k < n_fields; ++k) {
      at.time = times[k];
      for (unsigned int c = 0; c < n_components; ++c)
        if (read[c])
          state.set(c, n, [&](const std::size_t i) { return values[c](first + i, k); });
      for (unsigned int c = 0; c < n_components; ++c) {
        if (loads[c].n_rows() == 0)
          continue;
        std::fill_n(sum, n, 0.);
        const std::vector<Formula> &formulas = lists[lists.size() > 1 ? k : 0][c];
        for (const Formula &formula : formulas)
          formula.add_to(n, at, sum);
        const auto is_finite = [&] {
          return std::isfinite(std::abs(std::accumulate(sum, sum + n, Number())));
        };
        if constexpr (!is_complex<Number>)
          if (!is_finite())
            fill_with_limits(formulas, n, at, read, undershoot, sum);
        for (std::size_t j = 0; must_be_finite && j < formulas.size() && !is_finite(); ++j)
          formulas[j].evaluate_finite(n, at, term);
        for (std::size_t i = 0; i < n; ++i)
          loads[c](first + i, k) = sum[i];
      }
    }
  };
  for_point_blocks(samples.weights.size(), n_components * n_fields * n_parts<Number>, n_components,
                   is_complex<Number>, is_serial, work);
}

template <typename Number>
void PointLoads<Number>::add(const std::vector<Lists> &lists, const Fields<Number> *u,
                             const std::vector<double> &times, Fields<Number> &result,
                             const double undershoot, const bool must_be_finite) const
{
  evaluate(lists, sample(lists, u), times, undershoot, must_be_finite);
  for (unsigned int c = 0; c < cells.size(); ++c)
    if (loads[c].n_rows() > 0)
      cells[c].integrate(doubles(loads[c]), width(result), width(result), doubles(result));
}

template <typename Number>
void PointLoads<Number>::visit_derivative(const Lists &lists, const Fields<Number> &u,
                                          const double time, const double undershoot,
                                          const VisitEntry<Number> &visit) const
{
  const ComponentSet read = sample({lists}, &u);
  evaluate({lists}, read, {time}, undershoot, false);
  const std::vector<Fields<Number>> base = loads;
  const std::size_t n = samples.weights.size();
  for (unsigned int of = 0; of < cells.size(); ++of) {
    if (!read[of])
      continue;
    const Fields<Number> at = values[of];
    double largest = 0;
    for (std::size_t i = 0; i < n; ++i)
      largest = std::max(largest, std::abs(at(i, 0)));
    const auto step = [&](const std::size_t i) {
      return 1e-7 * std::max(std::abs(at(i, 0)), largest > 0 ? 1e-2 * largest : 1);
    };
    std::vector<std::vector<Number>> slopes(cells.size());
    for (unsigned int part = 0; part < n_parts<Number>; ++part) {
      const auto direction = to_number<Number>(part == 0 ? Complex(1) : Complex(0, 1));
      for (std::size_t i = 0; i < n; ++i)
        values[of](i, 0) = at(i, 0) + step(i) * direction;
      evaluate({lists}, read, {time}, undershoot, false);
      for (unsigned int c = 0; c < cells.size(); ++c)
        for (std::size_t i = 0; i < loads[c].n_rows(); ++i)
          if (const Number slope = (loads[c](i, 0) - base[c](i, 0)) / step(i) / direction;
              slope != 0. && std::isfinite(std::norm(slope))) {
            slopes[c].resize(n);
            slopes[c][i] += slope / double(n_parts<Number>);
          }
    }
    values[of] = at;
    for (unsigned int c = 0; c < cells.size(); ++c)
      if (!slopes[c].empty())
        cells[c].visit_entries(cells[of], slopes[c].data(), 1, visit);
  }
}

template class PointLoads<double>;
template class PointLoads<Complex>;
} // namespace lirk::internal
