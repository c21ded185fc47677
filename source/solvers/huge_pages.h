#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#ifdef __linux__
#include <sys/mman.h>
#endif

namespace lirk::internal
{
/// Ask for huge pages in an array that is still untouched. Factors and iterates span tens of
/// thousands of small ones, each with its fault and its TLB entry.
template <typename Value>
void prefer_huge_pages([[maybe_unused]] Value *values, [[maybe_unused]] const std::size_t n)
{
#ifdef MADV_HUGEPAGE
  constexpr std::size_t page = std::size_t(1) << 21;
  const std::size_t skipped = -reinterpret_cast<std::uintptr_t>(values) % page;
  if (const std::size_t bytes = n * sizeof(Value); bytes >= skipped + page)
    madvise(reinterpret_cast<char *>(values) + skipped, (bytes - skipped) / page * page,
            MADV_HUGEPAGE);
#endif
}

/// An array that is not initialised, so that only the part in use takes memory.
template <typename Value>
std::unique_ptr<Value[]> large_array(const std::size_t n)
{
  std::unique_ptr<Value[]> values(new Value[n]);
  prefer_huge_pages(values.get(), n);
  return values;
}
} // namespace lirk::internal
