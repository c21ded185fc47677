#pragma once

#include "base/communicator.h"

#include <cstddef>

namespace lirk::internal
{
constexpr unsigned int max_threads = 16;

/// The threads that this rank may use: no more than deal.II's limit, OMP_NUM_THREADS, or its share
/// of the cores that it is bound to.
unsigned int n_threads();

/// Divide each core among the ranks that may run on it. This is collective.
void share_cores(const Communicator &communicator);

/// The number of threads that pay for a loop over so many values.
inline unsigned int n_threads_for(const std::size_t n_values)
{
  return n_values < 30000 ? 1 : n_threads();
}

#if defined(__x86_64__) && defined(__OPTIMIZE__) && !defined(__FMA__)
template <typename Work>
[[gnu::target("avx2,fma"), gnu::flatten]] void with_avx2(const Work &work)
{
  work();
}

/// Run a copy of @p work compiled for AVX2, if this processor has it.
template <typename Work>
void with_best_instructions(const Work &work)
{
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    with_avx2(work);
  else
    work();
}
#else
template <typename Work>
void with_best_instructions(const Work &work)
{
  work();
}
#endif

void run_side_by_side(unsigned int n_tasks, void (*function)(const void *, unsigned int),
                      const void *context);

/// Call work(task) for task < n_tasks, side by side. The work must not throw.
template <typename Work>
void run_tasks(const unsigned int n_tasks, const Work &work)
{
  const auto run = [](const void *context, const unsigned int task) {
    with_best_instructions([&] { (*static_cast<const Work *>(context))(task); });
  };
  if (n_tasks == 1)
    run(&work, 0);
  else
    run_side_by_side(n_tasks, run, &work);
}

/// Call work(begin, end, thread) on ranges that together are [0, n). A row has @p width values.
template <typename Work>
void for_ranges(const std::size_t n, const unsigned int width, const Work &work)
{
  const unsigned int n_tasks = n_threads_for(n * width);
  run_tasks(n_tasks, [&](const unsigned int task) {
    work(n * task / n_tasks, n * (task + 1) / n_tasks, task);
  });
}
} // namespace lirk::internal
