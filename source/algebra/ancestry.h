#pragma once

#include "algebra/sparse_rows.h"

#include <functional>

namespace lirk::internal
{
/// How the owned unknowns of a continuous element have come from refining the mesh.
struct Ancestry {
  /// The generation of the unknowns that are not at vertices.
  static constexpr unsigned char within_cells = 255;

  /// The level on which the vertex of each row first appears.
  std::vector<unsigned char> generations;
  /// The linear interpolation from older unknowns to each row, with global columns.
  SparseRows parents;
};

/// What is known of the coarser spaces behind the unknowns.
struct MeshLevels {
  /// Whether the mesh has been refined or the degree is above 1, and whether there is one
  /// component.
  bool exist = false, are_scalar = false;
  /// The argument says whether the unknowns within cells need their parents. It is collective.
  std::function<Ancestry(bool)> find_ancestry;
};
} // namespace lirk::internal
