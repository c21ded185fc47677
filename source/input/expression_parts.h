#pragma once

#include <string>
#include <vector>

namespace lirk::internal
{
/// Parts of a formula that are formulas themselves, inner ones first.
struct FormulaParts {
  /// Each is piecewise constant, and changes where the formula may have a jump or a kink.
  std::vector<std::string> conditions;
  /// The outermost calls and brackets that use the one variable only, or else the whole formula.
  std::vector<std::string> functions;
};

/// The parts of a valid @p formula that use @p variable and none of the other @p variables. All
/// names that it may use are @p known.
FormulaParts parts_in_one_variable(const std::string &formula, const std::string &variable,
                                   const std::vector<std::string> &variables,
                                   const std::vector<std::string> &known);
} // namespace lirk::internal
