#pragma once

#include "model/formula.h"

namespace lirk::internal
{
/// The times from @p start to @p end at which a condition on t alone switches in the @p formula,
/// or nothing if they are too many to follow.
std::optional<std::vector<double>> switch_times(const Formula &formula, double start, double end);
} // namespace lirk::internal
