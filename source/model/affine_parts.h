#pragma once

#include <optional>
#include <set>
#include <string>

namespace lirk::internal
{
/// The texts in the formula ±slope * v + rest. An empty one is 0.
struct AffineParts {
  bool is_negative = false;
  std::string slope, rest;

  std::string signed_slope() const
  {
    return is_negative && !slope.empty() ? "-(" + slope + ")" : slope;
  }
};

/// Take apart a formula, as check_formula() spells it, that is affine in the @p variable with a
/// slope that has none of the @p unsteady names. Nothing is returned for any other.
std::optional<AffineParts> affine_parts(std::string formula, const std::string &variable,
                                        const std::set<std::string> &unsteady);
} // namespace lirk::internal
