#pragma once

#include "solvers/box/box_solver.h"

namespace lirk::internal
{
/**
 * The seconds that each solver would take for its set-up and a hundred direct solves, or as many
 * of its own as do the same. The rates are those of one core, from the benchmarks. Nothing is
 * timed, so that a run is reproducible.
 */
class CostModel
{
public:
  /// This is collective.
  CostModel(const LinearPart &part, const ShiftedSystems &systems);

  double of_factors(const FactorSize &size) const;
  /// A low guess at that, before the matrices are assembled and ordered.
  double of_factors_at_least() const;
  double of_multigrid() const;
  /// For a box that leaves out the fraction @p misfit of the systems.
  double of_box(const Box &box, double misfit) const;

private:
  /// The rest of an iteration: residuals, changes of basis and Anderson's method.
  double of_iterations() const;

  double n, n_entries, n_shifts, n_ranks, separator = 0;
  /// The seconds of one complex cycle.
  double cycle;
  unsigned int dim = 0;
  bool has_complex_cycle, is_real;
};
} // namespace lirk::internal
