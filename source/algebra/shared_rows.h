#pragma once

#include "algebra/partition.h"
#include "algebra/sparse_rows.h"

// Sparse matrices of which each rank has its owned rows, with global columns. All is collective.
namespace lirk::internal
{
/// Consecutive numbers for the things of all ranks, of which this one has @p n_owned.
dealii::IndexSet consecutive_range(const Communicator &communicator, std::size_t n_owned);

/// The partition of the @p owned columns whose ghosts are the other columns of the @p matrices.
Partition partition_of_columns(const Communicator &communicator, const dealii::IndexSet &owned,
                               const std::vector<const SparseRows *> &matrices);

/// The product of two matrices. This rank has the rows @p middle of the right one.
SparseRows shared_product(const Communicator &communicator, const SparseRows &left,
                          const dealii::IndexSet &middle, const SparseRows &right);

/// The transpose of a matrix whose @p rows this rank has. It gets the rows @p columns of that.
SparseRows shared_transpose(const Communicator &communicator, const SparseRows &matrix,
                            const dealii::IndexSet &rows, const dealii::IndexSet &columns);
} // namespace lirk::internal
