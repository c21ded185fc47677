#pragma once

#include <lirk/stepping/stepper_settings.h>

#include <array>
#include <string>

namespace lirk::internal
{
/// The names in parameter files, in the order of the enumerations Method and SolverType.
inline constexpr std::array method_names = {"linearly implicit", "crank-nicolson", "strang",
                                            "crank-nicolson triple jump", "strang triple jump"};
inline constexpr std::array solver_names = {"automatic", "factorized", "multigrid", "assembled",
                                            "user",      "krylov",     "box"};

std::string corrections_name(unsigned int corrections);

/// The programs read the stop times themselves, since theirs may be expressions.
void add_parameters_but_stops(StepperSettings &settings, dealii::ParameterHandler &handler);
} // namespace lirk::internal
