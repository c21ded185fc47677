#pragma once

#include "algebra/linear_part.h"

#include <lirk/solvers/solver_settings.h>

namespace lirk::internal
{
/// What a built-in solver may assume about the systems that it will get.
struct ShiftedSystems {
  unsigned int n_shifts;
  /// Whether the right-hand side is real wherever the shift is.
  bool real_problem;
  /// By how much the caller amplifies the errors of the solutions.
  double amplification;
  /// Condensed terms that are added to K, or null.
  const MatrixTriple *frozen = nullptr;

  /// The condensed M, and K with these terms.
  MatrixTriple matrices(const LinearPart &part) const;
};

/// The solver that the @p settings ask for, or that suits the operator best, and its type.
std::pair<std::unique_ptr<ShiftedSolver>, SolverType>
choose_shifted_solver(const LinearPart &part, const ShiftedSystems &systems,
                      const SolverSettings &settings);

/// Sparse factors, with the shifts dealt out to the first ranks. If @p only_if_cheap, it is null
/// where multigrid is the better choice.
std::unique_ptr<ShiftedSolver>
make_factorized_solver(const LinearPart &part, const ShiftedSystems &systems, bool only_if_cheap);

/// One cycle of Trilinos ML for each real and imaginary part.
std::unique_ptr<ShiftedSolver> make_multigrid_solver(const LinearPart &part,
                                                     const ShiftedSystems &systems);

/// An iteration that needs only the actions of M and K. A null @p preconditioner is the diagonal.
std::unique_ptr<ShiftedSolver> make_krylov_solver(const LinearPart &part,
                                                  const ShiftedSystems &systems,
                                                  std::unique_ptr<ShiftedSolver> preconditioner);
} // namespace lirk::internal
