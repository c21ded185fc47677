#include "solvers/multigrid/level.h"

#include "algebra/shared_rows.h"

namespace lirk::internal
{
namespace
{
constexpr unsigned int n_floats = 2 * Shifts::n_lanes;

Level::Diagonal scaled(const double mass, const Complex linear, const Units &units)
{
  return {float(mass / units.mass), std::complex<float>(linear / (units.mass * units.rate))};
}

class CellLevel final : public Level
{
public:
  CellLevel(ConstrainedSpace unknowns, const CellOperator<double> &exact, const Units &units)
      : space(std::move(unknowns)), cells(in_single_precision(exact.terms, units.mass, units.rate))
  {
    n_local = space.partition->n_local();
    Fields<double> sums = exact.diagonals(n_local, true);
    space.constraints->condense_diagonals(sums);
    diagonals.reserve(space.partition->n_owned());
    for (unsigned int row = 0; row < space.partition->n_owned(); ++row)
      diagonals.push_back(scaled(sums(row, 0), {sums(row, 1), sums(row, 2)}, units));
  }

  void add_product(const Sum &sum, LevelVector &x, LevelVector &result) const override
  {
    space.constraints->distribute(floats(x), n_floats, 2, Constraints::Kind::increment);
    cells.add_product(sum, floats(x), floats(result), n_floats);
    space.constraints->condense(floats(result), n_floats);
  }

private:
  const ConstrainedSpace space;
  const CellOperator<float> cells;
};

class EntryLevel final : public Level
{
public:
  EntryLevel(const Communicator &communicator, const dealii::IndexSet &owned,
             const MatrixTriple &matrices, const std::vector<bool> &is_free, const Units &units)
      : partition(partition_of_columns(communicator, owned,
                                       {&matrices.mass, &matrices.real, &matrices.imaginary}))
  {
    n_local = partition.n_local();
    entries.reserve(std::max({matrices.mass.values.size(), matrices.real.values.size(),
                              matrices.imaginary.values.size()}));
    const std::array parts = {&matrices.mass, &matrices.real, &matrices.imaginary};
    for (unsigned int row = 0; row < partition.n_owned(); ++row) {
      diagonals.push_back({0, 0});
      // The three rows are sorted, and are merged.
      std::array<std::size_t, 3> next{};
      for (unsigned int k = 0; k < 3; ++k)
        next[k] = parts[k]->starts[is_free[row] ? row : row + 1];
      const auto column_of = [&](const unsigned int k) {
        return next[k] < parts[k]->starts[row + 1] ? parts[k]->columns[next[k]] : ~0U;
      };
      for (unsigned int column = 0;
           (column = std::min({column_of(0), column_of(1), column_of(2)})) != ~0U;) {
        std::array<double, 3> values{};
        for (unsigned int k = 0; k < 3; ++k)
          values[k] = column_of(k) == column ? parts[k]->values[next[k]++] : 0;
        entries.push_back(
            {partition.to_local(column), scaled(values[0], {values[1], values[2]}, units)});
        if (entries.back().column == row)
          diagonals.back() = entries.back().value;
      }
      starts.push_back(entries.size());
      const Complex sum(matrices.real.sum(row), matrices.imaginary.sum(row));
      row_sums.push_back(scaled(0, is_free[row] ? sum : 0., units).linear);
      // Diffusion adds nothing to the sum of a row, so that is the rate's.
      auto &[mass, linear] = diagonals.back();
      const double total_mass = std::abs(matrices.mass.sum(row)) / units.mass;
      const Complex rate = Complex(row_sums.back()) * (total_mass > mass ? mass / total_mass : 1.);
      linear += std::complex<float>(reflect(rate, Complex(linear) - rate) - rate);
    }
  }

  void add_product(const Sum &sum, LevelVector &x, LevelVector &result) const override
  {
    partition.update_ghosts(floats(x), n_floats);
    const auto mass = sum.mass.factor(), real = sum.linear.factor();
    const auto imaginary = sum.linear.times(Shifts::all({0, 1}).factor()).factor();
    for_rows(partition.n_owned(), [&, in = x.data(), out = result.data()](const std::size_t row) {
      // K acts on differences, or rounding would swamp the mass matrix in a long step.
      const Shifts::Vector own = in[row].v;
      Shifts by_mass{}, by_real{row_sums[row].real() * own};
      Shifts by_imaginary{row_sums[row].imag() * own};
      for (const Entry *e = entries.data() + starts[row], *end = entries.data() + starts[row + 1];
           e != end; ++e) {
        const Shifts::Vector value = in[e->column].v;
        by_mass.v += e->value.mass * value;
        by_real.v += e->value.linear.real() * (value - own);
        by_imaginary.v += e->value.linear.imag() * (value - own);
      }
      out[row].v += by_mass.times(mass).v + by_real.times(real).v + by_imaginary.times(imaginary).v;
    });
  }

private:
  struct Entry {
    unsigned int column;
    Diagonal value;
  };

