#pragma once

// Declarations of deal.II's matrices and vectors. Their headers take long to compile, and a program
// includes those that it uses.

#include <deal.II/base/config.h>

#if DEAL_II_VERSION_GTE(9, 8, 0)
// Without Epetra, the Trilinos wrappers are aliases, which only deal.II can declare.
#include <deal.II/lac/trilinos_tpetra_to_trilinos_wrappers.h>
#endif

#include <type_traits>

#if !DEAL_II_VERSION_GTE(9, 8, 0) || defined(DEAL_II_TRILINOS_WITH_EPETRA)
#define LIRK_WRAPPERS_ARE_EPETRA 1
#else
#define LIRK_WRAPPERS_ARE_EPETRA 0
#endif

/// @cond
DEAL_II_NAMESPACE_OPEN
template <typename Number>
class AffineConstraints;
template <typename Block>
class BlockMatrixBase;
template <typename Block>
class BlockVectorBase;
template <typename VectorType>
class DiagonalMatrix;
template <typename Number>
class SparseMatrix;
template <typename Number>
class Vector;

namespace MemorySpace
{
struct Host;
}

namespace LinearAlgebra::distributed
{
template <typename Number, typename MemorySpace>
class Vector;
}

namespace PETScWrappers
{
class MatrixBase;
class VectorBase;
} // namespace PETScWrappers

#if !DEAL_II_VERSION_GTE(9, 8, 0)
namespace TrilinosWrappers
{
class BlockSparseMatrix;
class SparseMatrix;
namespace MPI
{
class BlockVector;
class Vector;
} // namespace MPI
} // namespace TrilinosWrappers
#endif
DEAL_II_NAMESPACE_CLOSE

namespace lirk::internal
{
/// Whether Expression<Types...> is well-formed.
template <typename Void, template <typename...> class Expression, typename... Types>
struct Detector : std::false_type {
};

template <template <typename...> class Expression, typename... Types>
struct Detector<std::void_t<Expression<Types...>>, Expression, Types...> : std::true_type {
};

template <template <typename...> class Expression, typename... Types>
constexpr bool offers = Detector<void, Expression, Types...>::value;
} // namespace lirk::internal
/// @endcond
