#pragma once

#include "algebra/complex_lanes.h"

#include <vector>

namespace lirk::internal
{
/// A register of complex numbers: two in double precision, four in single.
template <typename Real>
using Lanes = ComplexLanes<Real, 16 / sizeof(Real)>;

/**
 * A square matrix that acts along one direction of a cube of values: the step of sum factorisation.
 * Mirroring the interval must change at most its sign, which halves the work.
 *
 * deal.II's kernels have the same form, but their scalar is as wide as deal.II was built for.
 */
template <typename Real>
class LineMatrix
{
public:
  static constexpr unsigned int max_size = 32;

  LineMatrix() = default;
  /// The @p entries go row by row.
  LineMatrix(const std::vector<double> &entries, bool transpose);

  /// The values of a line are @p stride apart, among @p n_values. @p in may be @p out.
  void apply(const Lanes<Real> *in, Lanes<Real> *out, const unsigned int stride,
             const unsigned int n_values, const bool add = false, const Real scale = 1) const
  {
    kernel(*this, in, out, stride, n_values, add, scale);
  }

  /// Apply it in place along all directions.
  void apply_everywhere(Lanes<Real> *values, const unsigned int n_values) const
  {
    for (unsigned int stride = 1; stride < n_values; stride *= size)
      apply(values, values, stride, n_values);
  }

private:
  template <unsigned int known_size>
  static void apply_to_lines(const LineMatrix &matrix, const Lanes<Real> *in, Lanes<Real> *out,
                             unsigned int stride, unsigned int n_values, bool add, Real scale);

  unsigned int size = 0;
  Real sign = 1;
  /// For the first half of the rows: the weights of the sums of mirrored values, and then those of
  /// their differences.
  std::vector<Real> halves;
  decltype(&apply_to_lines<0>) kernel = nullptr;
};
} // namespace lirk::internal
