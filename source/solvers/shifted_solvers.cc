#include "solvers/shifted_solvers.h"

#include "message.h"

namespace lirk::internal
{
std::pair<std::unique_ptr<ShiftedSolver>, SolverType>
choose_shifted_solver(const LinearPart &part, const ShiftedSystems &systems,
                      const SolverSettings &settings)
{
  if (settings.make_shifted_solver) {
    auto solver = settings.make_shifted_solver();
    require(solver != nullptr, "make_shifted_solver returned no solver.");
    return {std::move(solver), SolverType::user};
  }
  if (settings.type != SolverType::multigrid)
    if (auto solver = make_factorized_solver(part, systems, settings.type == SolverType::automatic))
      return {std::move(solver), SolverType::factorized};
  return {make_multigrid_solver(part), SolverType::multigrid};
}
} // namespace lirk::internal
