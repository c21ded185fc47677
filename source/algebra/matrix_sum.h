#pragma once

#include "algebra/partition.h"
#include "algebra/sparse_rows.h"

namespace lirk::internal
{
/// The terms of M or K that are known only by their action.
class Actions
{
public:
  struct Term {
    Complex factor;
    Action action;
    /// Rows in which the operator has a placeholder for an unknown that it has eliminated.
    std::vector<unsigned int> skipped_rows;
  };

  bool empty() const { return terms.empty(); }

  /// result += scale A x for the owned rows. This is collective.
  template <typename Number>
  void add_product(const Communicator &communicator, double scale, const Fields<Number> &x,
                   Fields<Number> &result) const;

  std::vector<Term> terms;
};

/// What the owned rows of one term look like, with its factor. An operator's numbers are estimates,
/// but exact in rows that are not coupled.
struct TermProfile {
  MatrixTerm term;
  std::vector<Complex> diagonal{};
  /// Whether a row has an entry beside the diagonal.
  std::vector<bool> is_coupled{};
  /// Over the coupled rows, the sums of the sizes of the diagonals and of the row sums.
  double diagonal_size = 0, row_sum_size = 0;

  /// For an operator: its place in Actions::terms, and the sum and the Euclidean norms of each row.
  std::optional<unsigned int> action{};
  std::vector<Complex> row_sums{};
  std::vector<double> norms{}, real_norms{};
};

/// The caller's M or K as it is read: entries with global columns, and actions.
class MatrixSum
{
public:
  /// Read the @p terms, whose shapes have been checked. This is collective.
  MatrixSum(const std::vector<MatrixTerm> &terms, const char *name, const dealii::IndexSet &owned,
            const Communicator &communicator);

  /// The sum with @p stand_ins for the terms that have them, and diagonals for other operators.
  MatrixSum approximation(const std::vector<MatrixTerm> &stand_ins, const dealii::IndexSet &owned,
                          const Communicator &communicator) const;

  /// Add the columns of other ranks to @p ghosts.
  void find_ghosts(const dealii::IndexSet &owned, std::vector<GlobalIndex> &ghosts) const;
  void use_local_columns(const Partition &partition);

  /// Take a term's diagonal entry out of a row in which it is not coupled. Columns are local.
  void remove_diagonal(TermProfile &profile, unsigned int row);

  /// Whether a term has an entry beside the diagonal in one of these owned columns, of any rank.
  bool holds_columns(const TermProfile &profile, const std::vector<unsigned int> &columns,
                     const Partition &partition) const;

  const char *name;
  SparseRows real, imaginary;
  Actions actions;
  std::vector<TermProfile> profiles;

private:
  void probe(TermProfile &profile, const dealii::IndexSet &owned, const Communicator &communicator);
  void read_rows(const dealii::IndexSet &owned);
};

/// A reproducible number in [−1, 1) that looks random in @p key.
double noise(unsigned long long key);
} // namespace lirk::internal
