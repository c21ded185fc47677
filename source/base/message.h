#pragma once

#include <lirk/exceptions.h>

#include <sstream>
#include <string>

namespace lirk::internal
{
/// The arguments as a stream would print them one after the other.
template <typename... Parts>
std::string text(const Parts &...parts)
{
  std::ostringstream out;
  out.precision(10);
  (out << ... << parts);
  return out.str();
}

/// Throw ExcInvalidInput with the given message unless @p condition holds.
template <typename... Parts>
void require(const bool condition, const Parts &...parts)
{
  if (!condition)
    throw ExcInvalidInput(text(parts...));
}
} // namespace lirk::internal
