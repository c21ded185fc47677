// The one file that calls PETSc directly: deal.II's wrappers copy every row and entry they visit.
#include "base/message.h"

#include <lirk/algebra/matrix_view.h>

#ifdef DEAL_II_WITH_PETSC
#include <deal.II/lac/petsc_matrix_base.h>
#include <deal.II/lac/petsc_vector_base.h>

namespace lirk::internal
{
namespace
{
void check_petsc(const PetscErrorCode code)
{
  require(code == 0, "PETSc has failed with the error code ", static_cast<int>(code), ".");
}

/// The owned entries of a vector. They stay in place, and PETSc forgets the norms that it knew.
PetscScalar *touch(Vec vector)
{
  PetscScalar *values = nullptr;
  check_petsc(VecGetArray(vector, &values));
  PetscScalar *const place = values;
  check_petsc(VecRestoreArray(vector, &values));
  return place;
}
} // namespace

MatrixShape shape_of(const dealii::PETScWrappers::MatrixBase *matrix)
{
  if (static_cast<Mat>(*matrix) == nullptr)
    return {0, dealii::IndexSet(0), std::nullopt};
  MatrixShape shape{matrix->n(), dealii::IndexSet(matrix->m()), matrix->get_mpi_communicator()};
  const auto [first, end] = matrix->local_range();
  shape.owned_rows.add_range(first, end);
  shape.owned_rows.compress();
  PetscBool is_assembled = PETSC_FALSE, has_rows = PETSC_FALSE;
  check_petsc(MatAssembled(*matrix, &is_assembled));
  check_petsc(MatHasOperation(*matrix, MATOP_GET_ROW, &has_rows));
  if (has_rows == PETSC_FALSE)
    shape.problem = "It has no entries: pass lirk::MatrixView(matrix, vector).";
  else if (is_assembled == PETSC_FALSE && matrix->m() > 0)
    shape.problem = "It is still being assembled: call compress() on it.";
  return shape;
}

void append_row(const dealii::PETScWrappers::MatrixBase *matrix, const GlobalIndex row,
                RowEntries &entries)
{
  PetscInt n = 0;
  const PetscInt *columns = nullptr;
  const PetscScalar *values = nullptr;
  check_petsc(MatGetRow(*matrix, row, &n, &columns, &values));
  for (PetscInt e = 0; e < n; ++e)
    entries.emplace_back(columns[e], values[e]);
  check_petsc(MatRestoreRow(*matrix, row, &n, &columns, &values));
}

VectorStorage storage_of(dealii::PETScWrappers::VectorBase &vector)
{
  if (static_cast<const Vec &>(vector) == nullptr || vector.size() == 0)
    return {};
  const auto [first, end] = vector.local_range();
  VectorStorage storage = storage_at(touch(vector), end - first);
  storage.segments[0].first_index = first;
  storage.communicator = vector.get_mpi_communicator();
  storage.refreshers.emplace_back([&vector] {
    touch(vector);
    if (vector.has_ghost_elements()) {
      check_petsc(VecGhostUpdateBegin(vector, INSERT_VALUES, SCATTER_FORWARD));
      check_petsc(VecGhostUpdateEnd(vector, INSERT_VALUES, SCATTER_FORWARD));
    }
  });
  return storage;
}
} // namespace lirk::internal
#endif
