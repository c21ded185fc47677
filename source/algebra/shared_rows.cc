#include "algebra/shared_rows.h"

#include <numeric>

namespace lirk::internal
{
namespace
{
struct MovingEntry {
  unsigned int row, column;
  double value;
};

/// Adds up the terms of one row in a hash table.
class RowSum
{
public:
  void reserve(const std::size_t n_terms)
  {
    while (slots.size() < 2 * n_terms)
      slots.resize(2 * slots.size());
  }

  void add(const unsigned int column, const double value)
  {
    std::size_t slot = (column * 0x9e3779b97f4a7c15ULL >> 32) & (slots.size() - 1);
    while (slots[slot] != 0 && row[slots[slot] - 1].first != column)
      slot = (slot + 1) & (slots.size() - 1);
    if (slots[slot] == 0) {
      row.emplace_back(column, 0);
      slots[slot] = row.size();
      used.push_back(slot);
    }
    row[slots[slot] - 1].second += value;
  }

  void move_to(SparseRows &matrix)
  {
    matrix.append(row);
    for (const std::size_t slot : used)
      slots[slot] = 0;
    used.clear();
  }

private:
  /// One more than a place in the row, or 0.
  std::vector<unsigned int> slots = std::vector<unsigned int>(256);
  std::vector<std::size_t> used;
  SparseRows::Row row;
};

/// The rows of the ghosts of a partition.
SparseRows fetch_ghost_rows(const Partition &partition, const SparseRows &matrix)
{
  const auto answer = [&](const unsigned int row, std::vector<MovingEntry> &entries) {
    const unsigned int global = partition.to_global(row);
    matrix.visit_row(row, [&](const auto column, const double value) {
      entries.push_back({global, column, value});
    });
  };
  std::vector<SparseRows::Row> rows(partition.n_local() - partition.n_owned());
  for (const auto &[row, column, value] : partition.ask_owners<MovingEntry>(answer))
    rows[partition.to_local(row) - partition.n_owned()].emplace_back(column, value);
  SparseRows result;
  for (auto &row : rows)
    result.append(row);
  return result;
}
} // namespace

dealii::IndexSet consecutive_range(const Communicator &communicator, const std::size_t n_owned)
{
  const auto counts = communicator.gather(std::vector{n_owned}, communicator.size());
  const auto before = [&](const unsigned int rank) {
    return std::accumulate(counts.begin(), counts.begin() + rank, std::size_t(0));
  };
  dealii::IndexSet range(before(communicator.size()));
  range.add_range(before(communicator.rank()), before(communicator.rank() + 1));
  range.compress();
  return range;
}

Partition partition_of_columns(const Communicator &communicator, const dealii::IndexSet &owned,
                               const std::vector<const SparseRows *> &matrices)
{
  std::vector<GlobalIndex> ghosts;
  for (const SparseRows *matrix : matrices)
    for (std::size_t e = 0; communicator.size() > 1 && e < matrix->columns.size(); ++e)
      if (!owned.is_element(matrix->columns[e]))
        ghosts.push_back(matrix->columns[e]);
  return {communicator, owned, std::move(ghosts)};
}

SparseRows shared_product(const Communicator &communicator, const SparseRows &left,
                          const dealii::IndexSet &middle, const SparseRows &right)
{
  const Partition partition = partition_of_columns(communicator, middle, {&left});
  const SparseRows ghost_rows = fetch_ghost_rows(partition, right);
  std::size_t longest = 0;
  for (const SparseRows *matrix : {&right, &ghost_rows})
    for (unsigned int row = 0; row < matrix->n_rows(); ++row)
      longest = std::max(longest, matrix->starts[row + 1] - matrix->starts[row]);

  SparseRows result;
  RowSum sum;
  for (unsigned int row = 0, n_owned = partition.n_owned(); row < left.n_rows(); ++row) {
    sum.reserve(longest * (left.starts[row + 1] - left.starts[row]));
    left.visit_row(row, [&](const unsigned int global, const double factor) {
      const unsigned int k = partition.to_local(global);
      (k < n_owned ? right : ghost_rows)
          .visit_row(k < n_owned ? k : k - n_owned, [&](const auto column, const double value) {
            sum.add(column, factor * value);
          });
    });
    sum.move_to(result);
  }
  return result;
}

SparseRows shared_transpose(const Communicator &communicator, const SparseRows &matrix,
                            const dealii::IndexSet &rows, const dealii::IndexSet &columns)
{
  const Partition partition = partition_of_columns(communicator, columns, {&matrix});
  std::vector<std::vector<MovingEntry>> moving(communicator.size());
  unsigned int local = 0;
  for (const unsigned int row : rows)
    matrix.visit_row(local++, [&](const unsigned int column, const double value) {
      const unsigned int k = partition.to_local(column);
      moving[k < partition.n_owned() ? communicator.rank() : partition.owner_of_ghost(k)].push_back(
          {column, row, value});
    });
  std::vector<SparseRows::Row> lists(partition.n_owned());
  for (const auto &entries : communicator.exchange(std::move(moving)))
    for (const auto &[row, column, value] : entries)
      lists[partition.to_local(row)].emplace_back(column, value);
  SparseRows result;
  for (auto &list : lists)
    result.append(list);
  return result;
}
} // namespace lirk::internal
