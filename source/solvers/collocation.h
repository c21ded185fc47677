#pragma once

#include "algebra/lagrange.h"
#include "algebra/pack.h"

#include <lirk/scheme/scheme.h>

#include <array>

namespace lirk::internal
{
/**
 * A tableau in the form that the stage system needs.
 *
 * A stage at c = 0 is u_n itself and no unknown. With such a stage and none at c = 1, the end value
 * cannot be interpolated from the stages; it is then appended as a stage whose row of A is b.
 */
class Collocation
{
public:
  using Weights = std::array<double, max_fields>;

  explicit Collocation(const Scheme &scheme);

  /// The number of stages, with an appended one.
  unsigned int size() const { return c.size(); }

  /// The w_i with u(t_n + x h) = u_n + Σ w_i (U_i − u_n) on the stage polynomial.
  Weights interpolation(double x) const;
  /// Its derivative by x, in the same form.
  Weights slope(double x) const;
  /// Its last coefficient in Legendre polynomials or, for @p from_the_top = 1, the one before.
  Weights legendre_coefficient(unsigned int from_the_top) const;

  std::vector<double> c;
  std::array<Weights, max_fields> a{};
  /// 1 if the first stage is u_n, else 0.
  unsigned int first_unknown;
  /// The stages of the scheme.
  unsigned int n_nodes;
};

/**
 * A = T Λ T⁻¹ on the unknown stages, which splits I ⊗ M − h A ⊗ K into shifted systems. For a real
 * problem one of each conjugate pair is kept, and the stages are the real part of the result.
 */
struct Diagonalisation {
  Diagonalisation(const Collocation &collocation, bool real_problem);

  std::vector<Complex> eigenvalues;
  /// to_shifts[k][i] takes stage i to the system k; to_stages[k][i] takes it back.
  std::vector<std::array<Complex, max_fields>> to_shifts, to_stages;
  double condition;
};
} // namespace lirk::internal
