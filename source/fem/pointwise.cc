#include "fem/pointwise.h"

#include "fem/instantiate.h"

#include <cmath>

namespace lirk::internal
{
namespace
{
/// Call visit(block, first) with the first sample of each block.
template <typename Visit>
void for_blocks(const std::vector<CellBlock> &blocks, const unsigned int n_components,
                const Visit &visit)
{
  std::size_t first = 0;
  for (const CellBlock &block : blocks) {
    visit(block, first);
    first += block.n_points * n_components;
  }
}
} // namespace

template <typename Number>
Fields<Number> with_siblings(const Partition &partition, const SparseRows &other_siblings,
                             const Fields<Number> &u)
{
  const std::size_t n = partition.n_owned(), n_local = partition.n_local(), w = width(u);
  Fields<Number> result(n, u.n_fields(), n_local - n + other_siblings.n_rows());
  std::copy_n(doubles(u), n * w, doubles(result));
  partition.update_ghosts(doubles(result), w);
  other_siblings.multiply(doubles(result), doubles(result) + n_local * w, w);
  return result;
}

template <int spacedim, typename Number>
PointwiseSource<spacedim, Number>::PointwiseSource(const Multiplier<spacedim, Number> &function,
                                                   const Space<spacedim> &space,
                                                   const Partition &partition,
                                                   const Measure &measure,
                                                   const SupportPoints<spacedim> &support,
                                                   const bool interpolates)
    : function(function), partition(partition), measure(measure), support(support),
      interpolates(interpolates), is_lumped(measure.is_lumped() && space.non_nodal_element.empty())
{
  if (is_lumped)
    return;
  std::vector<dealii::Point<spacedim>> points;
  blocks = space.cell_blocks(partition, &points);
  const unsigned int n = in_cells.n_components = space.n_components;
  for (std::size_t i = 0; i < n * points.size(); ++i) {
    in_cells.points.push_back(points[i / n]);
    in_cells.components.push_back(i % n);
    for (unsigned int c = 0; c < n; ++c)
      in_cells.siblings.push_back(i - i % n + c);
  }
}

template <int spacedim, typename Number>
const Fields<Number> &PointwiseSource<spacedim, Number>::sample(const Fields<Number> &u) const
{
  if (is_lumped)
    return interpolates ? values = with_siblings(partition, support.other_siblings, u) : u;
  give_shape(values, in_cells.points.size(), u.n_fields());
  const std::size_t n = in_cells.n_components, w = width(u);
  for_blocks(blocks, n, [&](const CellBlock &block, const std::size_t first) {
    for (const auto &[c, cells] : block.components)
      cells.evaluate(doubles(u), w, doubles(values) + (first + c) * w, n * w);
  });
  return values;
}

template <int spacedim, typename Number>
void PointwiseSource<spacedim, Number>::add(const Fields<Number> &u,
                                            const std::vector<double> &times,
                                            Fields<Number> &result) const
{
  give_shape(results, samples().points.size(), u.n_fields());
  function.evaluate(samples(), sample(u), times, results);
  for (std::size_t i = 0; is_lumped && i < results.n_rows(); ++i)
    for (unsigned int k = 0; k < u.n_fields(); ++k)
      result(i, k) += measure.weights()[i] * results(i, k);
  const std::size_t n = in_cells.n_components, w = width(u);
  for_blocks(blocks, n, [&](const CellBlock &block, const std::size_t first) {
    for (const auto &[c, cells] : block.components)
      cells.integrate(doubles(results) + (first + c) * w, n * w, w, doubles(result));
  });
}

template <int spacedim, typename Number>
Fields<Number> PointwiseSource<spacedim, Number>::slopes(const Fields<Number> &at,
                                                         const Fields<Number> &f, const double time,
                                                         const unsigned int component) const
{
  const Nodes<spacedim> &nodes = samples();
  const std::size_t n = nodes.points.size();
  const auto row = [&](std::size_t i) {
    return nodes.siblings[i * nodes.n_components + component];
  };
  double largest = 0;
  for (std::size_t i = 0; i < n; ++i)
    largest = std::max(largest, std::abs(at(row(i), 0)));
  const double least = largest > 0 ? 1e-2 * largest : 1;
  const auto step = [&](std::size_t i) { return 1e-7 * std::max(std::abs(at(row(i), 0)), least); };

  Fields<Number> result(n, 1), moved = at, moved_f = f;
  for (unsigned int part = 0; part < n_parts<Number>; ++part) {
    const auto direction = to_number<Number>(part == 0 ? Complex(1) : Complex(0, 1));
    for (std::size_t i = 0; i < n; ++i)
      moved(row(i), 0) = at(row(i), 0) + step(i) * direction;
    function.evaluate(nodes, moved, {time}, moved_f);
    for (std::size_t i = 0; i < n; ++i)
      if (const Number slope = (moved_f(i, 0) - f(i, 0)) / step(i) / direction;
          std::isfinite(std::abs(slope)))
        result(i, 0) += slope / double(n_parts<Number>);
  }
  return result;
}

template <int spacedim, typename Number>
void PointwiseSource<spacedim, Number>::visit_derivative(const Fields<Number> &u, const double time,
                                                         const VisitEntry<Number> &visit) const
{
  const Nodes<spacedim> &nodes = samples();
  const unsigned int n = nodes.n_components;
  const Fields<Number> &at = sample(u);
  Fields<Number> f(nodes.points.size(), 1);
  function.evaluate(nodes, at, {time}, f);

  for (unsigned int c = 0; c < n; ++c) {
    const Fields<Number> slope = slopes(at, f, time, c);
    // Components that do not depend on this one must not fill the factors with zeros.
    std::vector<bool> depends(n);
    for (std::size_t i = 0; i < slope.n_rows(); ++i)
      if (slope(i, 0) != 0.)
        depends[nodes.components[i]] = true;

    const SparseRows &others = support.other_siblings;
    for (std::size_t i = 0; is_lumped && i < slope.n_rows(); ++i) {
      if (!depends[nodes.components[i]])
        continue;
      const Number entry = measure.weights()[i] * slope(i, 0);
      if (const unsigned int sibling = nodes.siblings[i * n + c]; sibling < partition.n_local())
        visit(i, sibling, entry);
      else
        for (std::size_t r = sibling - partition.n_local(), e = others.starts[r];
             e < others.starts[r + 1]; ++e)
          visit(i, others.columns[e], entry * others.values[e]);
    }
    for_blocks(blocks, n, [&](const CellBlock &block, const std::size_t first) {
      const auto trial = block.components.find(c);
      for (const auto &[test, cells] : block.components)
        if (depends[test] && trial != block.components.end())
          cells.visit_entries(trial->second, slope.data() + first + test, n, visit);
    });
  }
}

template Fields<double> with_siblings(const Partition &, const SparseRows &,
                                      const Fields<double> &);
template Fields<Complex> with_siblings(const Partition &, const SparseRows &,
                                       const Fields<Complex> &);
LIRK_INSTANTIATE_CLASS(PointwiseSource);
} // namespace lirk::internal
