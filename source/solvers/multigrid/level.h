#pragma once

#include "algebra/cell_operator.h"
#include "algebra/constraints.h"

namespace lirk::internal
{
/// The values of one unknown for four shifts.
using Shifts = Lanes<float>;
/// The owned rows of a level, and then its ghosts.
using LevelVector = LargeVector<Shifts>;

inline float *floats(LevelVector &vector)
{
  return reinterpret_cast<float *>(vector.data());
}

/// Call work(row) for @p n rows, on threads.
template <typename Work>
void for_rows(const std::size_t n, const Work &work)
{
  for_ranges(n, 4, [&](const std::size_t begin, const std::size_t end, unsigned int) {
    [[maybe_unused]] const FlushSubnormals flush;
    const Work own = work;
    for (std::size_t row = begin; row < end; ++row)
      own(row);
  });
}

/// Typical sizes of the diagonals of M and of M⁻¹ K, which keep single precision in range.
struct Units {
  double mass, rate;
};

/// M and K on one level of a multigrid cycle, with constraints applied and in single precision.
class Level
{
public:
  using Sum = CellOperator<float>::Sum;

  /// Both are 0 in a row that is not free. That of K has its rate reflected.
  struct Diagonal {
    float mass;
    std::complex<float> linear;
  };

  virtual ~Level() = default;

  /// Add the product with @p x to @p result. It overwrites what is not owned and free in @p x. The
  /// ghost rows of @p result are 0 before and after. This is collective.
  virtual void add_product(const Sum &sum, LevelVector &x, LevelVector &result) const = 0;

  std::vector<Diagonal> diagonals;
  std::size_t n_local = 0;
};

/// The unknowns of a level that has constraints.
struct ConstrainedSpace {
  std::shared_ptr<const Partition> partition;
  std::shared_ptr<const Constraints> constraints;
};

std::unique_ptr<Level> make_cell_level(const ConstrainedSpace &space,
                                       const CellOperator<double> &cells, const Units &units);

/// @p matrices are condensed, and @p is_free tells their rows.
std::unique_ptr<Level> make_entry_level(const Communicator &communicator,
                                        const dealii::IndexSet &owned, const MatrixTriple &matrices,
                                        const std::vector<bool> &is_free, const Units &units);

/// The interpolation from a level to the next finer one, and its transpose.
class Transfer
{
public:
  /// Where a fine row lies: the first of its cell's rows in the coarse cells, and its node there.
  struct Origin {
    unsigned int first, node;
  };

  /// The columns of @p interpolation are local in the @p coarse space, which may lack constraints.
  /// With coarse @p cells, it is the matrix of one cell, and each fine row has its origin.
  Transfer(ConstrainedSpace coarse, const SparseRows &interpolation,
           std::shared_ptr<const CellSpace> cells = nullptr, std::vector<Origin> origins = {});

  /// Set the owned rows of @p coarse_load.
  void restrict(const LevelVector &fine_load, LevelVector &coarse_load) const;
  void add_interpolation(const LevelVector &coarse_values, LevelVector &fine_values) const;

private:
  struct Entry {
    unsigned int column;
    float weight;
  };

  /// Call visit(column, weight) for the entries of a fine row.
  template <typename Visit>
  void visit_row(std::size_t row, const Visit &visit) const;

  ConstrainedSpace coarse;
  std::shared_ptr<const CellSpace> cells;
  std::vector<Origin> origins;
  std::size_t n_fine;
  std::vector<std::size_t> starts;
  LargeVector<Entry> entries;
  /// One for each thread.
  mutable std::vector<LevelVector> scratch;
};
} // namespace lirk::internal
