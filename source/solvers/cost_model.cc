#include "solvers/cost_model.h"

namespace lirk::internal
{
namespace
{
constexpr double n_solves = 100;
/// Beyond this size it is not worth gathering the matrices to look at their fill.
constexpr double most_entries = 1.2e7;

/// The mean number of unknowns on a cut across the hexahedra of this rank, from the layers that lie
/// around an outermost one.
double cross_section(const CellSpace &space)
{
  const unsigned int p = space.basis.size() - 1, n = p + 1;
  const auto vertex = [&](const std::size_t cell, const unsigned int v) {
    return space.rows[cell * space.n_points + p * (v % 2 + n * (v / 2 % 2 + n * (v / 4)))];
  };
  std::vector<std::pair<unsigned int, unsigned int>> cells_at_vertices;
  for (unsigned int cell = 0; cell < space.n_cells(); cell += space.n_components)
    for (unsigned int v = 0; v < 8; ++v)
      cells_at_vertices.emplace_back(vertex(cell, v), cell);
  std::sort(cells_at_vertices.begin(), cells_at_vertices.end());

  std::vector<unsigned int> reached = {0}, layers;
  for (unsigned int sweep = 0; sweep < 2; ++sweep) {
    reached = {reached.back()};
    layers.assign(space.n_cells(), 0);
    layers[reached[0]] = 1;
    for (std::size_t k = 0; k < reached.size(); ++k)
      for (unsigned int v = 0; v < 8; ++v) {
        const unsigned int row = vertex(reached[k], v);
        auto other = std::lower_bound(cells_at_vertices.begin(), cells_at_vertices.end(),
                                      std::pair(row, 0U));
        for (; other != cells_at_vertices.end() && other->first == row; ++other)
          if (layers[other->second] == 0) {
            layers[other->second] = layers[reached[k]] + 1;
            reached.push_back(other->second);
          }
      }
  }
  return 1. * reached.size() * p * p / layers[reached.back()];
}
} // namespace

CostModel::CostModel(const LinearPart &part, const ShiftedSystems &systems)
    : n(part.partition().owned().size()), n_shifts(systems.n_shifts),
      n_ranks(part.communicator().size()), has_complex_cycle(suits_complex_cycle(part, systems)),
      is_real(systems.real_problem)
{
  const MatrixTriple &local = part.matrices();
  n_entries = part.communicator().sum(std::max(
      {local.mass.values.size(), local.real.values.size(), local.imaginary.values.size()}));
  // A cycle on aggregates goes into an inner iteration.
  cycle = std::max(400e-9 * n, 9e-9 * n_entries) * (part.levels.exist ? 1 : 2);
  if (part.cells() != nullptr) {
    const CellSpace &space = *part.cells()->terms.space;
    dim = space.dim;
    cycle = space.basis.size() > 2 ? 400e-9 * n : cycle;
    if (part.is_matrix_free())
      n_entries = n * std::pow(space.basis.size() + 1, dim);
    if (dim == 3 && n_entries <= most_entries)
      separator = part.communicator().max(space.n_cells() > 0 ? cross_section(space) : 0);
  }
}

double CostModel::of_iterations() const
{
  return n_solves * 20e-9 * n * n_shifts / n_ranks;
}

double CostModel::of_factors(const FactorSize &size) const
{
  if (size.n_entries > 6e7)
    return HUGE_VAL;
  // One shift has double precision, so it counts as two. The factors of diffusion decay faster than
  // those of a wave, so that more entries are dropped; but its steps grow, and each needs new ones.
  const double n_set_ups = is_real ? 12 : 3;
  const double share = std::max(2., n_shifts / n_ranks) * (is_real ? 0.6 : 1);
  return of_iterations() + 1e-7 * n_entries + n_set_ups * 0.125e-9 * share * size.n_operations +
         n_solves * 0.72e-9 * share * size.n_entries;
}

double CostModel::of_factors_at_least() const
{
  if (n_entries > most_entries || (n_ranks > 16 && n > 100000))
    return HUGE_VAL;
  // Nested dissection needs more than this for a cube or a plate with such a separator.
  return of_factors(
      {std::max({n_entries / 2, dim > 1 ? 1.5 * n * std::log2(n) : 0, 5 * separator * separator}),
       3 * std::pow(separator, 3)});
}

double CostModel::of_multigrid() const
{
  if (has_complex_cycle)
    return 2 * (of_iterations() + n_solves * cycle * std::ceil(n_shifts / 4) / n_ranks) + 0.1;
  return 8 * (of_iterations() + n_solves * 12e-9 * n_entries * n_shifts / n_ranks) + 0.1;
}

double CostModel::of_box(const Box &box, const double misfit) const
{
  double set_up = 0, n_operations = 0;
  for (const double length : box.block_sizes()) {
    set_up += 0.6e-9 * std::pow(length, 3);
    n_operations += 8 * n * length * std::ceil(n_shifts / n_ranks);
  }
  const double solve = (n_shifts == 1 ? 2 : 1) * n_operations / 120e9 + 3e-9 * n * n_shifts;
  // What is left out takes iterations: few while it is small, and then ever more.
  return set_up + (of_iterations() + n_solves * solve) * (1 + 2 * misfit + 2 * misfit * misfit);
}
} // namespace lirk::internal
