#include "initial/ground_state.h"

#include "algebra/problem.h"
#include "algebra/products.h"
#include "base/message.h"
#include "initial/nodal_lines.h"
#include "model/energy.h"
#include "stepping/algebraic_rows.h"

#include <lirk/stepping/time_stepper.h>

namespace lirk::internal
{
namespace
{
/**
 * Backward Euler steps of u_t = −(H(u) − μ) u with H frozen, each followed by a return to the given
 * mass. Their fixed points solve the discrete eigenvalue problem exactly, whatever the step.
 */
class GradientFlow
{
public:
  GradientFlow(const Operator<Complex> &op, std::vector<double> &shifts, Snapshot &snapshot,
               const StepperSettings &settings, const std::vector<double> &masses,
               const double time)
      : problem(op), shifts(shifts), snapshot(snapshot), stepper(op, Scheme::radau(1), settings),
        masses(masses), now{time}, gamma(problem.make_fields(1)), product(gamma),
        algebraic(problem, time, settings.solver, work)
  {
  }

  /// Scale the components of @p u to their masses, and show it to the snapshot.
  void normalise(std::vector<Complex> &u)
  {
    snapshot.look_at(u.data(), now[0]);
    std::vector<double> factors(masses.size());
    for (unsigned int c = 0; c < masses.size(); ++c)
      factors[c] = masses[c] > 0 ? std::sqrt(masses[c] / snapshot.mass(c))
                   : snapshot.model.components[c].is_algebraic() ? 1
                                                                 : 0;
    for (std::size_t i = 0; i < u.size(); ++i)
      u[i] *= factors[snapshot.components[i]];
    snapshot.look_at(u.data(), now[0]);
  }

  /// Let the algebraic components follow the snapshot's solution, which is @p u.
  void settle(std::vector<Complex> &u)
  {
    if (!problem.part->has_algebraic_rows())
      return;
    algebraic.solve(snapshot.u);
    std::copy_n(snapshot.u.data(), u.size(), u.begin());
  }

  /// Set the shifts to the chemical potentials of the snapshot's solution, and return the largest
  /// rate that a step treats explicitly.
  double update_shifts()
  {
    std::fill(shifts.begin(), shifts.end(), 0.);
    problem.multiplier(snapshot.u, now, gamma);
    set_zero(product);
    add_linear_product(*problem.part, snapshot.u, product);
    const std::vector<double> linear = forms();
    problem.slopes(snapshot.u, gamma, now, product);
    const std::vector<double> whole = forms();
    double largest = 0;
    for (unsigned int c = 0; c < masses.size(); ++c)
      if (masses[c] > 0) {
        shifts[c] = -whole[c] / masses[c];
        largest = std::max({largest, std::abs(shifts[c]), std::abs(linear[c]) / masses[c]});
      }
    for (std::size_t i = 0; i < gamma.n_rows(); ++i)
      largest = std::max(largest, std::abs(gamma(i, 0)));
    return problem.communicator().max(largest);
  }

  void step(std::vector<Complex> &u, const double h, const double tolerance)
  {
    stepper.set_solver_tolerance(tolerance);
    stepper.reset(now[0]);
    stepper.set_starting_values(snapshot.u, h);
    stepper.step(u, h);
    normalise(u);
  }

private:
  /// For each component, the real part of u* times the loads in `product`.
  std::vector<double> forms()
  {
    problem.part->constraints().condense(product);
    std::vector<double> sums(masses.size());
    for (std::size_t i = 0; i < product.n_rows(); ++i)
      sums[snapshot.components[i]] += std::real(std::conj(snapshot.u(i, 0)) * product(i, 0));
    problem.communicator().sum(sums.data(), sums.size());
    return sums;
  }

  const Problem<Complex> problem;
  std::vector<double> &shifts;
  Snapshot &snapshot;
  TimeStepper<Complex> stepper;
  const std::vector<double> &masses;
  const std::vector<double> now;
  Fields<Complex> gamma, product;
  SolverWork work;
  AlgebraicSolver<Complex> algebraic;
};

/**
 * Without rotation the lowest state has no node, but the flow overshoots and makes some. So a
 * component that starts without one is kept positive until it is near.
 */
class SignKeeper
{
public:
  SignKeeper(const Snapshot &start, const Relaxation &relaxation)
      : part(*start.part), components(start.components), phases(relaxation.masses.size()),
        floors(phases.size())
  {
    for (unsigned int c = 0; c < phases.size(); ++c) {
      if (relaxation.masses[c] == 0 || relaxation.flow.components[c].rotation.value_or(0) != 0.)
        continue;
      Fields<Complex> own = start.u;
      Complex sum = 0;
      for (std::size_t i = 0; i < own.n_rows(); ++i)
        sum += own(i, 0) = components[i] == c ? own(i, 0) : 0;
      part.constraints().distribute(own, Constraints::Kind::increment);
      part.communicator().sum(reinterpret_cast<double *>(&sum), 2);
      floors[c] = 1e-6 * start.max_abs(c);
      if (!has_node_or_vortex(part, own))
        phases[c] = std::polar(1., std::arg(sum));
    }
  }

