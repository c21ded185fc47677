#pragma once

#include "base/message.h"

#include <iomanip>

namespace lirk::internal
{
/// A number with so many significant digits.
inline std::string rounded(const double value, const int digits = 3)
{
  return text(std::setprecision(digits), value);
}
} // namespace lirk::internal
