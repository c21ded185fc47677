#include "algebra/cell_operator.h"

#include "algebra/shape_table.h"

namespace lirk::internal
{
namespace
{
template <typename Real>
bool is_nonzero(const Lanes<Real> &lanes)
{
  for (unsigned int lane = 0; lane < Lanes<Real>::n_lanes; ++lane)
    if (lanes.get(lane) != 0.)
      return true;
  return false;
}

/// The place of a pair of directions in the metrics of a point.
constexpr unsigned int metric_index(const unsigned int a, const unsigned int b)
{
  return 1 + std::max(a, b) * (std::max(a, b) + 1) / 2 + std::min(a, b);
}

/// Aᵀ D B for square matrices, with the @p diagonal D.
std::vector<double> weighted_product(const std::vector<double> &a,
                                     const std::vector<double> &diagonal,
                                     const std::vector<double> &b)
{
  const std::size_t n = diagonal.size();
  std::vector<double> result(n * n);
  for (std::size_t e = 0; e < n * n; ++e)
    for (std::size_t q = 0; q < n; ++q)
      result[e] += a[q * n + e / n] * diagonal[q] * b[q * n + e % n];
  return result;
}

/// Call work(count) with min(@p wanted, a register) as a compile-time constant.
template <typename Real, typename Work>
void with_count(const unsigned int wanted, const Work &work)
{
  if constexpr (std::is_same_v<Real, float>)
    work(std::integral_constant<unsigned int, 8>());
  else
    with_width(std::min(wanted, 4U), [&](auto count) {
      if constexpr (count <= 4)
        work(count);
    });
}
} // namespace

template <typename Real>
CellOperator<Real>::CellOperator(CellTerms<Real> cell_terms)
    : terms(std::move(cell_terms)), space(*terms.space),
      scratch(space.schedule.n_tasks() * 4 * (space.n_points + 2))
{
  for (const bool transpose : {false, true}) {
    shapes[transpose] = {space.basis.values_at(space.points), transpose};
    slopes[transpose] = {LineBasis{space.points}.slopes_at(space.points), transpose};
  }

  // With the values B at the points, M = Bᵀ W B, and B⁻¹ interpolates from there to the nodes.
  const unsigned int n = space.basis.size();
  const std::vector<double> b = space.basis.values_at(space.points);
  const std::vector<double> s = space.basis.slopes_at(space.points);
  const ShapeTable inverse{1, n, n, LineBasis{space.points}.values_at(space.basis.nodes)};
  std::vector<double> reciprocals = space.weights;
  for (double &weight : reciprocals)
    weight = 1 / weight;
  const auto stiffness =
      weighted_product(LineBasis{space.points}.slopes_at(space.points), space.weights, s);
  line_mass = {weighted_product(b, space.weights, b), false};
  line_curvature = {weighted_product(inverse.transposed().values, reciprocals, stiffness), false};
}

template <typename Real>
Lanes<Real> *CellOperator<Real>::workspace(const unsigned int task) const
{
  return &scratch[task * 4 * (space.n_points + 2)];
}

template <typename Real>
template <unsigned int dim>
void CellOperator<Real>::apply_at_points(const std::size_t cell, const Sum &sum,
                                         const Lanes<Real> &offset, Lanes<Real> *const values) const
{
  using Vector = typename Lanes<Real>::Vector;
  const std::size_t n = space.n_points;
  const Lanes<Real> mass = sum.mass, linear = sum.linear, base = offset;
  const Vector turned = linear.times(Lanes<Real>::all({0, 1}).factor()).v;
  const auto times_linear = [&](const std::complex<Real> value) {
    return Lanes<Real>{value.real() * linear.v + value.imag() * turned};
  };
  const auto [a, a_step] = terms.of_cell(terms.diffusions, cell);
  const auto [c, c_step] = terms.of_cell(terms.rates, cell);
  const auto [m, m_step] = terms.of_cell(terms.capacities, cell);
  const Real *metrics = terms.metrics_of(cell);
  const Real *const velocities =
      terms.velocities.empty() ? nullptr : &terms.velocities[cell * n * dim];
  const auto rotation = times_linear(std::complex<Real>(terms.rotation)).factor();

  auto diffusion = times_linear(-a[0]).factor();
  for (std::size_t q = 0; q < n; ++q, metrics += 1 + dim * (dim + 1) / 2) {
    if (a_step > 0)
      diffusion = times_linear(-a[q]).factor();
    const Lanes<Real> value{values[q].v + base.v};
    const Lanes<Real> rate{metrics[0] *
                           (m[q * m_step].real() * mass.v + times_linear(c[q * c_step]).v)};
    Vector load = value.times(rate.factor()).v;
    const Vector gradient[] = {values[n + q].v, values[std::min(2U, dim) * n + q].v,
                               values[dim * n + q].v};
#pragma GCC unroll 3
    for (unsigned int d = 0; d < dim; ++d) {
      Vector flux = metrics[metric_index(d, 0)] * gradient[0];
#pragma GCC unroll 3
      for (unsigned int e = 1; e < dim; ++e)
        flux += metrics[metric_index(d, e)] * gradient[e];
      flux = Lanes<Real>{flux}.times(diffusion).v;
      // The skew-symmetric form conserves mass with any quadrature and on any domain.
      if (velocities != nullptr) {
        load += velocities[q * dim + d] * Lanes<Real>{gradient[d]}.times(rotation).v;
        flux -= velocities[q * dim + d] * value.times(rotation).v;
      }
      values[(1 + d) * n + q].v = flux;
    }
    values[q].v = load;
  }
}

template <typename Real>
[[gnu::noinline]] void CellOperator<Real>::apply(const std::size_t cell, const Sum &sum,
                                                 const bool has_linear, const Lanes<Real> &offset,
                                                 Lanes<Real> *const values) const
{
  const unsigned int n = space.n_points, n_along = space.basis.size();
  if (!space.lumped)
    shapes[0].apply_everywhere(values, n);
  for (unsigned int d = 0, stride = 1; has_linear && d < space.dim; ++d, stride *= n_along)
    slopes[0].apply(values, values + (1 + d) * n, stride, n);
  with_best_instructions([&] {
    if (!has_linear) {
      const auto mass = sum.mass.factor();
      const Real *const metrics = terms.metrics_of(cell);
      const auto [m, m_step] = terms.of_cell(terms.capacities, cell);
      for (std::size_t q = 0, step = terms.n_metrics(); q < n; ++q)
        values[q].v = metrics[q * step] * m[q * m_step].real() *
                      Lanes<Real>{values[q].v + offset.v}.times(mass).v;
    } else if (space.dim == 3)
      apply_at_points<3>(cell, sum, offset, values);
    else if (space.dim == 2)
      apply_at_points<2>(cell, sum, offset, values);
    else
      apply_at_points<1>(cell, sum, offset, values);
  });
  for (unsigned int d = 0, stride = 1; has_linear && d < space.dim; ++d, stride *= n_along)
    slopes[1].apply(values + (1 + d) * n, values, stride, n, true);
  if (!space.lumped)
    shapes[1].apply_everywhere(values, n);
}

template <typename Real>
[[gnu::noinline]] void
CellOperator<Real>::apply_on_nodes(const std::size_t cell, const Sum &sum, const bool has_linear,
                                   const Lanes<Real> &offset, Lanes<Real> *const values) const
{
  const unsigned int n = space.n_points;
  const Real *const metrics = terms.metrics_of(cell);
  for (unsigned int d = 0, stride = 1; has_linear && d < space.dim;
       ++d, stride *= space.basis.size())
    line_curvature.apply(values, values + n, stride, n, d > 0,
                         metrics[metric_index(d, d)] / metrics[0]);
  with_best_instructions([&] {
    const Real volume = metrics[0] / space.point_weights[0];
    const Lanes<Real> mass{volume * terms.capacities[cell].real() * sum.mass.v},
        linear{volume * sum.linear.v}, base = offset;
    const auto turned = linear.times(Lanes<Real>::all({0, 1}).factor()).v;
    const auto times_linear = [&](const std::complex<Real> value) {
      return value.real() * linear.v + value.imag() * turned;
    };
    const auto diffusion = Lanes<Real>{-times_linear(terms.at(terms.diffusions, cell, 0))}.factor();
    auto rate = Lanes<Real>{mass.v + times_linear(terms.at(terms.rates, cell, 0))}.factor();
    const std::complex<Real> *const rates =
        has_linear && !terms.is_uniform(terms.rates) ? &terms.rates[cell * n] : nullptr;
    const double *const weights = space.lumped ? space.point_weights.data() : nullptr;
    for (std::size_t i = 0; i < n; ++i) {
      if (rates != nullptr)
        rate = Lanes<Real>{mass.v + times_linear(rates[i])}.factor();
      auto load = Lanes<Real>{values[i].v + base.v}.times(rate).v;
      if (has_linear)
        load += values[n + i].times(diffusion).v;
      values[i].v = weights != nullptr ? Real(weights[i]) * load : load;
    }
  });
  if (!space.lumped)
    line_mass.apply_everywhere(values, n);
}

template <typename Real>
void CellOperator<Real>::add_product(const Sum &sum, const Real *const x, Real *const result,
                                     const unsigned int width) const
{
  const bool has_linear = is_nonzero<Real>(sum.linear);
  const bool nodes_suffice =
      terms.is_uniform(terms.capacities) &&
      (!has_linear || (terms.is_uniform(terms.diffusions) && terms.velocities.empty() &&
                       (space.lumped || terms.is_uniform(terms.rates))));
  space.schedule.run([&](const std::vector<unsigned int> &cells, const unsigned int task) {
    [[maybe_unused]] const FlushSubnormals flush;
    const std::size_t n = space.n_points, w = width;
    Lanes<Real> *const values = workspace(task);
    for (const std::size_t cell : cells)
      for (unsigned int first = 0; first < w; first += 2 * Lanes<Real>::n_lanes)
        with_count<Real>(w - first, [&](auto count) {
          const unsigned int *const rows = &space.rows[cell * n];
          const Real *const from = x + first;
          Real *const to = result + first;
          // A long step would turn the rounding error of K times a constant into a source of heat.
          const auto offset = Lanes<Real>::template load_parts<count>(from + rows[0] * w);
          // The rows of the next cell travel while this one is at work.
          const std::size_t ahead = (cell + 1) * n < space.rows.size() ? n : 0;
          for (std::size_t i = 0; i < n; ++i) {
            values[i].v = Lanes<Real>::template load_parts<count>(from + rows[i] * w).v - offset.v;
            __builtin_prefetch(from + rows[i + ahead] * w, 0, 2);
            __builtin_prefetch(to + rows[i] * w, 0, 2);
          }
          if (nodes_suffice && terms.is_rectangular[terms.shapes[cell]])
            apply_on_nodes(cell, sum, has_linear, offset, values);
          else
            apply(cell, sum, has_linear, offset, values);
          for (std::size_t i = 0; i < n; ++i) {
            Real *const target = to + rows[i] * w;
            Lanes<Real>{Lanes<Real>::template load_parts<count>(target).v + values[i].v}
                .template store_parts<count>(target);
          }
        });
  });
}

template <typename Real>
Fields<double> CellOperator<Real>::diagonals(const std::size_t n_local_rows,
                                             const bool reflected) const
{
  // The products of a shape function or its slope with either, by the number of slopes.
  const std::vector<double> b = space.basis.values_at(space.points);
  const std::vector<double> s = space.basis.slopes_at(space.points);
  std::array<LineMatrix<Real>, 3> products;
  for (unsigned int k = 0; k < 3; ++k) {
    std::vector<double> entries(b.size());
    for (unsigned int e = 0; e < b.size(); ++e)
      entries[e] = (k > 0 ? s[e] : b[e]) * (k > 1 ? s[e] : b[e]);
    products[k] = {entries, true};
  }

  Fields<double> result(n_local_rows, 3);
  const unsigned int n = space.n_points, step = terms.n_metrics();
  space.schedule.run([&](const std::vector<unsigned int> &cells, const unsigned int task) {
    Lanes<Real> *const sums = workspace(task), *const values = sums + n;
    for (const std::size_t cell : cells) {
      const Real *const metrics = terms.metrics_of(cell);
      for (unsigned int q = 0; q < n; ++q) {
        const Complex rate = reflect(terms.at(terms.rates, cell, q),
                                     reflected ? -terms.at(terms.diffusions, cell, q) : 0);
        sums[q].v = metrics[q * step] *
                    typename Lanes<Real>::Vector{terms.at(terms.capacities, cell, q).real(),
                                                 rate.real(), rate.imag()};
      }
      products[0].apply_everywhere(sums, n);
      for (unsigned int i = 0; i < space.dim; ++i)
        for (unsigned int j = terms.is_rectangular[terms.shapes[cell]] ? i : 0; j <= i; ++j) {
          for (unsigned int q = 0; q < n; ++q) {
            const std::complex<Real> a = terms.at(terms.diffusions, cell, q);
            values[q].v = Real(i == j ? -1 : -2) * metrics[q * step + metric_index(i, j)] *
                          typename Lanes<Real>::Vector{0, a.real(), a.imag()};
          }
          for (unsigned int d = 0, stride = 1; d < space.dim; ++d, stride *= space.basis.size()) {
            const bool is_last = d + 1 == space.dim;
            products[(d == i ? 1 : 0) + (d == j ? 1 : 0)].apply(values, is_last ? sums : values,
                                                                stride, n, is_last);
          }
        }
      for (unsigned int i = 0; i < n; ++i)
        for (unsigned int k = 0; k < 3; ++k)
          result(space.rows[cell * n + i], k) += sums[i].v[k];
    }
  });
  return result;
}

template <typename Real>
MatrixTriple CellOperator<Real>::assemble(const std::size_t n_local_rows) const
{
  constexpr unsigned int n_lanes = Lanes<Real>::n_lanes;
  const unsigned int n = space.n_points;
  const Lanes<Real> one = Lanes<Real>::all(1), zero{};
  Lanes<Real> *const values = workspace(0);

  // The pieces of each row, as the cells bring them.
  std::vector<std::vector<std::pair<unsigned int, std::array<Real, 3>>>> pieces(n_local_rows);
  std::vector<std::array<Real, 3>> matrix(std::size_t(n) * n);
  const auto is_like_last = [&](const std::size_t cell) {
    const auto is_same = [&](const auto &coefficient) {
      return terms.is_uniform(coefficient) && coefficient[cell] == coefficient[cell - 1];
    };
    return cell > 0 && terms.velocities.empty() && terms.shapes[cell] == terms.shapes[cell - 1] &&
           is_same(terms.diffusions) && is_same(terms.rates) && is_same(terms.capacities);
  };
  for (std::size_t cell = 0; cell < space.n_cells(); ++cell) {
    for (unsigned int first = 0; first < n && !is_like_last(cell); first += n_lanes)
      for (const bool is_linear : {false, true}) {
        const unsigned int count = std::min(n_lanes, n - first);
        std::fill_n(values, n, zero);
        for (unsigned int lane = 0; lane < count; ++lane)
          values[first + lane].set(lane, 1);
        apply(cell, is_linear ? Sum{zero, one} : Sum{one, zero}, is_linear, zero, values);
        for (unsigned int i = 0; i < n; ++i)
          for (unsigned int lane = 0; lane < count; ++lane) {
            auto &entry = matrix[i * n + first + lane];
            entry[is_linear ? 1 : 0] = values[i].v[2 * lane];
            entry[2] = values[i].v[2 * lane + 1];
          }
      }
    const unsigned int *const rows = &space.rows[cell * n];
    for (unsigned int i = 0; i < n; ++i) {
      const auto *const row = &matrix[i * n];
      constexpr std::array<Real, 3> nothing{};
      pieces[rows[i]].reserve(pieces[rows[i]].size() + n - std::count(row, row + n, nothing));
      for (unsigned int j = 0; j < n; ++j)
        if (row[j] != nothing)
          pieces[rows[i]].emplace_back(rows[j], row[j]);
    }
  }

  MatrixTriple result;
  SparseRows::Row row;
  for (auto &piece : pieces) {
    std::sort(piece.begin(), piece.end(), [](auto &x, auto &y) { return x.first < y.first; });
    for (unsigned int k = 0; k < 3; ++k) {
      for (const auto &[column, entry] : piece)
        if (entry[k] != 0)
          row.emplace_back(column, entry[k]);
      result.parts()[k]->append(row);
    }
    std::decay_t<decltype(piece)>().swap(piece);
  }
  return result;
}

template class CellOperator<double>;
template CellOperator<float>::CellOperator(CellTerms<float>);
template void CellOperator<float>::add_product(const Sum &, const float *, float *,
                                               unsigned int) const;
} // namespace lirk::internal
