#pragma once

#include "settings/equation.h"

namespace lirk::internal
{
/// The heat equation's form with a complex unknown and complex coefficients.
class GinzburgLandau final : public Equation
{
public:
  Description describe() const override
  {
    return {"lirk-ginzburg-landau",
            "u_t = div(a grad u) + N(rho, x, t) u + f, with complex u, a and N, and rho = |u|^2.",
            true, "radau"};
  }

  void declare(Input &input) override
  {
    input.add("Equation/Diffusion", a, "a, in x, y and z: real part; imaginary part.");
    input.add("Equation/Nonlinearity", n, "N, in rho, x, y, z and t, such as 1 - rho; -c*rho.");
  }

  Model model(Input &input, const Formula &forcing) const override
  {
    Model result;
    result.forcing = forcing;
    result.diffusion = input.formula(a, {true, false});
    result.add_rate(input.formula(n, {true, true, "rho"}));
    return result;
  }

private:
  Text a{"1"}, n{"0"};
};
} // namespace lirk::internal
