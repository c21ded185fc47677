#pragma once

#include "discretization/snapshot.h"
#include "input/typed_text.h"
#include "settings/equation.h"

namespace lirk::internal
{
/// i u_t = −div(a grad u) + V u + g(rho) u − Ω L_z u − i σ u + f
class Schroedinger final : public Equation
{
public:
  Description describe() const override
  {
    return {"lirk-nls", "i u_t = -div(a grad u) + V u + g(rho, x, t) u + f, with rho = |u|^2.",
            true, "gauss"};
  }

  void declare(Input &input) override
  {
    using namespace dealii::Patterns;
    input.add("Equation/Dispersion", dispersion, "a, in x, y and z.");
    input.add("Equation/Potential", potential, "V, in x, y, z and t.");
    input.add("Equation/Nonlinearity", nonlinearity,
              "g, in rho, x, y, z and t. An imaginary part, after a ';', is a gain or a loss.");
    input.add("Equation/Rotation", rotation,
              "The angular velocity W of the frame about the z axis, which adds -W L_z u. Any "
              "value, 0 too, adds the column angular_momentum to history.csv.");
    input.add("Equation/Absorption", absorption,
              "The rate s of an absorbing layer, in x, y, z and t, which adds -i s u.");

    input.add("Ground state/Mass", ground_mass, Double(0),
              "If not 0, the initial value is relaxed to the ground state of this mass.");
    input.add("Ground state/Potential", ground_potential,
              "V during that relaxation, in x, y and z; empty is the equation's.");
    input.add(
        "Ground state/Tolerance", ground_tolerance, Double(1e-13, 1),
        "The relaxation ends when an iteration changes the state by less than this fraction.");
    input.add("Ground state/Maximum iterations", ground_iterations, Integer(1),
              "A relaxation that takes more iterations fails.");
  }

  Model model(Input &input, const Formula &forcing) const override
  {
    const Complex i(0, 1);
    Model model = minus_hamiltonian(input, i, input.formula(potential, {}));
    model.add_rate(-1. * input.formula(absorption, {}));
    model.forcing = -i * forcing;
    return model;
  }

  std::optional<Relaxation> relaxation(Input &input) const override
  {
    const Text &trap = trim_blanks(*ground_potential).empty() ? potential : ground_potential;
    if (ground_mass == 0) {
      if (&trap == &ground_potential)
        input.warn(trap.key, "it is unused, since Ground state/Mass is 0");
      return std::nullopt;
    }
    input.formula(nonlinearity, {false, false, "rho"});
    return Relaxation{minus_hamiltonian(input, 1, input.formula(trap, {false, false})), ground_mass,
                      ground_tolerance, ground_iterations};
  }

  Quantities measure(Snapshot &solution) const override
  {
    Quantities columns = {{"mass", solution.mass()}, {"energy", -solution.potential().imag()}};
    if (const auto momentum = solution.angular_momentum())
      columns.emplace_back("angular_momentum", *momentum);
    return columns;
  }

private:
  /// u_t = −@p unit H u, which is the equation for i and its gradient flow for 1.
  Model minus_hamiltonian(Input &input, const Complex unit, const Formula &trap) const
  {
    Model model;
    model.diffusion = unit * input.formula(dispersion, {false, false});
    model.flux_factor = unit;
    model.add_rate(-unit * trap);
    model.add_rate(-unit * input.formula(nonlinearity, {true, true, "rho"}));
    if (const std::vector<double> speed = input.numbers(rotation); !speed.empty()) {
      if (speed.size() > 1)
        input.source.fail(rotation.key, "this is one number, and a comma is no decimal point");
      if (input.dim > 1)
        model.rotation = unit * Complex(0, -speed[0]);
      else if (speed[0] != 0)
        input.source.fail(rotation.key, "a frame cannot rotate in 1D");
    }
    return model;
  }

  Text dispersion{"1"}, potential{"0"}, nonlinearity{"0"}, rotation, absorption{"0"};
  Text ground_potential;
  double ground_mass = 0, ground_tolerance = 1e-10;
  unsigned int ground_iterations = 20000;
};
} // namespace lirk::internal
