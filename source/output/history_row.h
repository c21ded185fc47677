#pragma once

#include "simulation/simulation.h"

// A row of history.csv for the present solution. All functions are collective.
namespace lirk::internal
{
/// What the last step did.
struct StepRecord {
  unsigned long long step = 0;
  double step_size = 0;
  unsigned int n_iterations = 0;
  double mass_correction = 0;
};

/// The columns of the program.
Quantities measure_row(const Setup &setup, Simulation &simulation, const StepRecord &record);

/// @p row with the user's probes and integrals after it.
Quantities with_user_columns(Quantities row, const Setup &setup, Simulation &simulation);

/// Throw ExcInvalidInput if an integral has the name of another column.
void check_column_names(const Setup &setup, Simulation &simulation);
} // namespace lirk::internal
