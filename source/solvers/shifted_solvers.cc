#include "solvers/shifted_solvers.h"

#include "message.h"

namespace lirk::internal
{
MatrixTriple ShiftedSystems::matrices(const LinearPart &part) const
{
  MatrixTriple result = part.condensed();
  if (frozen == nullptr)
    return result;
  for (const auto member : {&MatrixTriple::real, &MatrixTriple::imaginary}) {
    SparseRows sum;
    SparseRows::Row row;
    for (unsigned int i = 0; i < result.mass.n_rows(); ++i) {
      for (const SparseRows *term : {&std::as_const(result.*member), &(frozen->*member)})
        for (std::size_t e = term->starts[i]; e < term->starts[i + 1]; ++e)
          row.emplace_back(term->columns[e], term->values[e]);
      sum.append(row);
    }
    result.*member = std::move(sum);
  }
  return result;
}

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
  return {make_multigrid_solver(part, systems), SolverType::multigrid};
}
} // namespace lirk::internal
