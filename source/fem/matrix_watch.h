#pragma once

#include "algebra/partition.h"

namespace lirk::internal
{
/// Notices when the caller changes a matrix, from a sample of its rows. Nothing is collective.
class MatrixWatch
{
public:
  MatrixWatch() = default;
  MatrixWatch(const MatrixView &matrix, const Partition &partition);

  /// The first call looks at the whole sample, and each later one at the next few rows of it. A
  /// matrix that has been cleared or zeroed to be rid of it has not changed.
  bool has_changed();

private:
  struct Sum {
    Complex value = 0;
    double size = 0;
  };
  struct Watched {
    MatrixTerm term;
    /// One for each group of rows.
    std::vector<Sum> sums;
  };

  Sum sum_of(const MatrixTerm &term, unsigned int group);

  std::vector<Watched> terms;
  GlobalIndex n_rows = 0;
  std::vector<GlobalIndex> rows;
  unsigned int n_groups = 1;
  unsigned long n_calls = 0;
  bool is_changed = false;
  RowEntries entries;
};
} // namespace lirk::internal
