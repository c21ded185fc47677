#pragma once

#include "model/model.h"

namespace lirk::internal
{
/// Why the terms of a Schrödinger equation are not the derivative of an energy; empty if they are.
/// A gain or a loss in a rate is left aside. The terms are judged by their values at a few points.
std::string obstacle_to_energy(const Model &model);
} // namespace lirk::internal
