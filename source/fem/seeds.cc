#include "fem/seeds.h"

#include "base/compat.h"
#include "fem/instantiate.h"

#include <lirk/exceptions.h>

#include <deal.II/base/polynomial.h>
#include <deal.II/base/quadrature_lib.h>

#include <cmath>

namespace lirk::internal
{
namespace
{
/// How one component on one cell differs from its interpolant.
struct Residual {
  double peak = 0, mean = 0;
  /// The largest difference of a value at a node from that at the first.
  double nodal_range = 0;

  /// The error of a smooth function fills the cell, and is small beside what the nodes show.
  bool is_seed() const { return peak > 2 * nodal_range || mean < 0.05 * peak; }
};

/// The box around some values in the complex plane.
struct ValueBox {
  std::array<double, 4> extremes = {-HUGE_VAL, -HUGE_VAL, -HUGE_VAL, -HUGE_VAL};

  void include(const Complex &value)
  {
    extremes = {std::max(extremes[0], value.real()), std::max(extremes[1], -value.real()),
                std::max(extremes[2], value.imag()), std::max(extremes[3], -value.imag())};
  }

  /// Its size over all ranks. Rounding errors in a constant are small beside it.
  double range(const Communicator &comm) const
  {
    double sum = 0, size = 0;
    for (const double extreme : extremes) {
      const double largest = comm.max(extreme);
      sum += largest;
      size = std::max(size, largest);
    }
    return std::max({1e-300, 1e-9 * size, sum});
  }
};

/// Interpolates between the Gauss–Lobatto nodes of a cell, at the midpoints of its m^dim pieces.
class Lattice
{
public:
  Lattice(const unsigned int dim, const unsigned int degree, const std::size_t m)
      : dim(dim), n(degree + 1), m(m)
  {
    const auto basis = dealii::Polynomials::generate_complete_Lagrange_basis(
        dealii::QGaussLobatto<1>(n).get_points());
    for (std::size_t q = 0; q < m; ++q)
      for (const auto &polynomial : basis)
        shapes.push_back(polynomial.value((q + 0.5) / m));
  }

  /// The places of the samples are interpolated too, which costs far less than the mapping.
  template <int spacedim>
  Residual residual(const std::vector<dealii::Point<spacedim>> &nodes,
                    const ValuesAt<spacedim> &function, const unsigned int component,
                    ValueBox &box) const
  {
    Residual result;
    std::vector<Complex> at_nodes, values, interpolated;
    std::vector<dealii::Point<spacedim>> points;
    function(nodes, component, at_nodes);
    for (const Complex &value : at_nodes)
      result.nodal_range = std::max(result.nodal_range, std::abs(value - at_nodes[0]));

    const std::size_t n_lines = dim == 1 ? 1 : dim == 2 ? m : m * m;
    for (std::size_t line = 0; line < n_lines;) {
      points.clear();
      interpolated.clear();
      for (; line < n_lines && points.size() < 256; ++line) {
        append_line(nodes, line, points);
        append_line(at_nodes, line, interpolated);
      }
      function(points, component, values);
      for (std::size_t q = 0; q < values.size(); ++q)
        if (const double error = std::sqrt(std::norm(values[q] - interpolated[q]));
            std::isfinite(error)) {
          result.peak = std::max(result.peak, error);
          result.mean += error / (n_lines * m);
          box.include(values[q]);
        }
    }
    return result;
  }

private:
  template <typename Value>
  void append_line(const std::vector<Value> &at_nodes, const std::size_t line,
                   std::vector<Value> &result) const
  {
    const std::size_t first = result.size();
    result.resize(first + m);
    for (std::size_t i = 0; i < n; ++i) {
      Value sum{};
      for (std::size_t j = 0; j < at_nodes.size() / n; ++j)
        sum += (dim > 1 ? shapes[line % m * n + j % n] : 1) *
               (dim > 2 ? shapes[line / m * n + j / n] : 1) * at_nodes[j * n + i];
      for (std::size_t q = 0; q < m; ++q)
        result[first + q] += shapes[q * n + i] * sum;
    }
  }