  const Partition partition;
  std::vector<std::size_t> starts = {0};
  LargeVector<Entry> entries;
  std::vector<std::complex<float>> row_sums;
};
} // namespace

std::unique_ptr<Level> make_cell_level(const ConstrainedSpace &space,
                                       const CellOperator<double> &cells, const Units &units)
{
  return std::make_unique<CellLevel>(space, cells, units);
}

std::unique_ptr<Level> make_entry_level(const Communicator &communicator,
                                        const dealii::IndexSet &owned, const MatrixTriple &matrices,
                                        const std::vector<bool> &is_free, const Units &units)
{
  return std::make_unique<EntryLevel>(communicator, owned, matrices, is_free, units);
}

Transfer::Transfer(ConstrainedSpace space, const SparseRows &interpolation,
                   std::shared_ptr<const CellSpace> coarse_cells, std::vector<Origin> row_origins)
    : coarse(std::move(space)), cells(std::move(coarse_cells)), origins(std::move(row_origins)),
      n_fine(cells ? origins.size() : interpolation.n_rows()), starts(interpolation.starts),
      entries(interpolation.values.size()),
      scratch(n_threads_for(4 * n_fine), LevelVector(coarse.partition->n_local()))
{
  for (std::size_t e = 0; e < entries.size(); ++e)
    entries[e] = {interpolation.columns[e], float(interpolation.values[e])};
}

template <typename Visit>
void Transfer::visit_row(const std::size_t row, const Visit &visit) const
{
  const std::size_t line = cells ? origins[row].node : row;
  const Entry *e = entries.data() + starts[line], *const end = entries.data() + starts[line + 1];
  if (cells)
    for (const unsigned int *const rows = &cells->rows[origins[row].first]; e != end; ++e)
      visit(rows[e->column], e->weight);
  else
    for (; e != end; ++e)
      visit(e->column, e->weight);
}

void Transfer::restrict(const LevelVector &fine_load, LevelVector &coarse_load) const
{
  const std::size_t n = n_fine, n_tasks = scratch.size();
  run_tasks(n_tasks, [&](const unsigned int task) {
    [[maybe_unused]] const FlushSubnormals flush;
    Shifts *const sums = scratch[task].data();
    std::fill_n(sums, scratch[task].size(), Shifts{});
    for (std::size_t row = n * task / n_tasks, last = n * (task + 1) / n_tasks; row < last; ++row) {
      const Shifts::Vector load = fine_load[row].v;
      visit_row(row,
                [&](const auto column, const float weight) { sums[column].v += weight * load; });
    }
  });
  LevelVector &sums = scratch[0];
  if (n_tasks > 1)
    for_rows(sums.size(), [&](const std::size_t row) {
      for (unsigned int task = 1; task < n_tasks; ++task)
        sums[row].v += scratch[task][row].v;
    });
  if (coarse.constraints)
    coarse.constraints->condense(floats(sums), n_floats);
  else
    coarse.partition->add_ghosts_to_owners(floats(sums), n_floats);
  std::copy_n(sums.begin(), coarse.partition->n_owned(), coarse_load.begin());
}

void Transfer::add_interpolation(const LevelVector &coarse_values, LevelVector &fine_values) const
{
  LevelVector &values = scratch[0];
  std::copy_n(coarse_values.begin(), coarse.partition->n_owned(), values.begin());
  if (coarse.constraints)
    coarse.constraints->distribute(floats(values), n_floats, 2, Constraints::Kind::increment);
  else
    coarse.partition->update_ghosts(floats(values), n_floats);
  for_rows(n_fine, [&, in = values.data()](const std::size_t row) {
    Shifts sum = fine_values[row];
    visit_row(row, [&](const auto column, const float weight) { sum.v += weight * in[column].v; });
    fine_values[row] = sum;
  });
}
} // namespace lirk::internal
