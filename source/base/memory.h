#pragma once

#include <lirk/algebra/fields.h>

namespace lirk::internal
{
/// Ask for huge pages in an array that is still untouched. Factors and iterates span tens of
/// thousands of small ones, each with its fault and its TLB entry.
void prefer_huge_pages(void *array, std::size_t n_bytes);

/// Have the C library serve all but the largest arrays from huge pages, and keep those when the
/// arrays are freed. This changes the whole process, so only a program may ask for it.
void keep_heap_in_huge_pages();

struct FreeLarge {
  void operator()(void *array) const { free_large(array); }
};

template <typename Value>
using LargeArray = std::unique_ptr<Value[], FreeLarge>;

/// An array that is not initialised, so that only the part in use takes memory.
template <typename Value>
LargeArray<Value> large_array(const std::size_t n)
{
  return LargeArray<Value>(static_cast<Value *>(allocate_large(n * sizeof(Value), false)));
}
} // namespace lirk::internal
