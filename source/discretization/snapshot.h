#pragma once

#include "algebra/linear_part.h"
#include "discretization/cell_samples.h"
#include "model/model.h"

namespace lirk::internal
{
/// Integrals of one solution on one mesh. All of them are collective.
class Snapshot
{
public:
  Snapshot(const Sampler &sampler, std::shared_ptr<const LinearPart> part, const Model &model);

  /// Take the owned values of a solution at a time.
  template <typename Number>
  void look_at(const std::vector<Number> &solution, const double t)
  {
    std::copy(solution.begin(), solution.end(), u.data());
    part->constraints().distribute(u, Constraints::Kind::solution);
    time = t;
    known_mass.reset();
  }

  /// ∫ |u|², with the mass matrix.
  double mass();
  /// The largest modulus at a node.
  double max_abs() const;
  /// The L² norm of u minus @p exact.
  double error(const Formula &exact);
  /// Replaces the values of u at n points by those of an integrand.
  using PointMap =
      std::function<void(std::size_t n, const Formula::Arguments &at, Complex *values)>;
  /// The integral of a real @p integrand, with the quadrature of error().
  double integral(const PointMap &integrand);
  /// u* K u + ∫ G, where G(rho) is the integral of the multiplier from 0 to rho.
  Complex potential();
  /// u* K u.
  Complex linear_form() const;
  /// ∫ conj(u) (−i)(x ∂_y − y ∂_x) u, if the model has a rotation.
  std::optional<double> angular_momentum();

  const Sampler &sampler;
  const std::shared_ptr<const LinearPart> part;
  Fields<Complex> u;
  double time = 0;

private:
  /// The integral of what integrand(n, arguments, values) makes of the values of u in place.
  template <typename Integrand>
  Complex integrate(const CellSamples &samples, const Integrand &integrand) const;

  const Model &model;
  std::optional<double> known_mass;
  std::optional<CellSamples> assembly_samples, error_samples;
  std::optional<SparseRows> rotation;
};
} // namespace lirk::internal
