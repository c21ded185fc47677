#include "algebra/matrix_sum.h"

#include "base/message.h"

#include <array>
#include <cmath>
#include <unordered_set>

namespace lirk::internal
{
namespace
{
double largest_part(const Complex &value)
{
  return std::max(std::abs(value.real()), std::abs(value.imag()));
}

MatrixTerm diagonal_term(const std::vector<Complex> &diagonal, const dealii::IndexSet &owned)
{
  return {1., nullptr, [diagonal, owned](const GlobalIndex row, RowEntries &entries) {
            entries.emplace_back(row, diagonal[owned.index_within_set(row)]);
          }};
}
} // namespace

double noise(unsigned long long key)
{
  // The output function of the SplitMix64 generator (Steele, Lea and Flood).
  key += 0x9e3779b97f4a7c15ULL;
  key = (key ^ (key >> 30)) * 0xbf58476d1ce4e5b9ULL;
  key = (key ^ (key >> 27)) * 0x94d049bb133111ebULL;
  return static_cast<double>((key ^ (key >> 31)) >> 11) * 0x1p-52 - 1;
}

template <typename Number>
void Actions::add_product(const Communicator &communicator, const double scale,
                          const Fields<Number> &x, Fields<Number> &result) const
{
  if (empty())
    return;
  // Real shifts and systems that have converged leave columns of zeros, which need no product.
  const std::size_t n = x.n_rows();
  const unsigned int w = width(x);
  std::array<double, max_width> sizes{};
  for (std::size_t i = 0; i < n; ++i)
    for (unsigned int column = 0; column < w; ++column)
      sizes[column] += std::abs(doubles(x)[i * w + column]);
  communicator.sum(sizes.data(), w);

  std::vector<double> in(n);
  std::vector<Complex> out(n);
  for (unsigned int column = 0; column < w; ++column) {
    if (sizes[column] == 0)
      continue;
    for (std::size_t i = 0; i < n; ++i)
      in[i] = doubles(x)[i * w + column];
    const Complex unit = column % n_parts<Number> == 0 ? Complex(scale) : Complex(0, scale);
    for (const Term &term : terms) {
      communicator.together<ExcStepFailed>([&] { term.action(in, out); });
      for (const unsigned int row : term.skipped_rows)
        out[row] = 0;
      const Complex factor = unit * term.factor;
      for (std::size_t i = 0; i < n; ++i)
        result(i, column / n_parts<Number>) += to_number<Number>(factor * out[i]);
    }
  }
}

template void Actions::add_product(const Communicator &, double, const Fields<double> &,
                                   Fields<double> &) const;
template void Actions::add_product(const Communicator &, double, const Fields<Complex> &,
                                   Fields<Complex> &) const;

MatrixSum::MatrixSum(const std::vector<MatrixTerm> &terms, const char *name,
                     const dealii::IndexSet &owned, const Communicator &communicator)
    : name(name)
{
  for (const MatrixTerm &term : terms) {
    TermProfile &profile = profiles.emplace_back(TermProfile{term});
    profile.diagonal.resize(owned.n_elements());
    profile.is_coupled.resize(owned.n_elements());
    if (term.action)
      probe(profile, owned, communicator);
  }
  communicator.together<ExcInvalidInput>([&] { read_rows(owned); });
}

void MatrixSum::read_rows(const dealii::IndexSet &owned)
{
  RowEntries entries;
  SparseRows::Row real_row, imaginary_row;
  unsigned int local = 0;
  for (const GlobalIndex row : owned) {
    for (TermProfile &profile : profiles) {
      if (profile.action)
        continue;
      entries.clear();
      profile.term.append_row(row, entries);
      Complex diagonal = 0, sum = 0;
      double beside = 0;
      for (const auto &[column, entry] : entries) {
        const Complex value = profile.term.factor * entry;
        require(std::isfinite(value.real()) && std::isfinite(value.imag()), name,
                " has an entry that is not finite in row ", row, ".");
        if (value.real() != 0)
          real_row.emplace_back(column, value.real());
        if (value.imag() != 0)
          imaginary_row.emplace_back(column, value.imag());
        sum += value;
        if (column == row)
          diagonal += value;
        else
          beside = std::max(beside, largest_part(value));
      }
      profile.diagonal[local] = diagonal;
      if (beside > 1e-14 * largest_part(diagonal)) {
        profile.is_coupled[local] = true;
        profile.diagonal_size += largest_part(diagonal);
        profile.row_sum_size += largest_part(sum);
      }
    }
    real.append(real_row);
    imaginary.append(imaginary_row);
    ++local;
  }
}

/**
 * Each product has random signs on the unknowns of one colour. That gives the diagonal and the norm
 * of a row exactly if its columns have different colours, and without bias otherwise. The operator
 * is not asked for its diagonal: those of deal.II abort unless it has been computed, and offer no
 * way to find out whether it has.
 */
void MatrixSum::probe(TermProfile &profile, const dealii::IndexSet &owned,
                      const Communicator &communicator)
{
  constexpr GlobalIndex n_colours = 61;
  std::vector<GlobalIndex> rows;
  rows.reserve(owned.n_elements());
  for (const GlobalIndex row : owned)
    rows.push_back(row);
  const std::size_t n = rows.size();
  const Action action = profile.term.action();
  std::vector<double> x(n);
  std::vector<Complex> y(n);
  const auto multiply = [&](const auto &value_at) {
    std::transform(rows.begin(), rows.end(), x.begin(), value_at);
    communicator.together<ExcInvalidInput>([&] {
      action(x, y);
      for (std::size_t i = 0; i < n; ++i) {
        y[i] *= profile.term.factor;
        require(std::isfinite(std::norm(y[i])), name, " gives a value that is not finite in row ",
                rows[i], ".");
      }
    });
  };

  multiply([](GlobalIndex) { return 0.; });
  require(!communicator.any(std::any_of(y.begin(), y.end(), [](Complex v) { return v != 0.; })),
          name, " is not linear: it does not map 0 to 0. Pass loads and boundary values as data.");
  profile.norms.resize(n);
  profile.real_norms.resize(n);
  for (GlobalIndex colour = 0; colour < std::min(n_colours, owned.size()); ++colour) {
    multiply(
        [&](GlobalIndex i) { return i % n_colours == colour ? std::copysign(1., noise(i)) : 0; });
    for (std::size_t i = 0; i < n; ++i) {
      profile.diagonal[i] += x[i] * y[i];
      profile.norms[i] += std::norm(y[i]);
      profile.real_norms[i] += y[i].real() * y[i].real();
    }
  }
  multiply([](GlobalIndex) { return 1.; });
  profile.row_sums = y;
  multiply([&](GlobalIndex i) { return noise(2ULL * owned.size() + i); });
  bool is_diagonal = true;
  for (std::size_t i = 0; i < n; ++i) {
    profile.norms[i] = std::sqrt(profile.norms[i]);
    profile.real_norms[i] = std::sqrt(profile.real_norms[i]);
    if (std::abs(y[i] - profile.diagonal[i] * x[i]) > 1e-13 * profile.norms[i]) {
      is_diagonal = false;
      profile.is_coupled[i] = true;
      profile.diagonal_size += largest_part(profile.diagonal[i]);
      profile.row_sum_size += largest_part(profile.row_sums[i]);
    }
  }

  if (communicator.any(!is_diagonal)) {
    profile.action = actions.terms.size();
    actions.terms.push_back({profile.term.factor, action, {}});
  } else {
    const bool is_approximated = profile.term.is_approximated;
    profile.term = diagonal_term(profile.diagonal, owned);
    profile.term.is_approximated = is_approximated;
  }
}

MatrixSum MatrixSum::approximation(const std::vector<MatrixTerm> &stand_ins,
                                   const dealii::IndexSet &owned,
                                   const Communicator &communicator) const
{
  std::vector<MatrixTerm> terms = stand_ins;
  for (const TermProfile &profile : profiles)
    if (!profile.term.is_approximated)
      terms.push_back(profile.action ? diagonal_term(profile.diagonal, owned) : profile.term);
  MatrixSum result(terms, "An approximation", owned, communicator);
  require(result.actions.empty(),
          "approximated_by() needs a matrix with entries, not an operator.");
  return result;
}

void MatrixSum::find_ghosts(const dealii::IndexSet &owned, std::vector<GlobalIndex> &ghosts) const
{
  for (const SparseRows *part : {&real, &imaginary})
    for (const unsigned int column : part->columns)
      if (!owned.is_element(column))
        ghosts.push_back(column);
}

void MatrixSum::use_local_columns(const Partition &partition)
{
  for (SparseRows *part : {&real, &imaginary})
    partition.localise(part->columns);
}

void MatrixSum::remove_diagonal(TermProfile &profile, const unsigned int row)
{
  const Complex value = std::exchange(profile.diagonal[row], 0.);
  if (profile.action) {
    actions.terms[*profile.action].skipped_rows.push_back(row);
    profile.norms[row] = 0;
    return;
  }
  for (const auto &[part, amount] : {std::pair(&real, value.real()), {&imaginary, value.imag()}})
    for (std::size_t e = part->starts[row]; e < part->starts[row + 1]; ++e)
      if (part->columns[e] == row) {
        const double rest = part->values[e] - amount;
        part->values[e] = std::abs(rest) > 1e-14 * std::abs(amount) ? rest : 0;
      }
}

bool MatrixSum::holds_columns(const TermProfile &profile, const std::vector<unsigned int> &columns,
                              const Partition &partition) const
{
  const unsigned int n = partition.n_owned();
  std::vector<double> x(partition.n_local());
  for (const unsigned int column : columns)
    x[column] = 2 + noise(partition.to_global(column));
  bool holds = false;
  if (profile.action) {
    std::vector<Complex> y(n);
    x.resize(n);
    actions.terms[*profile.action].action(x, y);
    for (unsigned int row = 0; row < n; ++row)
      holds = holds || (x[row] == 0 && y[row] != 0.);
  } else {
    partition.update_ghosts(x.data(), 1);
    std::unordered_set<GlobalIndex> wanted;
    for (unsigned int row = 0; row < x.size(); ++row)
      if (x[row] != 0)
        wanted.insert(partition.to_global(row));
    RowEntries entries;
    for (unsigned int row = 0; row < n && !holds; ++row) {
      entries.clear();
      profile.term.append_row(partition.to_global(row), entries);
      for (const auto &[column, entry] : entries)
        holds = holds || (x[row] == 0 && entry != 0. && wanted.count(column) > 0);
    }
  }
  return partition.communicator().any(holds);
}
} // namespace lirk::internal
