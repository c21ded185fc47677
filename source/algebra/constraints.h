#pragma once

#include "algebra/partition.h"
#include "algebra/sparse_rows.h"

#include <map>

namespace lirk::internal
{
/// A constrained unknown as a combination of free or prescribed ones.
struct ConstraintLine {
  std::vector<std::pair<GlobalIndex, double>> masters;
  Complex inhomogeneity;
};

/**
 * The lines of all owned unknowns and @p ghosts, each as its owner states it, with chains resolved.
 * Their masters are added to the ghosts.
 */
std::map<GlobalIndex, ConstraintLine> collect_constraints(const Communicator &communicator,
                                                          const dealii::IndexSet &owned,
                                                          const ConstraintReader &read,
                                                          std::vector<GlobalIndex> &ghosts);

/**
 * The constraints u = C ũ + g in local numbering, applied to all fields at once. An unknown is
 * free, prescribed by the operator, or given by a line.
 */
class Constraints
{
public:
  Constraints(const Partition &partition, const std::map<GlobalIndex, ConstraintLine> &lines,
              const std::vector<GlobalIndex> &prescribed);

  bool is_free(const unsigned int row) const { return line_of_row[row] == free_row; }
  bool is_prescribed(const unsigned int row) const { return line_of_row[row] == prescribed_row; }
  bool has_masters(const unsigned int row) const
  {
    return line_of_row[row] >= 0 && !lines[line_of_row[row]].masters.empty();
  }
  /// Whether the row is prescribed or has an inhomogeneous line.
  bool carries_data(unsigned int row) const;
  bool has_complex_inhomogeneity() const;
  const std::vector<unsigned int> &prescribed_rows() const { return prescribed; }

  enum class Kind {
    solution,
    /// A difference of solutions: no inhomogeneities.
    increment,
    /// Only lines that interpolate (hanging nodes, periodicity); boundary values are not γ's.
    multiplier
  };

  /// Fill the ghost rows and the rows with lines from the owned free and prescribed rows.
  template <typename Number>
  void distribute(Fields<Number> &fields, const Kind kind) const
  {
    distribute(doubles(fields), width(fields), n_parts<Number>, kind);
  }

  template <typename Real>
  void distribute(Real *values, unsigned int width, unsigned int parts, Kind kind) const;

  /// Apply Cᵀ to load vectors and sum over the ranks. Only the owned free rows stay nonzero.
  template <typename Number>
  void condense(Fields<Number> &fields) const
  {
    condense(doubles(fields), width(fields));
  }

  template <typename Real>
  void condense(Real *values, unsigned int width) const;

  /// The diagonal of Cᵀ D C in the owned rows, for fields that are diagonal matrices D.
  void condense_diagonals(Fields<double> &diagonals) const;

  /// The owned rows of C with global columns, which are those of free unknowns. Without
  /// @p with_identity, the free rows are empty.
  SparseRows matrix(bool with_identity) const;

  /// The owned rows of Cᵀ A C, with global columns. Rows that are not free get @p diagonal.
  SparseRows condense(const SparseRows &matrix, double diagonal) const;

private:
  static constexpr int free_row = -1, prescribed_row = -2;

  struct Line {
    unsigned int row;
    SparseRows::Row masters;
    Complex inhomogeneity;
    bool interpolates;
  };

  /// Call visit(row, weight) for the free rows that make up @p row.
  template <typename Visit>
  void expand(unsigned int row, const Visit &visit) const;

  const Partition &partition;
  std::vector<Line> lines;
  std::vector<unsigned int> prescribed;
  std::vector<int> line_of_row;
};
} // namespace lirk::internal
