#pragma once

#include "solvers/multigrid/level.h"

#include <functional>

namespace lirk::internal
{
/// The iterations on one level for the four systems (M − z K) x = load. All are collective.
class LevelSolver
{
public:
  using Scalars = std::array<Complex, Shifts::n_lanes>;
  /// Sets `solution` from `load`.
  using Preconditioner = std::function<void()>;

  LevelSolver(const Communicator &communicator, const Level &level);

  /// The largest ratio of K to M that a mode has, about.
  double stiffness() const { return largest_rate; }

  /// Improve `solution`, or with @p from_zero find a first one.
  void smooth(const Shifts &z, bool from_zero);
  /// Set `residual` to `load` − (M − z K) `solution`.
  void find_residual(const Shifts &z);
  /// The preconditioner that divides by the diagonal.
  void divide(const Shifts &z);
  /**
   * Conjugate gradients with xᵀ y in place of x* y (van der Vorst and Melissen, 1990), until the
   * preconditioned residual has shrunk by the factor @p reduction. This overwrites `load`.
   */
  void iterate(const Shifts &z, const Preconditioner &precondition, double reduction,
               unsigned int max_iterations);
  /// By how much the iteration with @p precondition alone shrinks an error, in the worst lane.
  double contraction(const Shifts &z, const Preconditioner &precondition);

  LevelVector load, solution, residual;

private:
  /// The factors of M and K in M − z K times @p sign.
  static Level::Sum shifted(const Shifts &z, float sign);
  void find_eigenvalues();
  void fill_with_noise(LevelVector &vector) const;
  /// solution += source / (a mass + b linear), from the diagonals; or = with @p from_zero.
  void relax(const Shifts &z, double node, const LevelVector &source, bool from_zero);
  template <typename Term>
  Scalars sum_over_rows(const Term &term) const;
  /// The squared norms with the weights |M_ii| + |z| |K_ii|.
  Scalars energies(const Shifts &z, const LevelVector &vector) const;

  const Communicator comm;
  const Level &level;
  const std::size_t n;
  /// Chebyshev's nodes, as fractions of the largest eigenvalues of M and K over their diagonals.
  std::vector<double> nodes;
  double mass_bound = 1, linear_bound = 1, largest_rate = 0;
  LevelVector sum, direction, image;
};
} // namespace lirk::internal
