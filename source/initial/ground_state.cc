#include "initial/ground_state.h"

#include "algebra/problem.h"
#include "base/message.h"
#include "initial/nodal_lines.h"

#include <lirk/stepping/time_stepper.h>

#include <numeric>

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
  GradientFlow(const Operator<Complex> &op, double &shift, Snapshot &snapshot,
               const StepperSettings &settings, const double mass, const double time)
      : problem(op), shift(shift), snapshot(snapshot), stepper(op, Scheme::radau(1), settings),
        mass(mass), now{time}, gamma(problem.make_fields(1)), product(gamma)
  {
  }

  /// Scale @p u to the mass, and show it to the snapshot.
  void normalise(std::vector<Complex> &u)
  {
    snapshot.look_at(u, now[0]);
    const double factor = std::sqrt(mass / snapshot.mass());
    for (Complex &value : u)
      value *= factor;
    snapshot.look_at(u, now[0]);
  }

  /// Set the shift to the chemical potential of the snapshot's solution, and return the largest
  /// rate that a step treats explicitly.
  double update_shift()
  {
    shift = 0;
    problem.multiplier(snapshot.u, now, gamma);
    set_zero(product);
    problem.op.add_weighted_mass_product(gamma, snapshot.u, product);
    const double interaction = problem.communicator().sum(
        dot(2 * product.n_stored_rows(), doubles(snapshot.u), doubles(product)));
    const double linear = snapshot.linear_form().real();
    shift = -(linear + interaction) / mass;
    double largest = std::max(std::abs(shift), std::abs(linear) / mass);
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
  const Problem<Complex> problem;
  double &shift;
  Snapshot &snapshot;
  TimeStepper<Complex> stepper;
  const double mass;
  const std::vector<double> now;
  Fields<Complex> gamma, product;
};
} // namespace

GroundState find_ground_state(const Operator<Complex> &op, double &shift, Snapshot &snapshot,
                              const Relaxation &relaxation, const SolverSettings &solver,
                              const double largest_rate, const double time, std::vector<Complex> &u)
{
  StepperSettings settings;
  settings.corrections = 0;
  settings.solver = solver;
  GradientFlow flow(op, shift, snapshot, settings, relaxation.mass, time);
  const std::vector<double> &weights = snapshot.part->mass_diagonal();
  flow.normalise(u);

  // Without rotation the lowest state has no node, but the flow overshoots and makes some. So a
  // start without one is kept positive until it is near. A faint floor under it reaches every well.
  const LinearPart &part = *snapshot.part;
  bool keeps_sign = !relaxation.flow.rotation.has_value() || *relaxation.flow.rotation == 0.;
  keeps_sign = keeps_sign && !has_node_or_vortex(part, snapshot.u);
  Complex phase = std::accumulate(u.begin(), u.end(), Complex());
  part.communicator().sum(reinterpret_cast<double *>(&phase), 2);
  phase = std::polar(1., std::arg(phase));
  const auto take_modulus = [&](std::vector<Complex> &values, const double floor) {
    for (std::size_t i = 0; keeps_sign && i < values.size(); ++i)
      values[i] =
          part.constraints().is_free(i) ? phase * (std::sqrt(std::norm(values[i])) + floor) : 0;
  };
  take_modulus(u, 1e-6 * snapshot.max_abs());

  // A free particle has no rate of its own, and a step that grew without end would be singular.
  double slowest_rate = 0;
  for (std::size_t i = 0; i < u.size(); ++i)
    if (weights[i] > 0)
      slowest_rate = std::max(slowest_rate, -1e-9 * part.matrices().real.diagonal(i) / weights[i]);
  slowest_rate = part.communicator().max(slowest_rate);

  // Nesterov's momentum, dropped whenever it points uphill (O'Donoghue and Candès), carries the
  // iteration through the flat valleys in which vortices settle.
  std::vector<Complex> previous = u, guess = u;
  double h = 0, residual = 1, n_downhill = 0, best = 1;
  unsigned int best_iteration = 0;
  for (unsigned int iteration = 1; iteration <= relaxation.max_iterations; ++iteration) {
    for (std::size_t i = 0; i < u.size(); ++i)
      guess[i] = u[i] + n_downhill / (n_downhill + 3) * (u[i] - previous[i]);
    take_modulus(guess, 0);
    flow.normalise(guess);
    const double rate = flow.update_shift() + std::max(slowest_rate, largest_rate);
    if (const double stable = rate > 0 ? 0.5 / rate : 1; h > 1.1 * stable || h < 0.6 * stable)
      h = stable;
    previous = std::exchange(u, guess);
    flow.step(u, h, std::clamp(1e-2 * residual, 1e-14, 1e-5));
    take_modulus(u, 0);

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
    // On a coarse mesh the lowest state itself can dip below zero, and then the modulus stalls.
    const bool has_stalled = best < 1e-3 && iteration > 2 * best_iteration + 20;
    if (keeps_sign && (has_stalled || residual <= std::max(relaxation.tolerance, 1e-6)))
      keeps_sign = false;
    else if (residual <= relaxation.tolerance) {
      flow.update_shift();
      return {-snapshot.potential().real(), shift, iteration};
    }
  }
  throw ExcStepFailed(text("The ground state has not converged in ", relaxation.max_iterations,
                           " iterations: it still changes by ", static_cast<float>(residual),
                           " in each. Raise Ground state/Maximum iterations or Tolerance."));
}
} // namespace lirk::internal
