#pragma once

#include <lirk/fem/callables.h>

#include <deal.II/base/types.h>

#include <map>

namespace lirk
{
/**
 * The linear part m u_t = div(a grad u) + c u + ω (x ∂_y − y ∂_x) u by its coefficients, in place
 * of matrices. It needs `FE_Q`, or an `FESystem` of one such element.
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
  /// m, which is 1 if it is not given. Where it is 0, the equation is algebraic.
  Source<dim, double> capacity{};

  /// What is given here takes the place of the above, on the cells of a material id.
  struct Material {
    Source<dim, Number> diffusion{}, rate{};
    Source<dim, double> capacity{};
  };
  std::map<dealii::types::material_id, Material> materials{};
};
} // namespace lirk
