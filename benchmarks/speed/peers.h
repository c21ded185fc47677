#pragma once

#include "peer_solver.h"

#include <string>

// Solvers that lirk does not have. They take an operator with a diagonal mass matrix, no forcing
// and zero boundary values, on one rank.
namespace lirk::internal
{
/**
 * An IMEX pair of SUNDIALS ARKODE, through deal.II's wrapper: K is implicit, and N(u) u explicit.
 * With a @p tolerance of 0 the step is constant, and the matrix is factored once.
 */
template <typename Number>
void run_arkode(const Operator<Number> &op, const SolverSettings &solver, const std::string &table,
                double end_time, double step_size, double tolerance, std::vector<Number> &u);

/// Strang splitting or its triple jump for a Schrödinger equation, with nothing spared for
/// generality: half steps are merged, and a linear step is one solve with factors made once.
void run_lean_strang(const Operator<Complex> &op, const SolverSettings &solver, bool triple_jump,
                     unsigned int n_steps, double step_size, std::vector<Complex> &u);

/// Strang splitting with a new `SparseDirectUMFPACK` in every step, as in deal.II's step-58.
/// Returns the seconds of its fastest step.
template <typename Number>
double run_refactoring_strang(const Operator<Number> &op, unsigned int n_steps, double step_size,
                              std::vector<Number> &u);
} // namespace lirk::internal
