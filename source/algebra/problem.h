#pragma once

#include "algebra/combination.h"
#include "algebra/linear_part.h"

#include <lirk/exceptions.h>

namespace lirk::internal
{
/**
 * An Operator on one mesh, as the steppers call it: results have valid ghosts and constraints, and
 * an exception from the user's code on one rank becomes an ExcStepFailed on all.
 */
template <typename Number>
class Problem
{
public:
  explicit Problem(const Operator<Number> &op) : op(op), part(OperatorAccess::linear_part(op)) {}

  /// Whether the operator still has the matrices that it had.
  bool is_current() const { return part == OperatorAccess::linear_part(op); }

  const Communicator &communicator() const { return part->communicator(); }

  Fields<Number> make_fields(const unsigned int n) const
  {
    return part->partition().template make_fields<Number>(n);
  }

  void multiplier(const Fields<Number> &u, const std::vector<double> &times,
                  Fields<Number> &gamma) const
  {
    guard([&] { op.compute_multiplier(u, times, gamma); });
    part->constraints().distribute(gamma, Constraints::Kind::multiplier);
  }

  /// Give @p u its boundary values at the @p times, and its constrained and ghost values.
  void constrain(const std::vector<double> &times, Fields<Number> &u) const
  {
    guard([&] { op.set_prescribed_values(times, u); });
    part->constraints().distribute(u, Constraints::Kind::solution);
  }

  void add_forcing(const std::vector<double> &times, Fields<Number> &result) const
  {
    if (op.has_forcing())
      guard([&] { op.add_forcing(times, result); });
  }

  void add_source(const Fields<Number> &u, const std::vector<double> &times,
                  Fields<Number> &result) const
  {
    if (op.has_source())
      guard([&] { op.add_source(u, times, result); });
  }

  /// The root of the mean over the fields of Σ M_ii |u_i|², which is close to the L² norm.
  double norm(const Fields<Number> &u) const
  {
    const std::vector<double> &weights = part->mass_diagonal();
    double sum = 0;
    for (std::size_t i = 0; i < u.n_rows(); ++i)
      for (unsigned int k = 0; k < u.n_fields(); ++k)
        sum += weights[i] * std::norm(u(i, k));
    return std::sqrt(communicator().sum(sum) / u.n_fields());
  }

  /// Whether the equation conserves u* M u, judged from a solution and its multipliers: K is
  /// skew-Hermitian, γ is imaginary, and neither a forcing nor a boundary value brings anything in.
  bool conserves_mass(const Fields<Number> &u, const Fields<Number> &gamma) const
  {
    if (!part->is_conservative() || op.has_forcing() || op.has_source())
      return false;
    const Constraints &constraints = part->constraints();
    bool leaks = false;
    for (std::size_t i = 0; i < u.n_rows(); ++i)
      for (unsigned int k = 0; k < u.n_fields(); ++k)
        leaks = leaks || std::real(gamma(i, k)) != 0 ||
                (!constraints.is_free(i) && constraints.carries_data(i) && u(i, k) != 0.);
    return !communicator().any(leaks);
  }

  const Operator<Number> &op;
  const std::shared_ptr<const LinearPart> part;

private:
  template <typename Work>
  void guard(const Work &work) const
  {
    communicator().template together<ExcStepFailed>(work);
  }
};
} // namespace lirk::internal
