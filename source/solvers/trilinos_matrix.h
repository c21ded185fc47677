#pragma once

#include "algebra/sparse_rows.h"
#include "base/communicator.h"

#include <lirk/algebra/vector_view.h>

#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_sparsity_pattern.h>

namespace lirk::internal
{
/// The locally owned entries.
inline double *values_of(dealii::TrilinosWrappers::MPI::Vector &vector)
{
  return storage_of(vector).segments[0].real;
}

/// Make @p matrix the square matrix whose @p owned rows are @p rows, which have global columns.
inline void copy_to_trilinos(const SparseRows &rows, const dealii::IndexSet &owned,
                             const Communicator &communicator,
                             dealii::TrilinosWrappers::SparseMatrix &matrix)
{
  using Index = dealii::types::global_dof_index;
  std::vector<Index> lengths(rows.n_rows()), columns;
  for (unsigned int i = 0; i < rows.n_rows(); ++i)
    lengths[i] = rows.starts[i + 1] - rows.starts[i];
  const auto for_rows = [&](const auto &visit) {
    unsigned int i = 0;
    for (const Index row : owned) {
      columns.assign(rows.columns.begin() + rows.starts[i],
                     rows.columns.begin() + rows.starts[i + 1]);
      if (!columns.empty())
        visit(row, rows.values.data() + rows.starts[i]);
      ++i;
    }
  };

  const Index longest = lengths.empty() ? 0 : *std::max_element(lengths.begin(), lengths.end());
  dealii::TrilinosWrappers::SparsityPattern pattern(owned, owned, communicator.get(), longest);
  for_rows([&](const Index row, const double *) {
    pattern.add_entries(row, columns.begin(), columns.end(), true);
  });
  pattern.compress();
  matrix.reinit(pattern);
  for_rows([&](const Index row, const double *values) {
    matrix.set(row, columns.size(), columns.data(), values);
  });
  matrix.compress(dealii::VectorOperation::insert);
}
} // namespace lirk::internal
