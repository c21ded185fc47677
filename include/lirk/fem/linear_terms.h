#pragma once

#include <lirk/fem/callables.h>

namespace lirk
{
/**
 * The linear part u_t = div(a grad u) + c u + ω (x ∂_y − y ∂_x) u by its coefficients, in place of
 * matrices. It needs `FE_Q`, or an `FESystem` of one such element.
 *
 * lirk then applies M and K cell by cell wherever that beats a matrix, and can use the box solver
 * and the multigrid cycle over the degree. The coefficients are evaluated once, at the time 0.
 */
template <int dim, typename Number = double>
struct LinearTerms {
  /// a, which is i/2 for the usual Schrödinger equation.
  Source<dim, Number> diffusion{};
  /// c, which is −i V for a potential V.
  Source<dim, Number> rate{};
  /// ω.
  Number rotation = 0;
  /// Whether to integrate on the nodes, which makes M diagonal and a step faster.
  bool lumped = false;
};
} // namespace lirk
