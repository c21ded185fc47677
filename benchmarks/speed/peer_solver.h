#pragma once

#include "algebra/problem.h"
#include "algebra/products.h"
#include "solvers/anderson.h"
#include "solvers/shifted_solvers.h"

namespace lirk::internal
{
/// Solves (M − z K) x = load for a peer, with any of lirk's solvers. One that is not exact goes
/// into lirk's own iteration, up to the tolerance of the settings.
class PeerSolver
{
public:
  PeerSolver(const LinearPart &part, const bool real_problem, const SolverSettings &settings)
      : part(part), tolerance(settings.tolerance),
        solver(choose_shifted_solver(part, {1, real_problem, 1}, settings).solver),
        n(part.partition().n_owned()), anderson(part.communicator(), 2 * n, 2 * n, 10)
  {
  }

  void solve(const double z, Fields<Complex> &load)
  {
    if (std::abs(z - shift) > 1e-9 * std::abs(z))
      solver->set_shifts({shift = z});
    if (solver->is_exact()) {
      solver->solve(load);
      part.constraints().distribute(load, Constraints::Kind::increment);
      return;
    }
    Fields<Complex> x(n, 1), update = load;
    anderson.restart();
    for (double last = 1;;) {
      part.constraints().condense(update);
      solver->solve(update);
      part.constraints().distribute(update, Constraints::Kind::increment);
      const double size = anderson.advance(doubles(x), doubles(update), tolerance);
      if (!(size * std::min(1., size / std::exchange(last, size)) > tolerance))
        break;
      set_zero(update);
      add_linear_product(part, x, update);
      for (std::size_t i = 0; i < n; ++i)
        update(i, 0) = load(i, 0) - part.mass_diagonal()[i] * x(i, 0) + z * update(i, 0);
    }
    load = std::move(x);
  }

private:
  const LinearPart &part;
  const double tolerance;
  const std::unique_ptr<ShiftedSolver> solver;
  const std::size_t n;
  Anderson anderson;
  double shift = 0;
};
} // namespace lirk::internal