  bool is_active() const
  {
    return std::count(phases.begin(), phases.end(), 0.) < long(phases.size());
  }
  void release() { std::fill(phases.begin(), phases.end(), 0.); }

  /// A faint floor under the start reaches every well.
  void take_modulus(std::vector<Complex> &u, const bool with_floor = false) const
  {
    for (std::size_t i = 0; i < u.size(); ++i)
      if (const unsigned int c = components[i]; phases[c] != 0.)
        u[i] = part.constraints().is_free(i)
                   ? phases[c] * (std::sqrt(std::norm(u[i])) + (with_floor ? floors[c] : 0))
                   : 0;
  }

private:
  const LinearPart &part;
  const std::vector<unsigned int> &components;
  /// 0 for a component that is left alone.
  std::vector<Complex> phases;
  std::vector<double> floors;
};
} // namespace

GroundState find_ground_state(const Operator<Complex> &op, std::vector<double> &shifts,
                              Snapshot &snapshot, const Relaxation &relaxation,
                              const SolverSettings &solver, const double largest_rate,
                              const double time, std::vector<Complex> &u)
{
  StepperSettings settings;
  settings.corrections = 0;
  settings.solver = solver;
  GradientFlow flow(op, shifts, snapshot, settings, relaxation.masses, time);
  const LinearPart &part = *snapshot.part;
  const std::vector<double> &weights = part.mass_diagonal();
  flow.normalise(u);
  SignKeeper signs(snapshot, relaxation);
  signs.take_modulus(u, true);

  // A free particle has no rate of its own, and a step that grew without end would be singular.
  double slowest_rate = 0;
  for (std::size_t i = 0; i < u.size(); ++i)
    if (weights[i] > 0)
      slowest_rate = std::max(slowest_rate, -1e-9 * part.linear_diagonal(i).real() / weights[i]);
  slowest_rate = part.communicator().max(slowest_rate);

  // Nesterov's momentum, dropped whenever it points uphill (O'Donoghue and Candès), carries the
  // iteration through the flat valleys in which vortices settle.
  std::vector<Complex> previous = u, guess = u;
  double h = 0, residual = 1, n_downhill = 0, best = 1;
  unsigned int best_iteration = 0;
  // A state with a node is a saddle. Rounding errors can lead away from it just before it is
  // reached, and then the nearest iterate is the result.
  const bool may_be_saddle = !signs.is_active();
  std::vector<Complex> nearest;
  double nearest_residual = HUGE_VAL;
  for (unsigned int iteration = 1; iteration <= relaxation.max_iterations; ++iteration) {
    for (std::size_t i = 0; i < u.size(); ++i)
      guess[i] = u[i] + n_downhill / (n_downhill + 3) * (u[i] - previous[i]);
    signs.take_modulus(guess);
    flow.normalise(guess);
    flow.settle(guess);
    const double rate = flow.update_shifts() + std::max(slowest_rate, largest_rate);
    if (const double stable = rate > 0 ? 0.5 / rate : 1; h > 1.1 * stable || h < 0.6 * stable)
      h = stable;
    previous = std::exchange(u, guess);
    flow.step(u, h, std::clamp(1e-2 * residual, 1e-14, 1e-5));
    signs.take_modulus(u);

    std::array<double, 3> sums{};
    auto &[change, size, slope] = sums;
    for (std::size_t i = 0; i < u.size(); ++i) {
      change += weights[i] * std::norm(u[i] - guess[i]);
      size += weights[i] * std::norm(u[i]);
      slope += weights[i] * std::real(std::conj(guess[i] - u[i]) * (u[i] - previous[i]));
    }
    snapshot.part->communicator().sum(sums.data(), sums.size());
    n_downhill = slope > 0 ? 0 : n_downhill + 1;
    residual = std::sqrt(change / size);
    if (residual < best / 2) {
      best = residual;
      best_iteration = iteration;
    }
    if (may_be_saddle && residual < std::min(1e-7, nearest_residual)) {
      nearest = u;
      nearest_residual = residual;
    }
    const bool has_slipped = residual > 100 * nearest_residual;
    if (has_slipped) {
      u = nearest;
      flow.normalise(u);
    }
    // On a coarse mesh the lowest state itself can dip below zero, and then the modulus stalls.
    const bool has_stalled = best < 1e-3 && iteration > 2 * best_iteration + 20;
    if (signs.is_active() && (has_stalled || residual <= std::max(relaxation.tolerance, 1e-6)))
      signs.release();
    else if (has_slipped || residual <= relaxation.tolerance) {
      flow.update_shifts();
      GroundState state{std::nullopt, {}, iteration};
      if (obstacle_to_energy(relaxation.flow).empty())
        state.energy = snapshot.energy();
      for (unsigned int c = 0; c < shifts.size(); ++c)
        if (relaxation.masses[c] > 0)
          state.chemical_potentials.push_back(shifts[c]);
      return state;
    }
  }
  throw ExcStepFailed(text("The ground state has not converged in ", relaxation.max_iterations,
                           " iterations: it still changes by ", static_cast<float>(residual),
                           " in each. Raise Ground state/Maximum iterations or Tolerance."));
}
} // namespace lirk::internal
