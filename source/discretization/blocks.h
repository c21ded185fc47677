#pragma once

#include "base/threads.h"
#include "model/state_block.h"

namespace lirk::internal
{
/// Call work(first, length, state, thread) for the blocks that make up @p n points of @p width
/// values. Work that @p is_serial may throw.
template <typename Work>
void for_point_blocks(const std::size_t n, const unsigned int width,
                      const unsigned int n_components, const bool is_complex, const bool is_serial,
                      const Work &work)
{
  const auto range = [&](const std::size_t begin, const std::size_t end,
                         const unsigned int thread) {
    StateBlock state(n_components, is_complex);
    for (std::size_t first = begin; first < end; first += points_per_block)
      work(first, std::min(points_per_block, end - first), state, thread);
  };
  if (is_serial)
    range(0, n, 0);
  else
    for_ranges(n, width, range);
}
} // namespace lirk::internal
