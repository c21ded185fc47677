#pragma once

#include "model/model.h"
#include "settings/input.h"

namespace lirk::internal
{
/// The model of an @p equation, with the keys that every program has. The flow in which a ground
/// state @p is_relaxing has no forcing and no boundary data, but for its algebraic components.
Model read_model(const Equation &equation, Input &input, bool is_relaxing);
} // namespace lirk::internal
