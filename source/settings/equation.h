#pragma once

#include "model/model.h"
#include "settings/input.h"

namespace lirk::internal
{
class Snapshot;

/// Asks for the initial value to be replaced by the steady state of `flow` that has this mass.
struct Relaxation {
  /// The gradient flow of the energy.
  Model flow;
  double mass, tolerance;
  unsigned int max_iterations;
};

/// Named numbers, such as the columns of one row of history.csv.
using Quantities = std::vector<std::pair<std::string, double>>;

/// What makes one program differ from another.
class Equation
{
public:
  struct Description {
    std::string program, formula;
    bool is_complex;
    std::string default_nodes;
  };

  virtual ~Equation() = default;

  virtual Description describe() const = 0;
  /// Declare the coefficients. The constants, the initial value and the like are there already.
  virtual void declare(Input &input) = 0;
  /// @p forcing is f as the user has typed it.
  virtual Model model(Input &input, const Formula &forcing) const = 0;

  virtual std::optional<Relaxation> relaxation(Input & /*input*/) const { return std::nullopt; }
  /// Further columns of history.csv.
  virtual Quantities measure(Snapshot & /*solution*/) const { return {}; }
};

/// The whole of a program's main().
int run_program(Equation &equation, int argc, char **argv);
} // namespace lirk::internal
