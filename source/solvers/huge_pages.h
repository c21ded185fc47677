#pragma once

#include <lirk/algebra/fields.h>

namespace lirk::internal
{
/// An array that is not initialised, so that only the part in use takes memory.
template <typename Value>
std::unique_ptr<Value[]> large_array(const std::size_t n)
{
  std::unique_ptr<Value[]> values(new Value[n]);
  prefer_huge_pages(values.get(), n * sizeof(Value));
  return values;
}
} // namespace lirk::internal
