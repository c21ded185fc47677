#include "solvers/box/separable_part.h"

namespace lirk::internal
{
SeparablePart::SeparablePart(const Communicator &comm, const CellTerms<double> &terms,
                             const BoxGrid &grid, const unsigned int component)
{
  const CellSpace &space = *terms.space;
  const unsigned int dim = space.dim, n = space.basis.size();
  // visit(points on the lines, weight, a, c, m)
  const auto visit_points = [&](const auto &visit) {
    for (std::size_t cell = component; cell < space.n_cells(); cell += space.n_components) {
      const auto position = grid.position(terms, cell);
      for (unsigned int q = 0; q < space.n_points; ++q) {
        std::array<unsigned int, 3> points = position.indices[q];
        for (unsigned int d = 0; d < dim; ++d)
          points[d] += position.cell[d] * n;
        visit(points, terms.metrics_of(cell)[q * terms.n_metrics()],
              terms.at(terms.diffusions, cell, q), terms.at(terms.rates, cell, q),
              terms.at(terms.capacities, cell, q).real());
      }
    }
  };

  // The volume with the integral of c, of a and of m; and the first two for each point's slab.
  std::array<Complex, 4> totals{};
  std::vector<std::vector<std::array<Complex, 2>>> slabs(dim);
  for (unsigned int d = 0; d < dim; ++d)
    slabs[d].resize(grid.lines[d].n_cells() * n);
  visit_points([&](const auto &points, const double weight, const Complex a, const Complex c,
                   const double m) {
    totals[2] += weight * a;
    totals[3] += weight * m;
    for (unsigned int d = 0; d < dim; ++d) {
      slabs[d][points[d]][0] += weight;
      slabs[d][points[d]][1] += weight * c;
    }
  });
  comm.sum(reinterpret_cast<double *>(totals.data()), 8);
  for (auto &sums : slabs)
    comm.sum(reinterpret_cast<double *>(sums.data()), 4 * sums.size());
  for (const auto &[volume, integral] : slabs[0]) {
    totals[0] += volume;
    totals[1] += integral;
  }
  constant = totals[1] / totals[0].real();
  diffusion = std::abs(totals[2]) / totals[0].real();
  capacity = totals[3].real() / totals[0].real();
  const Complex leading = diffusion > 0 ? totals[2] : totals[1];
  phase = leading == 0. ? 1 : leading / std::abs(leading);
  for (const auto &sums : slabs) {
    auto &potential = potentials.emplace_back();
    for (const auto &[volume, integral] : sums)
      potential.push_back(std::real((integral / volume.real() - constant) * std::conj(phase)));
  }

  double largest_rate = 0;
  visit_points([&](const auto &points, double, const Complex a, const Complex c, const double m) {
    capacity_rest = std::max(capacity_rest, std::norm(m - capacity));
    double potential = 0;
    for (unsigned int d = 0; d < dim; ++d)
      potential += potentials[d][points[d]];
    rate_rest = std::max(rate_rest, std::norm(c - constant - phase * potential));
    diffusion_rest = std::max(diffusion_rest, std::norm(a - phase * diffusion));
    largest_rate = std::max(largest_rate, std::norm(c));
  });
  for (double *square : {&rate_rest, &diffusion_rest, &capacity_rest, &largest_rate})
    *square = std::sqrt(comm.max(*square));
  for (unsigned int d = 0; d < std::min(dim, 2U); ++d)
    speed = std::max({speed, std::abs(terms.rotation * grid.lines[d].breaks.front()),
                      std::abs(terms.rotation * grid.lines[d].breaks.back())});
  is_whole = rate_rest <= 1e-12 * largest_rate && diffusion_rest <= 1e-11 * diffusion &&
             capacity_rest <= 1e-11 * capacity && speed == 0 && comm.max(terms.warp) < 1e-12;
}

double SeparablePart::misfit(const double shift) const
{
  // A wave number k has speed k |z| against 1 + a k² |z|.
  const double a = std::max(diffusion, 1e-300);
  return is_whole ? 0
                  : (shift * rate_rest + capacity_rest) / capacity + diffusion_rest / a +
                        speed * std::sqrt(shift / (a * capacity)) / 2;
}

unsigned int SeparablePart::n_folded_pairs(const BoxGrid::Line &line, const unsigned int d) const
{
  std::vector<double> lengths(line.n_cells());
  for (unsigned int cell = 0; cell < lengths.size(); ++cell)
    lengths[cell] = line.breaks[cell + 1] - line.breaks[cell];
  const std::vector<double> &v = potentials[d];
  double size = std::abs(constant);
  for (const double value : v)
    size = std::max(size, std::abs(value));
  const bool is_symmetric =
      std::equal(lengths.begin(), lengths.end(), lengths.rbegin(),
                 [](const double a, const double b) { return std::abs(a - b) <= 1e-12 * a; }) &&
      std::equal(v.begin(), v.end(), v.rbegin(),
                 [&](const double a, const double b) { return std::abs(a - b) <= 1e-12 * size; });
  return is_symmetric ? line.n_pairs : 0;
}

LineModes SeparablePart::modes(const CellSpace &space, const BoxGrid::Line &line,
                               const unsigned int d) const
{
  const std::size_t n = line.n_unknowns, m = space.basis.size();
  const std::vector<double> shapes = space.basis.values_at(space.points);
  const std::vector<double> slopes = space.basis.slopes_at(space.points);
  std::vector<double> linear(n * n), mass(n * n);
  for (unsigned int cell = 0; cell < line.n_cells(); ++cell) {
    const double h = line.breaks[cell + 1] - line.breaks[cell];
    const unsigned int *const unknowns = &line.unknowns[cell * (m - 1)];
    for (unsigned int i = 0; i < m; ++i)
      for (unsigned int j = 0; j < m; ++j)
        for (unsigned int q = 0; q < m && std::max(unknowns[i], unknowns[j]) < n; ++q) {
          const double product = h * space.weights[q] * shapes[q * m + i] * shapes[q * m + j];
          mass[unknowns[i] * n + unknowns[j]] += product;
          linear[unknowns[i] * n + unknowns[j]] +=
              potentials[d][cell * m + q] * product -
              diffusion / h * space.weights[q] * slopes[q * m + i] * slopes[q * m + j];
        }
  }
  return {std::move(linear), std::move(mass), n, n_folded_pairs(line, d)};
}
} // namespace lirk::internal
