#pragma once

#include "solvers/box/box_grid.h"
#include "solvers/box/line_modes.h"

namespace lirk::internal
{
/**
 * The nearest K of the form `phase` Σ_d (a ∂_d² + v_d(x_d)) + `constant` on a box, with real a and
 * v_d. Each v_d is the mean of the rate over the other directions. M gets the mean capacity.
 */
struct SeparablePart {
  /// This is collective.
  SeparablePart(const Communicator &communicator, const CellTerms<double> &terms,
                const BoxGrid &grid, unsigned int component);

  /// How much of M − z K is left out, against what is kept, for |z| = @p shift.
  double misfit(double shift) const;

  /// The pairs of unknowns that the direction @p d folds: none, unless its cells and its potential
  /// equal their mirror images.
  unsigned int n_folded_pairs(const BoxGrid::Line &line, unsigned int d) const;
  /// The modes of the direction @p d.
  LineModes modes(const CellSpace &space, const BoxGrid::Line &line, unsigned int d) const;

  Complex phase = 1, constant = 0;
  double diffusion = 0, capacity = 1;
  /// At the quadrature points of each line.
  std::vector<std::vector<double>> potentials;
  /// The largest parts that are left out: of the rate, the diffusion and the capacity, and the
  /// speed of rotation.
  double rate_rest = 0, diffusion_rest = 0, capacity_rest = 0, speed = 0;
  /// Whether those are rounding errors.
  bool is_whole = false;
};
} // namespace lirk::internal
