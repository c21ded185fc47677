#include "peers.h"

namespace lirk::internal
{
void run_lean_strang(const Operator<Complex> &op, const SolverSettings &solver,
                     const bool triple_jump, const unsigned int n_steps, const double step_size,
                     std::vector<Complex> &u)
{
  const LinearPart &part = *OperatorAccess::linear_part(op);
  const double jump = step_size / (2 - std::cbrt(2.));
  const std::vector<double> substeps =
      triple_jump ? std::vector{jump, step_size - 2 * jump, jump} : std::vector{step_size};
  std::array<std::optional<PeerSolver>, 2> solvers;
  for (unsigned int k = 0; k < (triple_jump ? 2 : 1); ++k)
    solvers[k].emplace(part, false, solver);

  const std::size_t n = u.size();
  Fields<Complex> field(n, 1), gamma(n, 1), load(n, 1);
  std::copy(u.begin(), u.end(), field.data());
  const std::vector<double> &mass = part.mass_diagonal(), time = {0};
  const auto rotate = [&](const double tau) {
    op.compute_multiplier(field, time, gamma);
    for_ranges(n, 8, [&](const std::size_t begin, const std::size_t end, auto) {
      for (std::size_t i = begin; i < end; ++i) {
        field(i, 0) *= std::polar(1., tau * gamma(i, 0).imag());
        load(i, 0) = 2 * mass[i] * field(i, 0);
      }
    });
  };

  double last = 0;
  for (unsigned int step = 0; step < n_steps; ++step)
    for (unsigned int k = 0; k < substeps.size(); ++k) {
      rotate((std::exchange(last, substeps[k]) + substeps[k]) / 2);
      solvers[k % 2]->solve(substeps[k] / 2, load);
      for_ranges(n, 2, [&](const std::size_t begin, const std::size_t end, auto) {
        for (std::size_t i = begin; i < end; ++i)
          field(i, 0) = load(i, 0) - field(i, 0);
      });
    }
  rotate(last / 2);
  u.assign(field.data(), field.data() + n);
}
} // namespace lirk::internal