  std::size_t dim, n, m;
  std::vector<double> shapes;
};
} // namespace

template <int dim, int spacedim>
SeedSearch<dim, spacedim>::SeedSearch(dealii::Triangulation<dim, spacedim> &triangulation,
                                      const unsigned int degree, const unsigned int max_level,
                                      const unsigned int n_components, ValuesAt<spacedim> function)
    : triangulation(triangulation), comm(compat::communicator_of(triangulation)),
      degree(std::max(degree, 1U)), max_level(max_level), function(std::move(function)),
      ranges(n_components)
{
}

template <int dim, int spacedim>
bool SeedSearch<dim, spacedim>::flag(const dealii::Mapping<dim, spacedim> &mapping)
{
  const bool is_first = flagged.empty();
  std::vector<typename dealii::Triangulation<dim, spacedim>::active_cell_iterator> cells;
  double n_samples = 0;
  for (const auto &cell : triangulation.active_cell_iterators())
    if (cell->is_locally_owned() && cell->level() < max_level &&
        (is_first || (cell->level() > 0 && flagged.count(cell->parent()->id()) > 0))) {
      cells.push_back(cell);
      n_samples += std::exp2(dim * (max_level - cell->level()));
    }
  const double excess = std::log2(std::max(1., comm.sum(n_samples) / std::exp2(dim > 1 ? 24 : 20)));
  const int sampled_level = max_level - static_cast<int>(std::ceil(excess / dim));

  const unsigned int n = ranges.size();
  const dealii::QGaussLobatto<dim> unit_nodes(degree + 1);
  std::vector<dealii::Point<spacedim>> nodes(unit_nodes.size());
  std::map<int, Lattice> lattices;
  std::vector<ValueBox> boxes(n);
  std::vector<Residual> residuals;
  comm.together<ExcInvalidInput>([&] {
    for (const auto &cell : cells) {
      for (unsigned int i = 0; i < nodes.size(); ++i)
        nodes[i] = mapping.transform_unit_to_real_cell(cell, unit_nodes.point(i));
      const int depth = std::max(1, sampled_level - cell->level());
      const Lattice &lattice = lattices.try_emplace(depth, dim, degree, 1UL << depth).first->second;
      for (unsigned int c = 0; c < n; ++c)
        residuals.push_back(lattice.residual(nodes, function, c, boxes[c]));
    }
  });
  for (unsigned int c = 0; c < n && is_first; ++c)
    ranges[c] = boxes[c].range(comm);

  struct Found {
    dealii::CellId::binary_type cell;
    double allowed;
  };
  std::vector<Found> found;
  for (std::size_t i = 0; i < cells.size(); ++i) {
    double error = 0;
    for (unsigned int c = 0; c < n; ++c)
      if (const Residual &residual = residuals[i * n + c]; !is_first || residual.is_seed())
        error = std::max(error, residual.peak / ranges[c]);
    // A seed is a thousandth of the range or more, and is resolved to a hundredth of its height.
    const double allowed = is_first ? 1e-3 : flagged.at(cells[i]->parent()->id());
    if (error > allowed)
      found.push_back(
          {cells[i]->id().template to_binary<dim>(), is_first ? 1e-2 * error : allowed});
  }
  flagged.clear();
  for (const Found &seed : comm.gather(found, comm.size()))
    flagged[dealii::CellId(seed.cell)] = seed.allowed;
  for (const auto &cell : triangulation.active_cell_iterators())
    if (flagged.count(cell->id()) > 0)
      cell->set_refine_flag();
  return !flagged.empty();
}

#define LIRK_INSTANTIATE(dim, spacedim) template class SeedSearch<dim, spacedim>
LIRK_FOR_ALL_DIMENSIONS(LIRK_INSTANTIATE);
#undef LIRK_INSTANTIATE
} // namespace lirk::internal
