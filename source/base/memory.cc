#include "base/memory.h"

#include "base/threads.h"

#include <cstdint>
#include <cstdlib>
#include <new>
#ifdef __linux__
#include <malloc.h>
#include <sys/mman.h>
#include <unistd.h>
#endif

namespace lirk::internal
{
namespace
{
constexpr std::size_t megabyte = std::size_t(1) << 20, huge_page = 2 * megabyte, small_page = 4096;
constexpr std::align_val_t cache_line{64};
} // namespace

void prefer_huge_pages([[maybe_unused]] void *const array,
                       [[maybe_unused]] const std::size_t n_bytes)
{
#ifdef MADV_HUGEPAGE
  const std::size_t skipped = -reinterpret_cast<std::uintptr_t>(array) % huge_page;
  if (n_bytes >= skipped + huge_page)
    madvise(static_cast<char *>(array) + skipped, (n_bytes - skipped) / huge_page * huge_page,
            MADV_HUGEPAGE);
#endif
}

void keep_heap_in_huge_pages()
{
#ifdef __GLIBC__
  // One request that the heap cannot meet makes it grow by the padding, which stays untouched.
  constexpr std::size_t reserve = 192 * megabyte;
  mallopt(M_MMAP_THRESHOLD, 32 * megabyte);
  mallopt(M_TRIM_THRESHOLD, 2 * reserve);
  mallopt(M_TOP_PAD, reserve);
  char *const old_end = static_cast<char *>(sbrk(0));
  void *volatile request = std::malloc(16 * megabyte);
  if (char *const end = static_cast<char *>(sbrk(0)); end > old_end)
    prefer_huge_pages(old_end, end - old_end);
  std::free(request);
  mallopt(M_TOP_PAD, huge_page);
#endif
}

void *allocate_large(const std::size_t n_bytes, const bool will_be_filled)
{
  char *const array = static_cast<char *>(::operator new(n_bytes, cache_line));
  prefer_huge_pages(array, n_bytes);
  // The system takes longer to provide a page than the caller to fill it.
  if (will_be_filled && n_bytes >= 4 * huge_page && n_threads() > 1)
    for_ranges(n_bytes / small_page, small_page, [array](auto begin, auto end, unsigned int) {
      for (std::size_t page = begin; page < end; ++page)
        array[page * small_page] = 0;
    });
  return array;
}

void free_large(void *const array)
{
  ::operator delete(array, cache_line);
}
} // namespace lirk::internal
