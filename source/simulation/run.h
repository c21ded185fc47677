#pragma once

#include "simulation/console.h"
#include "simulation/results.h"
#include "simulation/simulation.h"

// What a program can do with a Setup. Each failure is an exception on all ranks.
namespace lirk::internal
{
/// Run from the initial value, or go on from the last checkpoint. Returns whether the run has
/// reached its end, rather than been interrupted.
bool run_simulation(Setup &setup, const Communicator &comm, Console &console, bool resume);

/// Run with the step halved 0 to @p n_halvings times, and report the errors.
void run_study(Setup &setup, const Communicator &comm, Console &console, unsigned int n_halvings);

/// Print the warnings so far, the size of the problem and the method.
void introduce(Setup &setup, Simulation &simulation, Console &console);

/// Prepare the initial value of a new run, and report its ground state.
void prepare_and_report(Simulation &simulation, Console &console);

/// Make room for a new run, and save its parameters.
void begin_results(Setup &setup, Results &results, Console &console);
} // namespace lirk::internal
