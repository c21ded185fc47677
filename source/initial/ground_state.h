#pragma once

#include "discretization/snapshot.h"
#include "settings/equation.h"

#include <lirk/solvers/solver_settings.h>

namespace lirk::internal
{
struct GroundState {
  double energy, chemical_potential;
  unsigned int n_iterations;
};

/**
 * Relax @p u at a fixed mass, and throw ExcStepFailed if that does not converge.
 *
 * @p op is the operator of the flow with @p shift added to its multiplier, and @p snapshot is for
 * the same operator. No fixed rate of the flow exceeds @p largest_rate.
 */
GroundState find_ground_state(const Operator<Complex> &op, double &shift, Snapshot &snapshot,
                              const Relaxation &relaxation, const SolverSettings &solver,
                              double largest_rate, double time, std::vector<Complex> &u);
} // namespace lirk::internal
