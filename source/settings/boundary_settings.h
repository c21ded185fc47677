#pragma once

#include "settings/input.h"

#include <set>

namespace lirk::internal
{
using BoundaryIds = std::set<dealii::types::boundary_id>;

/// The subsection Boundary.
struct BoundarySettings {
  void declare(Input &input, bool is_complex);
  /// Read the formulas. `exact` as the Dirichlet value stands for @p exact.
  void read(Input &input, bool is_complex, const std::optional<Formula> &exact);

  struct Sides {
    BoundaryIds dirichlet, neumann;
  };
  /// Which of the @p ids of a mesh, whose file has named @p groups, get which condition.
  Sides choose(Input &input, const BoundaryIds &ids,
               const std::map<std::string, BoundaryIds> &groups) const;

  Formula dirichlet_value, neumann_value;
  std::vector<unsigned int> periodic_directions;

private:
  Text dirichlet_ids{"all"}, dirichlet{"0"}, neumann_ids, neumann{"0"}, periodic;
};
} // namespace lirk::internal
