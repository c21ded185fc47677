#pragma once

#include "checkpoint/places.h"
#include "settings/input.h"

namespace lirk::internal
{
/// The columns that a user adds to history.csv.
struct ColumnSettings {
  void declare(Input &input);
  void read(Input &input);

  struct Integral {
    std::string name;
    Formula integrand;
  };

  std::vector<Place> probes;
  std::vector<Integral> integrals;

  Text probe_list, integral_list;
};
} // namespace lirk::internal
