// Allen–Cahn's equation with the mean of its reaction taken away, which keeps the integral of u:
//
//   u_t = ε² Δu + r(u) − mean r(u),    r(u) = u − u³.
//
// Run it with drops.prm. All keys and options of lirk-heat work, but for its two coefficients.
#include <lirk/program/equation.h>

class ConservedAllenCahn : public lirk::Equation
{
public:
  Description describe() const override
  {
    return {"equation", "u_t = eps^2 Laplace(u) + r(u) - mean r(u), with r(u) = u - u^3."};
  }

  void declare(lirk::Keys &keys) override
  {
    keys.add("Equation/Width", width, dealii::Patterns::Double(0), "eps, that of an interface.");
  }

  void define(lirk::Component &u) const override
  {
    const auto value = [c = u.index()](const lirk::State &at) { return at.u(c); };
    const auto reaction = [=](const lirk::State &at) { return value(at) - std::pow(value(at), 3); };
    const auto mean = [=](const lirk::Solution &all) {
      return all.integral(reaction) / all.integral(1);
    };

    u.add_diffusion({width * width}, u.index());
    u.add_source(reaction);
    u.add_source([=](const lirk::Solution &all) { return -mean(all); });

    u.add_column("total", [=](const lirk::Solution &all) { return all.integral(value); });
    u.add_field("reaction", reaction);
  }

private:
  double width = 0.02;
};

int main(int argc, char **argv)
{
  ConservedAllenCahn equation;
  return lirk::run_program(equation, argc, argv);
}
