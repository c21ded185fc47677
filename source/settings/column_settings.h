#pragma once

#include "checkpoint/places.h"
#include "settings/input.h"

namespace lirk::internal
{
/// The columns that a user adds to history.csv.
struct ColumnSettings {
  void declare(Input &input, bool is_complex);
  void read(Input &input, bool is_complex);

  struct Integral {
    std::string name;
    Expression integrand;
  };

  std::vector<Place> probes;
  std::vector<Integral> integrals;
  /// The variables of the integrands: x, y, z, t, and those of the solution that no constant hides.
  std::vector<std::string> variables;

  Text probe_list, integral_list;
};
} // namespace lirk::internal
