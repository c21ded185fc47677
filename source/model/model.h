#pragma once

#include "base/threads.h"
#include "model/formula.h"

#include <lirk/fem/callables.h>

namespace lirk::internal
{
/**
 * The form that every program gives its equation:
 *
 *     u_t = div(a grad u) + ω (x ∂_y − y ∂_x) u + (Σ rates) u + f.
 *
 * The further variable of a rate is u for a real unknown, and rho = |u|² for a complex one.
 */
struct Model {
  Formula diffusion;
  /// ω. Even with 0, the angular momentum can be measured.
  std::optional<Complex> rotation;
  Formula forcing;
  /// a over the coefficient that the user has typed, by which a Neumann value is multiplied.
  Complex flux_factor = 1;

  /// Rates that depend on x alone belong to K, where the solver's factors take them exactly.
  std::vector<Formula> fixed_rates;
  /// The rest is the multiplier N.
  std::vector<Formula> multipliers;

  void add_rate(const Formula &rate)
  {
    if (!rate.is_zero())
      (rate.depends_on("t") || rate.depends_on_extra() ? multipliers : fixed_rates).push_back(rate);
  }

  /// Set @p gamma to @p shift + N(u), with one field for each time.
  template <typename Number>
  void compute_multiplier(const double *points, const unsigned int dim, const Fields<Number> &u,
                          const std::vector<double> &times, Fields<Number> &gamma,
                          const double shift = 0) const
  {
    // A multiplier of the unknown alone takes all fields as one.
    const bool is_local = std::none_of(multipliers.begin(), multipliers.end(), [](auto &term) {
      return term.depends_on_position() || term.depends_on_time();
    });
    const unsigned int n_fields = is_local ? 1 : u.n_fields();
    const std::size_t n_rows = u.n_rows() * u.n_fields() / n_fields;
    for_ranges(n_rows, n_fields * n_parts<Number>, [&](std::size_t begin, std::size_t end, auto) {
      double state[Formula::block_size];
      for (std::size_t first = begin; first < end; first += Formula::block_size) {
        const std::size_t n = std::min(Formula::block_size, end - first);
        const Number *const values = u.data() + first * n_fields;
        Number *const result = gamma.data() + first * n_fields;
        std::fill_n(result, n * n_fields, shift);
        for (unsigned int k = 0; k < n_fields; ++k) {
          for (std::size_t i = 0; i < n; ++i)
            if constexpr (is_complex<Number>)
              state[i] = std::norm(values[i * n_fields + k]);
            else
              state[i] = values[i * n_fields + k];
          const Formula::Arguments at{
              is_local ? nullptr : points + first * dim, dim, times[k], {state, 1}};
          for (const Formula &term : multipliers)
            term.add_to(n, at, result + k, n_fields);
        }
      }
    });
  }
};

template <int dim>
const double *coordinates(const std::vector<dealii::Point<dim>> &points)
{
  static_assert(sizeof(dealii::Point<dim>) == dim * sizeof(double));
  return reinterpret_cast<const double *>(points.data());
}

/// The multiplier of a model for an operator. Both arguments must outlive it.
template <int dim, typename Number>
Multiplier<dim, Number> multiplier_of(const Model &model, const double *shift = nullptr)
{
  return typename Multiplier<dim, Number>::WholeField(
      [&model, shift](const Nodes<dim> &nodes, const Fields<Number> &u,
                      const std::vector<double> &times, Fields<Number> &gamma) {
        model.compute_multiplier(coordinates(nodes.points), dim, u, times, gamma,
                                 shift ? *shift : 0);
      });
}

/// A formula as data for an operator, with its further variable set to @p extra.
template <int dim, typename Number>
Source<dim, Number> source_of(const Formula &formula, const double extra = 0)
{
  return typename Source<dim, Number>::Batch(
      [formula, extra](const std::vector<dealii::Point<dim>> &points, const double time,
                       unsigned int, std::vector<Number> &values) {
        formula.evaluate_finite(points.size(), {coordinates(points), dim, time, {&extra, 0}},
                                values.data());
      });
}
} // namespace lirk::internal
