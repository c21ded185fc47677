#pragma once

#include "settings/equation.h"

namespace lirk::internal
{
/// u_t = div(a grad u) + N(u, x, t) u + f
class Heat final : public Equation
{
public:
  Description describe() const override
  {
    return {"lirk-heat", "u_t = div(a grad u) + N(u, x, t) u + f.", false, "radau"};
  }

  void declare(Input &input) override
  {
    input.add("Equation/Diffusion", diffusion, "a, in x, y and z.");
    input.add("Equation/Nonlinearity", nonlinearity,
              "N, in u, x, y, z and t. For Allen-Cahn it is 1 - u^2.");
  }

  Model model(Input &input, const Formula &forcing) const override
  {
    Model model;
    model.diffusion = input.formula(diffusion, {false, false});
    model.add_rate(input.formula(nonlinearity, {false, true, "u"}));
    model.forcing = forcing;
    return model;
  }

private:
  Text diffusion{"1"}, nonlinearity{"0"};
};
} // namespace lirk::internal
