#include "solvers/multigrid/hierarchy.h"

#include "algebra/shape_table.h"
#include "algebra/shared_rows.h"

namespace lirk::internal
{
namespace
{
/// The nodes of an edge that a lower degree keeps. They lie symmetrically.
std::vector<unsigned int> kept_nodes(const unsigned int degree)
{
  const unsigned int lower = degree % 2 == 0 ? degree / 2 : degree / 2 | 1;
  std::vector<unsigned int> kept(lower + 1);
  for (unsigned int j = 0; 2 * j <= lower; ++j) {
    kept[j] = std::lround(double(j) * degree / lower);
    kept[lower - j] = degree - kept[j];
  }
  return kept;
}

SparseRows chosen_rows(const SparseRows &matrix, const std::vector<bool> &is_chosen)
{
  SparseRows result;
  SparseRows::Row entries;
  for (unsigned int row = 0; row < matrix.n_rows(); ++row)
    if (is_chosen[row]) {
      matrix.visit_row(row, [&](auto column, auto value) { entries.emplace_back(column, value); });
      result.append(entries);
    }
  return result;
}

/// The owned unknowns of the next level, and the global number there of each row that @p stays.
std::pair<dealii::IndexSet, std::vector<double>> renumber(const Communicator &comm,
                                                          const std::vector<bool> &stays)
{
  auto range = consecutive_range(comm, std::count(stays.begin(), stays.end(), true));
  std::vector<double> numbers(stays.size());
  double next = range.n_elements() > 0 ? range.nth_index_in_set(0) : 0;
  for (std::size_t row = 0; row < stays.size(); ++row)
    numbers[row] = stays[row] ? next++ : -1;
  return {std::move(range), std::move(numbers)};
}

/// The values of the @p coarse functions of a cell at its fine nodes.
SparseRows cell_interpolation(const CellSpace &fine, const CellSpace &coarse)
{
  const ShapeTable table = ShapeTable{fine.dim, fine.basis.size(), coarse.basis.size(),
                                      coarse.basis.values_at(fine.basis.nodes)}
                               .expanded();
  SparseRows result;
  SparseRows::Row entries;
  for (unsigned int i = 0; i < fine.n_points; ++i) {
    for (unsigned int j = 0; j < coarse.n_points; ++j)
      entries.emplace_back(j, table.values[i * coarse.n_points + j]);
    result.append(entries);
  }
  return result;
}

/// The rows of the whole interpolation that other rows refer to: those that @p stay, and the
/// masters of the constraints' @p lines on any rank. The others are empty.
SparseRows referenced_rows(const Partition &partition, const std::vector<bool> &stay,
                           const SparseRows &lines, const SparseRows &of_cell,
                           const CellSpace &coarse, const std::vector<Transfer::Origin> &origins)
{
  std::vector<double> uses(partition.n_local());
  for (const unsigned int master : lines.columns)
    uses[partition.to_local(master)] = 1;
  partition.add_ghosts_to_owners(uses.data(), 1);
  SparseRows result;
  SparseRows::Row entries;
  for (std::size_t row = 0; row < origins.size(); ++row) {
    if (stay[row] || uses[row] > 0)
      of_cell.visit_row(origins[row].node, [&](const unsigned int j, const double weight) {
        entries.emplace_back(coarse.rows[origins[row].first + j], weight);
      });
    result.append(entries);
  }
  return result;
}

/// The constraints whose owned rows are not free, and then given by @p lines with global columns.
ConstrainedSpace constrained_space(const Communicator &comm, const dealii::IndexSet &owned,
                                   const std::vector<bool> &is_free, const SparseRows &lines,
                                   std::vector<GlobalIndex> ghosts)
{
  const auto read = [&](const GlobalIndex i, RowEntries &masters, Complex &inhomogeneity) {
    const std::size_t row = owned.index_within_set(i);
    masters.clear();
    inhomogeneity = 0;
    lines.visit_row(row, [&](auto column, auto weight) { masters.emplace_back(column, weight); });
    return !is_free[row];
  };
  const auto global_lines = collect_constraints(comm, owned, read, ghosts);
  const auto partition = std::make_shared<Partition>(comm, owned, ghosts);
  return {partition,
          std::make_shared<Constraints>(*partition, global_lines, std::vector<GlobalIndex>())};
}

template <typename Value>
void keep_chosen(std::vector<Value> &values, const std::vector<bool> &is_chosen)
{
  std::vector<Value> kept;
  for (std::size_t i = 0; i < values.size(); ++i)
    if (is_chosen[i])
      kept.push_back(values[i]);
  values = std::move(kept);
}
} // namespace

Hierarchy::Hierarchy(const LinearPart &part, const ShiftedSystems &systems)
    : comm(part.communicator()), owned(part.partition().owned()), cells(systems.cells(part))
{
  const std::shared_ptr<void> nobody;
  space = {{nobody, &part.partition()}, {nobody, &part.constraints()}};
  std::array<double, 2> sums{};
  for (unsigned int row = 0; row < part.partition().n_owned(); ++row) {
    is_free.push_back(part.constraints().is_free(row));
    sums[0] += part.mass_diagonal()[row];
    sums[1] += std::abs(part.linear_diagonal(row));
  }
  comm.sum(sums.data(), 2);
  units = {sums[0] / owned.size(), sums[1] > 0 ? sums[1] / sums[0] : 1};

  if (cells && cells->terms.space->basis.size() == 2)
    cells = nullptr;
  if (part.levels.exist)
    ancestry = part.levels.find_ancestry(!cells);
  else {
    ancestry.generations.resize(is_free.size());
    ancestry.parents.starts.resize(is_free.size() + 1);
  }
  if (cells)
    levels.push_back(make_cell_level(space, *cells, units));
  else
    start_with_entries(systems.matrices(part));
}

bool Hierarchy::coarsen(const bool may_aggregate)
{
  if (cells)
    lower_degree();
  else if (!remove_youngest()) {
    if (!may_aggregate)
      return false;
    CoarseSpace coarse = aggregate(comm, owned, matrices);
    // Patches end at the border of a rank, so a level with few rows on each hardly shrinks.
    if (coarse.owned.size() == 0 || coarse.owned.size() > 0.6 * owned.size())
      return false;
    ancestry.generations.assign(coarse.owned.n_elements(), 0);
    starts_with_aggregates = starts_with_aggregates || transfers.empty();
    descend_to(std::move(coarse));
  }
  return true;
}

void Hierarchy::lower_degree()
{
  const CellSpace &fine = *cells->terms.space;
  const Partition &partition = *space.partition;
  const std::vector<unsigned int> kept = kept_nodes(fine.basis.size() - 1);
  LineBasis basis;
  for (const unsigned int i : kept)
    basis.nodes.push_back(fine.basis.nodes[i]);
  const auto coarse = std::make_shared<CellSpace>(fine.dim, basis, false);
  std::vector<unsigned int> kept_in_cell(coarse->n_points);
  for (unsigned int j = 0; j < coarse->n_points; ++j)
    for (unsigned int d = fine.dim; d-- > 0;)
      kept_in_cell[j] = kept_in_cell[j] * fine.basis.size() + kept[coarse->index_along(j, d)];

  // The rows of the coarse cells are first fine ones, then global, and in the end local.
  std::vector<bool> stays(partition.n_owned());
  for (std::size_t first = 0; first < fine.rows.size(); first += fine.n_points)
    for (const unsigned int i : kept_in_cell) {
      coarse->rows.push_back(fine.rows[first + i]);
      if (coarse->rows.back() < stays.size())
        stays[coarse->rows.back()] = true;
    }
  auto [coarse_owned, numbers] = renumber(comm, stays);
  numbers.resize(partition.n_local());
  partition.update_ghosts(numbers.data(), 1);
  std::vector<GlobalIndex> ghosts;
  for (unsigned int &row : coarse->rows) {
    if (row >= stays.size())
      ghosts.push_back(numbers[row]);
    row = numbers[row];
  }
  const SparseRows of_cell = cell_interpolation(fine, *coarse);
  std::vector<Transfer::Origin> origins(stays.size());
  for (unsigned int cell = 0; cell < fine.n_cells(); ++cell)
    for (unsigned int i = 0; i < fine.n_points; ++i)
      if (const unsigned int row = fine.rows[std::size_t(cell) * fine.n_points + i];
          row < origins.size())
        origins[row] = {cell * coarse->n_points, i};

  SparseRows lines = chosen_rows(space.constraints->matrix(false), stays);
  const SparseRows interpolation =
      referenced_rows(partition, stays, lines, of_cell, *coarse, origins);
  lines = shared_product(comm, lines, owned, interpolation);
  hand_down(stays, interpolation);
  keep_chosen(is_free, stays);
  owned = coarse_owned;
  space = constrained_space(comm, owned, is_free, lines, std::move(ghosts));
  space.partition->localise(coarse->rows);
  transfers.emplace_back(space, of_cell, coarse, std::move(origins));

  const unsigned int n_local = space.partition->n_local();
  coarse->schedule = {coarse->rows, coarse->n_points, n_local};
  cells = std::make_shared<CellOperator<double>>(on_lower_degree(cells->terms, coarse));
  if (basis.size() > 2) {
    levels.push_back(make_cell_level(space, *cells, units));
    return;
  }
  MatrixTriple rows = std::exchange(cells, nullptr)->assemble(n_local);
  for (SparseRows *part : rows.parts())
    *part = space.constraints->condense(*part, 0);
  start_with_entries(std::move(rows));
}

void Hierarchy::start_with_entries(MatrixTriple condensed)
{
  matrices = std::move(condensed);
  levels.push_back(make_entry_level(comm, owned, matrices, is_free, units));
  ancestry.parents = shared_product(comm, ancestry.parents, owned, space.constraints->matrix(true));
}

void Hierarchy::hand_down(const std::vector<bool> &stay, const SparseRows &interpolation)
{
  keep_chosen(ancestry.generations, stay);
  ancestry.parents =
      shared_product(comm, chosen_rows(ancestry.parents, stay), owned, interpolation);
}

bool Hierarchy::remove_youngest()
{
  const std::vector<unsigned char> &generations = ancestry.generations;
  double youngest = 0;
  for (std::size_t row = 0; row < is_free.size(); ++row)
    youngest = std::max<double>(youngest, is_free[row] ? generations[row] : 0);
  youngest = comm.max(youngest);
  std::vector<bool> stays(is_free.size());
  for (std::size_t row = 0; row < stays.size(); ++row)
    stays[row] = is_free[row] && generations[row] < youngest;
  const auto [coarse_owned, numbers] = renumber(comm, stays);
  if (coarse_owned.size() == 0)
    return false;

  SparseRows renaming, sources;
  SparseRows::Row entries;
  auto global = owned.begin();
  for (std::size_t row = 0; row < stays.size(); ++row, ++global) {
    if (stays[row])
      entries.emplace_back(numbers[row], 1);
    renaming.append(entries);
    if (stays[row])
      entries.emplace_back(*global, 1);
    else if (is_free[row])
      ancestry.parents.visit_row(row, [&](auto i, auto w) { entries.emplace_back(i, w); });
    sources.append(entries);
  }
  SparseRows interpolation = shared_product(comm, sources, owned, renaming);
  hand_down(stays, interpolation);
  descend_to({coarse_owned, std::move(interpolation)});
  return true;
}

void Hierarchy::descend_to(CoarseSpace coarse)
{
  SparseRows &interpolation = coarse.interpolation;
  const SparseRows restriction = shared_transpose(comm, interpolation, owned, coarse.owned);
  for (SparseRows *part : matrices.parts())
    *part =
        shared_product(comm, restriction, owned, shared_product(comm, *part, owned, interpolation));
  owned = coarse.owned;
  is_free.assign(owned.n_elements(), true);
  space = {std::make_shared<Partition>(partition_of_columns(comm, owned, {&interpolation})), {}};
  space.partition->localise(interpolation.columns);
  transfers.emplace_back(space, interpolation);
  levels.push_back(make_entry_level(comm, owned, matrices, is_free, units));
}
} // namespace lirk::internal
