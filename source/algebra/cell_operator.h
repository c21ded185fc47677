#pragma once

#include "algebra/cell_terms.h"
#include "algebra/sparse_rows.h"

namespace lirk::internal
{
/// A @p rate without the part that works against a diffusion of the same @p sign, as that of a
/// potential well does, and with that part added instead. The sum of both then never cancels.
inline Complex reflect(const Complex rate, const Complex sign)
{
  const double overlap = std::real(rate * std::conj(sign));
  return overlap < 0 ? rate - 2 * overlap / std::norm(sign) * sign : rate;
}

/**
 * Applies M and K by sum factorisation, with the fields in the lanes of a register. Results are
 * sums over the cells of this rank, on all local rows, and know of no constraints.
 */
template <typename Real>
class CellOperator
{
public:
  /// The product with `mass` M + `linear` K, whose factors may differ from lane to lane.
  struct Sum {
    Lanes<Real> mass, linear;
  };

  explicit CellOperator(CellTerms<Real> terms);

  /// Add that product with the rows of @p width numbers in @p x to those in @p result.
  void add_product(const Sum &sum, const Real *x, Real *result, unsigned int width) const;

  /// Rows of three numbers: the diagonal of M, and the two parts of that of K. For a smoother, the
  /// rate is @p reflected.
  Fields<double> diagonals(std::size_t n_local_rows, bool reflected = false) const;
  /// The entries, which take O(p⁷) operations on a hexahedron.
  MatrixTriple assemble(std::size_t n_local_rows) const;

  const CellTerms<Real> terms;

private:
  Lanes<Real> *workspace(unsigned int task) const;
  /// Replace the values of a cell, at the start of a workspace, by the product with them. The
  /// gradients do not see the @p offset, which the values have had taken off.
  void apply(std::size_t cell, const Sum &sum, bool has_linear, const Lanes<Real> &offset,
             Lanes<Real> *values) const;
  /// The same with half the work, on a rectangular cell whose coefficients need no other points
  /// than the nodes.
  void apply_on_nodes(std::size_t cell, const Sum &sum, bool has_linear, const Lanes<Real> &offset,
                      Lanes<Real> *values) const;
  template <unsigned int dim>
  void apply_at_points(std::size_t cell, const Sum &sum, const Lanes<Real> &offset,
                       Lanes<Real> *values) const;

  const CellSpace &space;
  /// From the nodes to the points, and the derivative on the points; each with its transpose.
  std::array<LineMatrix<Real>, 2> shapes, slopes;
  /// M and −M⁻¹ K of the second derivative on the unit interval.
  LineMatrix<Real> line_mass, line_curvature;
  mutable std::vector<Lanes<Real>> scratch;
};
} // namespace lirk::internal
