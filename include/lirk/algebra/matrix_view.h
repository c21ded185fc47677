#pragma once

#include <lirk/algebra/matrix_terms.h>

namespace lirk
{
namespace internal
{
/// Returns whether the unknown is constrained, and if so its masters and its inhomogeneity.
using ConstraintReader = std::function<bool(GlobalIndex, RowEntries &, std::complex<double> &)>;
} // namespace internal

/**
 * A linear combination of the caller's matrices and operators, which it refers to and does not
 * copy. Each of these converts to a view by itself:
 *
 * - a sparse matrix or a block sparse matrix of deal.II, Trilinos or PETSc, or a `DiagonalMatrix`;
 * - a `LinearOperator`, which is copied;
 * - any other class with `vmult()`, such as a `MatrixFree` operator, that tells the layout of its
 *   vectors by `initialize_dof_vector()`, or in a serial program by `m()`.
 *
 * A complex operator from real matrices is written
 * `MatrixView(real_part) + std::complex<double>(0, 1) * MatrixView(imaginary_part)`.
 */
class MatrixView
{
  /// Whether Reference is a temporary that the view can neither refer to nor take over.
  template <typename Reference>
  static constexpr bool dangles =
      !std::is_lvalue_reference_v<Reference> && !internal::can_be_kept<std::decay_t<Reference>>;

  template <typename Reference>
  static constexpr bool is_matrix()
  {
    if constexpr (std::is_same_v<std::decay_t<Reference>, MatrixView>)
      return false;
    else
      return internal::is_matrix<std::decay_t<Reference>>();
  }

public:
  /// A matrix or an operator. A temporary sparse matrix is moved into the view.
  template <typename Matrix, std::enable_if_t<is_matrix<Matrix>() && !dangles<Matrix>, int> = 0>
  MatrixView(Matrix &&matrix)
      : summands{internal::term_of(internal::pointer_to(std::forward<Matrix>(matrix)))}
  {
  }

  /// Any other temporary would be gone before it is used: give it a name.
  template <typename Matrix, std::enable_if_t<is_matrix<Matrix>() && dangles<Matrix>, long> = 0>
  MatrixView(Matrix &&matrix) = delete;

  /// What converts to a Trilinos matrix.
  MatrixView(const dealii::TrilinosWrappers::SparseMatrix &matrix)
      : summands{internal::term_of(&matrix)}
  {
  }

  /// An operator with nothing but `vmult()`, for vectors like @p layout. The view refers to both.
  template <typename Op, typename Vector, typename = internal::Vmult<Op, std::decay_t<Vector>>>
  MatrixView(Op &op, Vector &layout)
      : summands{internal::term_of_action<std::decay_t<Vector>>(
            &op, [&layout](auto &result, auto &source) {
              result.reinit(layout);
              source.reinit(layout);
            })}
  {
  }

  /**
   * The same operator, with a matrix that stands in for it in the preconditioner: one of a lower
   * order on the same unknowns, one with simpler coefficients, or just its diagonal. That changes
   * the work, but not the result.
   */
  MatrixView approximated_by(const MatrixView &matrix) const
  {
    MatrixView result = *this;
    for (auto &term : result.summands)
      term.is_approximated = true;
    result.stand_ins = matrix.summands;
    return result;
  }

  /// A multiple.
  friend MatrixView operator*(const std::complex<double> &factor, MatrixView matrix)
  {
    for (auto *terms : {&matrix.summands, &matrix.stand_ins})
      for (auto &term : *terms)
        term.factor *= factor;
    return matrix;
  }

  /// A sum.
  friend MatrixView operator+(MatrixView left, const MatrixView &right)
  {
    left.summands.insert(left.summands.end(), right.summands.begin(), right.summands.end());
    left.stand_ins.insert(left.stand_ins.end(), right.stand_ins.begin(), right.stand_ins.end());
    return left;
  }

  /// The negative.
  friend MatrixView operator-(const MatrixView &matrix) { return -1. * matrix; }

  /// A difference.
  friend MatrixView operator-(const MatrixView &left, const MatrixView &right)
  {
    return left + -right;
  }

  /// @cond
  const std::vector<internal::MatrixTerm> &terms() const { return summands; }
  const std::vector<internal::MatrixTerm> &approximations() const { return stand_ins; }
  /// @endcond

private:
  std::vector<internal::MatrixTerm> summands, stand_ins;
};

/// The caller's real or complex `AffineConstraints`, which convert to this view by themselves.
class ConstraintsView
{
public:
  /// No constraints.
  ConstraintsView() = default;

  /// Refer to @p constraints. Their weights must be real.
  template <typename Number>
  ConstraintsView(const dealii::AffineConstraints<Number> &constraints)
      : read([&constraints](internal::GlobalIndex i, internal::RowEntries &masters,
                            std::complex<double> &inhomogeneity) {
          if (!constraints.can_store_line(i) || !constraints.is_constrained(i))
            return false;
          const auto &entries = *constraints.get_constraint_entries(i);
          masters.assign(entries.begin(), entries.end());
          inhomogeneity = constraints.get_inhomogeneity(i);
          return true;
        })
  {
  }

  /// Take over temporary @p constraints.
  template <typename Number>
  ConstraintsView(dealii::AffineConstraints<Number> &&constraints)
  {
    const auto kept =
        std::make_shared<const dealii::AffineConstraints<Number>>(std::move(constraints));
    read = [kept, of_kept = ConstraintsView(*kept).read](auto i, auto &masters, auto &value) {
      return of_kept(i, masters, value);
    };
  }

  /// @cond
  const internal::ConstraintReader &reader() const { return read; }
  /// @endcond

private:
  internal::ConstraintReader read;
};
} // namespace lirk
