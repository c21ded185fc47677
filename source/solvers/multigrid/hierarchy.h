#pragma once

#include "solvers/multigrid/aggregation.h"
#include "solvers/multigrid/level.h"
#include "solvers/shifted_solvers.h"

namespace lirk::internal
{
/**
 * The levels of a multigrid cycle, made as they are asked for. On cells the degree is halved down
 * to 1. From there on, or from the start for a matrix with entries, the vertices of one refinement
 * after the other are taken out, and the matrices are Galerkin products. Below the coarse mesh,
 * unknowns are aggregated.
 *
 * Until then, the unknowns of a level are some of those of the one above, and stay on their ranks.
 * That needs no level meshes, and the constraints follow from the caller's, whatever they are.
 * deal.II's transfers would need both for each level, and take one real vector at a time.
 */
class Hierarchy
{
public:
  Hierarchy(const LinearPart &part, const ShiftedSystems &systems);

  /// Add a level, if there is a coarser one. This is collective.
  bool coarsen(bool may_aggregate);

  Units units{};
  /// Whether the finest level has no coarser mesh or degree.
  bool starts_with_aggregates = false;
  std::vector<std::unique_ptr<Level>> levels;
  /// From each level but the last to the next.
  std::vector<Transfer> transfers;

private:
  void lower_degree();
  void start_with_entries(MatrixTriple condensed);
  bool remove_youngest();
  void descend_to(CoarseSpace coarse);
  /// Keep the ancestry of the rows that @p stay, in the numbers that @p interpolation leads to.
  void hand_down(const std::vector<bool> &stay, const SparseRows &interpolation);

  const Communicator comm;

  // The last level: its cells or else its matrices.
  dealii::IndexSet owned;
  ConstrainedSpace space;
  std::shared_ptr<const CellOperator<double>> cells;
  MatrixTriple matrices;
  std::vector<bool> is_free;
  Ancestry ancestry;
};
} // namespace lirk::internal
