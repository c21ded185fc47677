#pragma once

#include "solvers/box/separable_part.h"
#include "solvers/shifted_solvers.h"

namespace lirk::internal
{
/// What fast diagonalisation can make of a problem.
struct Box {
  /// This is collective.
  Box(const LinearPart &part, const ShiftedSystems &systems);

  /// The largest misfit of a component.
  double misfit(double shift) const;
  /// The size of the dense matrices of each direction, for one component.
  std::vector<double> block_sizes() const;

  /// Why this is no box; empty if it is one.
  std::string obstacle;
  std::shared_ptr<const CellSpace> space;
  std::optional<BoxLayout> layout;
  std::vector<SeparablePart> parts;
};

/// Solves in the eigenvectors of the directions, in which each shifted system is diagonal (Lynch,
/// Rice and Thomas, 1964). The shifts are dealt out to the first ranks.
std::unique_ptr<ShiftedSolver> make_box_solver(const LinearPart &part,
                                               const ShiftedSystems &systems,
                                               std::shared_ptr<const Box> box);
} // namespace lirk::internal
