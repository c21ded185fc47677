#include "solvers/shifted_solvers.h"

#include "base/message.h"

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
    if (!part.has_entries() && !solver->is_exact())
      solver = make_krylov_solver(part, systems, std::move(solver));
    return {std::move(solver), SolverType::user};
  }
  if (settings.type == SolverType::krylov ||
      (settings.type == SolverType::automatic && !part.can_be_factored()))
    return {make_krylov_solver(part, systems, nullptr), SolverType::krylov};

  require(part.can_be_factored(),
          "The factorized and the multigrid solver need the entries of K. "
          "Leave the solver automatic, or give the operator a matrix with approximated_by().");
  std::unique_ptr<ShiftedSolver> solver;
  if (settings.type != SolverType::multigrid)
    solver = make_factorized_solver(part, systems, settings.type == SolverType::automatic);
  const SolverType type = solver ? SolverType::factorized : SolverType::multigrid;
  if (!solver)
    solver = make_multigrid_solver(part, systems);
  if (part.has_entries())
    return {std::move(solver), type};
  return {make_krylov_solver(part, systems, std::move(solver)), SolverType::krylov};
}
} // namespace lirk::internal
