#pragma once

// How MatrixView reads each kind of matrix and operator. Nothing here is for the caller.

#include <lirk/algebra/vector_view.h>

#include <deal.II/base/index_set.h>

#include <memory>
#include <utility>

namespace lirk::internal
{
using GlobalIndex = dealii::types::global_dof_index;
using RowEntries = std::vector<std::pair<GlobalIndex, std::complex<double>>>;

struct MatrixShape {
  GlobalIndex n_columns;
  dealii::IndexSet owned_rows;
  /// Empty for a serial matrix.
  std::optional<MPI_Comm> communicator;
  /// Why the matrix cannot be used. It is reported later, when all ranks can agree.
  const char *problem = nullptr;
};

/// y = A x on the owned rows. This is collective.
using Action =
    std::function<void(const std::vector<double> &x, std::vector<std::complex<double>> &y)>;

/// A multiple of a matrix, which has either append_row or action.
struct MatrixTerm {
  std::complex<double> factor;
  std::function<MatrixShape()> shape;
  std::function<void(GlobalIndex row, RowEntries &)> append_row;
  /// Makes the vectors that the operator works on, for its present size.
  std::function<Action()> action = nullptr;
  /// Whether the caller has given a matrix that stands in for this term in preconditioners.
  bool is_approximated = false;
  /// The number of rows of a matrix with entries, without the cost of shape().
  std::function<GlobalIndex()> n_rows = nullptr;
};

// Matrices with entries. They are passed as pointers, to which nothing else converts.

MatrixShape shape_of(const dealii::TrilinosWrappers::SparseMatrix *matrix);
void append_row(const dealii::TrilinosWrappers::SparseMatrix *matrix, GlobalIndex row,
                RowEntries &entries);

MatrixShape shape_of(const dealii::PETScWrappers::MatrixBase *matrix);
void append_row(const dealii::PETScWrappers::MatrixBase *matrix, GlobalIndex row,
                RowEntries &entries);

template <typename Number>
MatrixShape shape_of(const dealii::SparseMatrix<Number> *matrix)
{
  if (matrix->empty())
    return {0, dealii::IndexSet(0), std::nullopt};
  return {matrix->n(), dealii::complete_index_set(matrix->m()), std::nullopt};
}

template <typename Number>
void append_row(const dealii::SparseMatrix<Number> *matrix, const GlobalIndex row,
                RowEntries &entries)
{
  for (auto entry = matrix->begin(row), end = matrix->end(row); entry != end; ++entry)
    entries.emplace_back(entry->column(), entry->value());
}

template <typename Vector>
MatrixShape shape_of_vector(Vector &vector)
{
  const VectorStorage storage = internal::storage_of(vector);
  if (storage.problem != nullptr || vector.size() == 0)
    return {0, dealii::IndexSet(0), storage.communicator, storage.problem};
  return {static_cast<GlobalIndex>(vector.size()), vector.locally_owned_elements(),
          storage.communicator};
}

template <typename Vector>
MatrixShape shape_of(const dealii::DiagonalMatrix<Vector> *matrix)
{
  return shape_of_vector(const_cast<Vector &>(matrix->get_vector()));
}

template <typename Vector>
void append_row(const dealii::DiagonalMatrix<Vector> *matrix, const GlobalIndex row,
                RowEntries &entries)
{
  entries.emplace_back(row, matrix->get_vector()(row));
}

/// The shape of a square block matrix, from those of its @p blocks, which go row by row.
MatrixShape join_shapes(const std::vector<MatrixShape> &blocks, unsigned int n_block_rows,
                        GlobalIndex n_collected_rows);

template <typename Block>
MatrixShape shape_of(const dealii::BlockMatrixBase<Block> *matrix)
{
  std::vector<MatrixShape> blocks;
  for (unsigned int i = 0; i < matrix->n_block_rows(); ++i)
    for (unsigned int j = 0; j < matrix->n_block_cols(); ++j)
      blocks.push_back(internal::shape_of(&matrix->block(i, j)));
  return join_shapes(blocks, matrix->n_block_rows(), matrix->m());
}

template <typename Block>
void append_row(const dealii::BlockMatrixBase<Block> *matrix, const GlobalIndex row,
                RowEntries &entries)
{
  const auto [i, row_in_block] = matrix->get_row_indices().global_to_local(row);
  for (unsigned int j = 0; j < matrix->n_block_cols(); ++j) {
    const std::size_t first = entries.size();
    internal::append_row(&matrix->block(i, j), row_in_block, entries);
    for (std::size_t e = first; e < entries.size(); ++e)
      entries[e].first += matrix->get_column_indices().block_start(j);
  }
}

GlobalIndex n_rows_of(const dealii::TrilinosWrappers::SparseMatrix *matrix);

template <typename Number>
GlobalIndex n_rows_of(const dealii::SparseMatrix<Number> *matrix)
{
  return matrix->empty() ? 0 : matrix->m();
}

template <typename Matrix>
GlobalIndex n_rows_of(const Matrix *matrix)
{
  return internal::shape_of(matrix).owned_rows.size();
}

template <typename Matrix>
using Entries = decltype(internal::shape_of(std::declval<const Matrix *>()));

/// @p matrix is a pointer, plain or shared.
template <typename Pointer>
MatrixTerm term_of_entries(const Pointer &matrix)
{
  return {1.,
          [matrix] { return internal::shape_of(&*matrix); },
          [matrix](const GlobalIndex row, RowEntries &entries) {
            internal::append_row(&*matrix, row, entries);
          },
          nullptr,
          false,
          [matrix] { return internal::n_rows_of(&*matrix); }};
}

// Operators with only vmult().

template <typename Vector>
Vector *argument_of(const std::function<void(Vector &, bool)> &);
template <typename Class, typename Result, typename Vector>
Vector *argument_of(Result (Class::*)(Vector &, const Vector &) const);
template <typename Class, typename Vector>
Vector *argument_of(void (Class::*)(Vector &) const);

template <typename Op>
using RangeVector = decltype(internal::argument_of(std::declval<Op &>().reinit_range_vector));
template <typename Op>
using VmultVector = decltype(internal::argument_of(&Op::vmult));
template <typename Op>
using DofVector = decltype(internal::argument_of(&Op::initialize_dof_vector));
template <typename Op>
using MatrixFreeData = decltype(std::declval<const Op &>().get_matrix_free()->n_components());
template <typename Op>
using Size = decltype(std::declval<const Op &>().m());
template <typename Op>
using OwnedRange = decltype(std::declval<const Op &>().locally_owned_range_indices());
template <typename Op, typename Vector>
using Initializer =
    decltype(std::declval<const Op &>().initialize_dof_vector(std::declval<Vector &>()));
template <typename Op, typename Vector>
using Vmult = decltype(std::declval<const Op &>().vmult(std::declval<Vector &>(),
                                                        std::declval<const Vector &>()));

/// A null pointer to the kind of vector that an operator works on.
template <typename Op>
auto vector_pointer()
{
  using Distributed = dealii::LinearAlgebra::distributed::Vector<double, dealii::MemorySpace::Host>;
  if constexpr (offers<RangeVector, Op>)
    return RangeVector<Op>();
  else if constexpr (offers<VmultVector, Op>)
    return VmultVector<Op>();
  else if constexpr (offers<DofVector, Op>)
    return DofVector<Op>();
  else if constexpr (offers<Initializer, Op, Distributed>)
    return static_cast<Distributed *>(nullptr);
  else
    return static_cast<dealii::Vector<double> *>(nullptr);
}

template <typename Op>
using VectorOf = std::remove_pointer_t<decltype(vector_pointer<Op>())>;

template <typename Matrix>
constexpr bool is_matrix()
{
  if constexpr (offers<Entries, Matrix>)
    return true;
  else
    return offers<Vmult, Matrix, VectorOf<Matrix>>;
}

/// Give @p result and @p source the layout that an operator states. They stay empty if it has none.
template <typename Op, typename Vector>
void make_vectors(const Op &op, Vector &result, Vector &source)
{
  if constexpr (offers<RangeVector, Op>) {
    op.reinit_range_vector(result, false);
    op.reinit_domain_vector(source, false);
  } else {
    if constexpr (offers<MatrixFreeData, Op>) {
      if (!op.get_matrix_free())
        return;
      if constexpr (offers<Blocks, Vector>)
        result.reinit(op.get_matrix_free()->n_components());
    }
    if constexpr (offers<Initializer, Op, Vector>)
      op.initialize_dof_vector(result);
    else if constexpr (offers<OwnedRange, Op>)
      result.reinit(op.locally_owned_range_indices(), op.get_mpi_communicator());
    else {
      static_assert(offers<Size, Op> &&
                        std::is_same_v<Vector, dealii::Vector<typename Vector::value_type>>,
                    "This operator does not tell the layout of its vectors. Give it an "
                    "initialize_dof_vector(), or pass lirk::MatrixView(operator, vector).");
      result.reinit(op.m());
    }
    if constexpr (offers<Blocks, Vector>)
      result.collect_sizes();
    source.reinit(result);
  }
}

/// @p op is a pointer, plain or shared; make(result, source) sizes two vectors for it.
template <typename Vector, typename Pointer, typename Make>
MatrixTerm term_of_action(const Pointer &op, const Make &make)
{
  using Number = typename Vector::value_type;
  static_assert(is_vector_of<Vector, double>() || is_vector_of<Vector, std::complex<double>>(),
                "An operator must work on deal.II's vectors, in double precision.");
  const auto shape = [make] {
    Vector result, source;
    make(result, source);
    MatrixShape found = shape_of_vector(result);
    found.n_columns = source.size();
    return found;
  };
  const auto action = [op, make]() -> Action {
    const auto result = std::make_shared<Vector>(), source = std::make_shared<Vector>();
    make(*result, *source);
    return
        [op, result, source](const std::vector<double> &x, std::vector<std::complex<double>> &y) {
          // The operator may give the vectors other ghosts, so their entries are located each time.
          const VectorStorage in = internal::storage_of(*source);
          in.for_entries([&](auto row, auto &segment, auto i) { segment.set(i, Number(x[row])); });
          in.finish();
          *result = Number(0);
          op->vmult(*result, std::as_const(*source));
          internal::storage_of(*result).for_entries(
              [&](auto row, auto &segment, auto i) { y[row] = segment.template get<Number>(i); });
        };
  };
  return {1., shape, nullptr, action};
}

template <typename Pointer>
MatrixTerm term_of(const Pointer &matrix)
{
  using Matrix = std::decay_t<decltype(*matrix)>;
  if constexpr (offers<Entries, Matrix>)
    return term_of_entries(matrix);
  else
    return term_of_action<VectorOf<Matrix>>(
        matrix, [matrix](auto &result, auto &source) { make_vectors(*matrix, result, source); });
}

template <typename Number>
void accept_sparse(const dealii::SparseMatrix<Number> *);
void accept_sparse(const dealii::TrilinosWrappers::SparseMatrix *);
template <typename Matrix>
using Sparse = decltype(internal::accept_sparse(std::declval<const Matrix *>()));

/// Whether a view may take over a temporary: a sparse matrix or a `LinearOperator`.
template <typename Matrix>
constexpr bool can_be_kept = offers<Sparse, Matrix> || offers<RangeVector, Matrix>;

/// A pointer to a matrix of the caller's, or one that owns a temporary or a `LinearOperator`.
template <typename Reference>
auto pointer_to(Reference &&matrix)
{
  using Matrix = std::decay_t<Reference>;
  if constexpr (offers<RangeVector, Matrix> || std::is_same_v<Reference, Matrix>) {
    // A class derived from a sparse matrix may have no move constructor.
    if constexpr (std::is_move_constructible_v<Matrix>)
      return std::make_shared<const Matrix>(std::forward<Reference>(matrix));
    else
      return static_cast<const Matrix *>(&matrix);
  } else
    return static_cast<const Matrix *>(&matrix);
}
} // namespace lirk::internal
