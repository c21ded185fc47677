#include "solvers/multigrid/hierarchy.h"
#include "solvers/multigrid/level_solver.h"

#include <deque>

namespace lirk::internal
{
namespace
{
/// A V-cycle on the complex systems themselves, for four shifts at a time.
class CycleSolver final : public ShiftedSolver
{
public:
  CycleSolver(const LinearPart &part, const ShiftedSystems &systems)
      : comm(part.communicator()), hierarchy(part, systems), n_shifts(systems.n_shifts)
  {
    add_solver();
  }

  void set_shifts(const std::vector<Complex> &shifts) override
  {
    double longest = 0;
    groups.assign((n_shifts + Shifts::n_lanes - 1) / Shifts::n_lanes, Group{});
    for (unsigned int k = 0; k < n_shifts; ++k) {
      const Complex z = shifts[k] * hierarchy.units.rate;
      groups[k / Shifts::n_lanes].z.set(k % Shifts::n_lanes, z);
      longest = std::max(longest, std::abs(z));
    }
    // Where the mass matrix has the upper hand, a few iterations solve the level, and a coarser one
    // could not follow the waves that a complex shift lets through.
    for (coarsest = 0; longest * solvers[coarsest].stiffness() > mild; ++coarsest)
      if (coarsest + 1 == solvers.size()) {
        if (!hierarchy.coarsen(longest * solvers[coarsest].stiffness() > severe))
          break;
        add_solver();
      }
    const auto choose_reduction = [&] {
      const double stiffness = longest * solvers[coarsest].stiffness();
      coarse_reduction = std::max(1e-4, 0.02 / std::sqrt(std::max(1., stiffness / mild)));
    };
    choose_reduction();

    // A shift near the spectrum, or cells of very unlike shapes, can defeat the plain cycle. One on
    // aggregates is slow enough to be worth an inner iteration in single precision.
    double worst = 0;
    for (Group &group : groups) {
      const auto once = [&] { cycle(group.z, 0); };
      const double rate = coarsest > 0 ? solvers[0].contraction(group.z, once) : 0;
      group.needs_help = rate > 0.6 || hierarchy.starts_with_aggregates;
      worst = std::max(worst, rate);
    }
    if (worst > 3) {
      coarsest = 0;
      choose_reduction();
    }
  }

  void solve(Fields<Complex> &vectors) override
  {
    // The loads are made about 1, so that their squares are in range.
    double largest = 0;
    for (std::size_t i = 0; i < vectors.n_rows() * width(vectors); ++i)
      largest = std::max(largest, std::abs(doubles(vectors)[i]));
    largest = comm.max(largest);
    if (!(largest > 1e-300 && std::isfinite(largest)))
      return;

    LevelSolver &top = solvers[0];
    for (unsigned int first = 0; first < n_shifts; first += Shifts::n_lanes) {
      const Group &group = groups[first / Shifts::n_lanes];
      const unsigned int count = std::min(Shifts::n_lanes, n_shifts - first);
      for_rows(vectors.n_rows(), [&, scale = 1 / largest](const std::size_t row) {
        top.load[row] = Shifts{};
        for (unsigned int k = 0; k < count; ++k)
          top.load[row].set(k, scale * vectors(row, first + k));
      });
      if (group.needs_help && coarsest > 0)
        top.iterate(
            group.z, [&] { cycle(group.z, 0); }, 0.05, 30);
      else
        cycle(group.z, 0);
      for_rows(vectors.n_rows(), [&, scale = largest / hierarchy.units.mass](const auto row) {
        for (unsigned int k = 0; k < count; ++k)
          vectors(row, first + k) = scale * top.solution[row].get(k);
      });
    }
  }

private:
  /// A level on which z K is at most so many times M needs no coarser one.
  static constexpr double mild = 30;
  /// Up to here, iterating on a level is as cheap as aggregates, which make a poorer coarse level.
  static constexpr double severe = 100;

  struct Group {
    Shifts z;
    /// Whether the cycle is the preconditioner of an inner iteration.
    bool needs_help;
  };

  void add_solver() { solvers.emplace_back(comm, *hierarchy.levels.back()); }

  void cycle(const Shifts &z, const unsigned int level)
  {
    LevelSolver &solver = solvers[level];
    if (level == coarsest) {
      solver.iterate(
          z, [&] { solver.divide(z); }, coarse_reduction, 2000);
      return;
    }
    solver.smooth(z, true);
    solver.find_residual(z);
    hierarchy.transfers[level].restrict(solver.residual, solvers[level + 1].load);
    cycle(z, level + 1);
    hierarchy.transfers[level].add_interpolation(solvers[level + 1].solution, solver.solution);
    solver.smooth(z, false);
  }

  const Communicator comm;
  Hierarchy hierarchy;
  const unsigned int n_shifts;
  std::deque<LevelSolver> solvers;
  std::vector<Group> groups;
  unsigned int coarsest = 0;
  double coarse_reduction = 0;
};
} // namespace

bool suits_complex_cycle(const LinearPart &part, const ShiftedSystems &systems)
{
  const auto cells = systems.cells(part);
  if (cells && cells->terms.space->basis.size() > 2)
    return true;
  // Smoothing one unknown at a time would not do for components that are strongly coupled.
  return part.is_symmetric() && !part.has_algebraic_rows() && (cells || part.levels.are_scalar);
}

std::unique_ptr<ShiftedSolver> make_multigrid_solver(const LinearPart &part,
                                                     const ShiftedSystems &systems)
{
  if (suits_complex_cycle(part, systems))
    return std::make_unique<CycleSolver>(part, systems);
  return make_algebraic_multigrid(part, systems);
}
} // namespace lirk::internal
