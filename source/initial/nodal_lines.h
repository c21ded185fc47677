#pragma once

#include "algebra/linear_part.h"

namespace lirk::internal
{
/// Whether the one field @p u changes its sign or winds around a vortex or a hole, so that it has
/// no continuous phase. Its ghosts and constraints must be up to date.
bool has_node_or_vortex(const LinearPart &part, const Fields<Complex> &u);
} // namespace lirk::internal
