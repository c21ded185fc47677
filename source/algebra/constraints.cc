#include "algebra/constraints.h"

#include "base/message.h"

#include <set>

namespace lirk::internal
{
namespace
{
using LineMap = std::map<GlobalIndex, ConstraintLine>;

LineMap read_owned_lines(const dealii::IndexSet &owned, const ConstraintReader &read)
{
  LineMap lines;
  RowEntries masters;
  Complex inhomogeneity;
  for (const GlobalIndex i : owned)
    if (read && read(i, masters, inhomogeneity)) {
      ConstraintLine &line = lines[i];
      line.inhomogeneity = inhomogeneity;
      for (const auto &[master, weight] : masters) {
        require(master < owned.size(), "The constraint of unknown ", i, " refers to unknown ",
                master, ", but the matrices have only ", owned.size(), " rows.");
        require(weight.imag() == 0, "The constraint of unknown ", i,
                " has a complex weight; only real weights are accepted.");
        line.masters.emplace_back(master, weight.real());
      }
    }
  return lines;
}

/// Add the lines of the ghosts of @p partition, as their owners state them.
void fetch_lines(const Partition &partition, LineMap &lines)
{
  // A line travels as one record without a master, and one for each master.
  struct Record {
    GlobalIndex row, master;
    double real, imaginary;
  };
  constexpr GlobalIndex none = dealii::numbers::invalid_dof_index;
  const auto answer = [&](const unsigned int row, std::vector<Record> &records) {
    const GlobalIndex i = partition.to_global(row);
    if (const auto line = lines.find(i); line != lines.end()) {
      const Complex value = line->second.inhomogeneity;
      records.push_back({i, none, value.real(), value.imag()});
      for (const auto &[master, weight] : line->second.masters)
        records.push_back({i, master, weight, 0});
    }
  };
  for (const Record &record : partition.ask_owners<Record>(answer))
    if (record.master == none)
      lines[record.row].inhomogeneity = {record.real, record.imaginary};
    else
      lines[record.row].masters.emplace_back(record.master, record.real);
}

void resolve_chain(const GlobalIndex row, LineMap &lines, const unsigned int depth)
{
  require(depth < 64, "The constraints of unknown ", row,
          " form a cycle. Make them consistent across the ranks.");
  ConstraintLine resolved{{}, lines[row].inhomogeneity};
  for (const auto &[master, weight] : lines[row].masters)
    if (lines.count(master) == 0)
      resolved.masters.emplace_back(master, weight);
    else {
      resolve_chain(master, lines, depth + 1);
      resolved.inhomogeneity += weight * lines[master].inhomogeneity;
      for (const auto &[next, next_weight] : lines[master].masters)
        resolved.masters.emplace_back(next, weight * next_weight);
    }
  lines[row] = resolved;
}
} // namespace

LineMap collect_constraints(const Communicator &communicator, const dealii::IndexSet &owned,
                            const ConstraintReader &read, std::vector<GlobalIndex> &ghosts)
{
  LineMap lines;
  communicator.together<ExcInvalidInput>([&] { lines = read_owned_lines(owned, read); });

  std::set<GlobalIndex> known;
  std::vector<GlobalIndex> fresh;
  const auto need = [&](const GlobalIndex i) {
    if (!owned.is_element(i) && known.insert(i).second)
      fresh.push_back(i);
  };
  for (const GlobalIndex i : ghosts)
    need(i);
  while (true) {
    for (const auto &line : lines)
      for (const auto &master : line.second.masters)
        need(master.first);
    if (!communicator.any(!fresh.empty()))
      break;
    fetch_lines(Partition(communicator, owned, fresh), lines);
    fresh.clear();
  }
  ghosts.assign(known.begin(), known.end());

  communicator.together<ExcInvalidInput>([&] {
    for (const auto &line : lines)
      resolve_chain(line.first, lines, 0);
  });
  return lines;
}

Constraints::Constraints(const Partition &partition, const LineMap &global_lines,
                         const std::vector<GlobalIndex> &global_prescribed)
    : partition(partition), line_of_row(partition.n_local(), free_row)
{
  for (const auto &[row, global_line] : global_lines) {
    Line line{partition.to_local(row), {}, global_line.inhomogeneity, false};
    double sum = 0;
    for (const auto &[master, weight] : global_line.masters) {
      line.masters.emplace_back(partition.to_local(master), weight);
      sum += weight;
    }
    line.interpolates = std::abs(sum - 1) < 1e-10 && line.inhomogeneity == 0.;
    line_of_row[line.row] = lines.size();
    lines.push_back(std::move(line));
  }

  std::vector<double> flags(partition.n_local());
  for (const GlobalIndex i : global_prescribed)
    if (partition.owned().is_element(i))
      flags[partition.to_local(i)] = 1;
  partition.update_ghosts(flags.data(), 1);
  for (unsigned int row = 0; row < flags.size(); ++row)
    if (flags[row] != 0 && is_free(row)) {
      line_of_row[row] = prescribed_row;
      prescribed.push_back(row);
    }
}

bool Constraints::carries_data(const unsigned int row) const
{
  const int line = line_of_row[row];
  return line == prescribed_row || (line >= 0 && lines[line].inhomogeneity != 0.);
}

bool Constraints::has_complex_inhomogeneity() const
{
  return std::any_of(lines.begin(), lines.end(),
                     [](const Line &line) { return line.inhomogeneity.imag() != 0; });
}

template <typename Real>
void Constraints::distribute(Real *values, const unsigned int width, const unsigned int parts,
                             const Kind kind) const
{
  const std::size_t w = width;
  if (kind == Kind::increment)
    for (const unsigned int row : prescribed)
      std::fill_n(values + row * w, w, Real(0));
  partition.update_ghosts(values, width);
  for (const Line &line : lines) {
    if (kind == Kind::multiplier && !line.interpolates)
      continue;
    const Complex offset = kind == Kind::solution ? line.inhomogeneity : 0.;
    Real *target = values + line.row * w;
    for (unsigned int k = 0; k < w; ++k)
      target[k] = k % parts == 0 ? offset.real() : offset.imag();
    for (const auto &[master, weight] : line.masters)
      for (unsigned int k = 0; k < w; ++k)
        target[k] += Real(weight) * values[master * w + k];
  }
}

template <typename Real>
void Constraints::condense(Real *values, const unsigned int width) const
{
  const std::size_t w = width;
  for (const Line &line : lines) {
    Real *source = values + line.row * w;
    for (const auto &[master, weight] : line.masters)
      for (unsigned int k = 0; k < w; ++k)
        values[master * w + k] += Real(weight) * source[k];
    std::fill_n(source, w, Real(0));
  }
  for (const unsigned int row : prescribed)
    std::fill_n(values + row * w, w, Real(0));
  partition.add_ghosts_to_owners(values, width);
}

template void Constraints::distribute(double *, unsigned int, unsigned int, Kind) const;
template void Constraints::distribute(float *, unsigned int, unsigned int, Kind) const;
template void Constraints::condense(double *, unsigned int) const;
template void Constraints::condense(float *, unsigned int) const;

void Constraints::condense_diagonals(Fields<double> &diagonals) const
{
  for (const Line &line : lines)
    for (unsigned int k = 0; k < diagonals.n_fields(); ++k) {
      const double value = std::exchange(diagonals(line.row, k), 0.);
      for (const auto &[master, weight] : line.masters)
        diagonals(master, k) += weight * weight * value;
    }
  condense(diagonals);
}

template <typename Visit>
void Constraints::expand(const unsigned int row, const Visit &visit) const
{
  if (is_free(row))
    visit(row, 1.);
  else if (line_of_row[row] != prescribed_row)
    for (const auto &[master, weight] : lines[line_of_row[row]].masters)
      if (is_free(master))
        visit(master, weight);
}

SparseRows Constraints::matrix(const bool with_identity) const
{
  SparseRows result;
  SparseRows::Row entries;
  for (unsigned int row = 0; row < partition.n_owned(); ++row) {
    if (with_identity || !is_free(row))
      expand(row, [&](const unsigned int column, const double weight) {
        entries.emplace_back(partition.to_global(column), weight);
      });
    result.append(entries);
  }
  return result;
}

SparseRows Constraints::condense(const SparseRows &matrix, const double diagonal) const
{
  const auto visit_columns = [&](const unsigned int row, const auto &visit) {
    for (std::size_t e = matrix.starts[row]; e < matrix.starts[row + 1]; ++e)
      expand(matrix.columns[e], [&](const unsigned int column, const double weight) {
        visit(partition.to_global(column), weight * matrix.values[e]);
      });
  };

  // First the entries that move: those of constrained rows and of ghost rows.
  struct Entry {
    GlobalIndex row, column;
    double value;
  };
  const Communicator &comm = partition.communicator();
  const unsigned int n_owned = partition.n_owned();
  std::vector<std::vector<Entry>> moving(comm.size());
  for (unsigned int row = 0; row < matrix.n_rows(); ++row)
    if (!is_free(row) || row >= n_owned)
      expand(row, [&](const unsigned int target, const double weight) {
        auto &entries = moving[target < n_owned ? comm.rank() : partition.owner_of_ghost(target)];
        visit_columns(row, [&](const GlobalIndex column, const double value) {
          entries.push_back({partition.to_global(target), column, weight * value});
        });
      });
  std::vector<SparseRows::Row> arrived(n_owned);
  for (const auto &entries : comm.exchange(std::move(moving)))
    for (const Entry &entry : entries)
      arrived[partition.to_local(entry.row)].emplace_back(entry.column, entry.value);

  SparseRows result;
  result.columns.reserve(matrix.columns.size());
  result.values.reserve(matrix.values.size());
  SparseRows::Row entries;
  for (unsigned int row = 0; row < n_owned; ++row) {
    entries.assign(arrived[row].begin(), arrived[row].end());
    if (is_free(row))
      visit_columns(row, [&](const GlobalIndex column, const double value) {
        entries.emplace_back(column, value);
      });
    else
      entries.emplace_back(partition.to_global(row), diagonal);
    result.append(entries);
  }
  return result;
}
} // namespace lirk::internal
