#pragma once

#include "algebra/linear_part.h"

namespace lirk::internal
{
/// The unknowns of one component as a tensor product. All ranks have the same lines.
struct BoxGrid {
  static constexpr unsigned int none = ~0U;

  struct Line {
    /// The ends of the cells.
    std::vector<double> breaks;
    /// The unknown of each node along the line, or none on a Dirichlet side.
    std::vector<unsigned int> unknowns;
    /// The first `n_pairs` unknowns are the mirror images of the last ones, in the same order.
    unsigned int n_unknowns = 0, n_pairs = 0;

    unsigned int n_cells() const { return breaks.size() - 1; }
  };

  /// Where a cell lies along each axis, and how its own points are numbered there.
  struct Position {
    std::array<unsigned int, 3> cell;
    /// For each point of the cell, its index within the cell along each axis.
    const std::vector<std::array<unsigned int, 3>> &indices;
  };

  std::size_t size() const;
  Position position(const CellTerms<double> &terms, std::size_t cell) const;

  std::vector<Line> lines;
  /// The place of the first unknown among those of all components.
  std::size_t offset = 0;

private:
  mutable std::map<unsigned int, std::vector<std::array<unsigned int, 3>>> orientations;
};

/// One grid for each component, and the place of each owned row in them, with x running fastest.
struct BoxLayout {
  /// Finds the grids, or else the obstacle. This is collective.
  BoxLayout(const LinearPart &part, const CellTerms<double> &terms);

  std::vector<BoxGrid> grids;
  std::vector<unsigned int> places;
  /// Why this is no box; empty if it is one.
  std::string obstacle;
};
} // namespace lirk::internal
