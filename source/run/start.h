#pragma once

#include "output/console.h"
#include "output/results.h"
#include "simulation/simulation.h"

// How a new run or a study begins. All functions are collective.
namespace lirk::internal
{
/// Lock the output directory.
std::unique_ptr<Results> open_results(const Setup &setup, const Communicator &comm,
                                      Console &console);

/// Prepare the initial value, and introduce the run.
void prepare_and_report(Setup &setup, Simulation &simulation, Console &console);

/// Make room for a new run, and save its parameters.
void begin_results(Setup &setup, Results &results, Console &console);
} // namespace lirk::internal
