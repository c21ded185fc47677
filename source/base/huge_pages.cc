#include <lirk/algebra/fields.h>

#include <cstdint>
#ifdef __linux__
#include <sys/mman.h>
#endif

namespace lirk::internal
{
void prefer_huge_pages([[maybe_unused]] void *const array,
                       [[maybe_unused]] const std::size_t n_bytes)
{
#ifdef MADV_HUGEPAGE
  constexpr std::size_t page = std::size_t(1) << 21;
  const std::size_t skipped = -reinterpret_cast<std::uintptr_t>(array) % page;
  if (n_bytes >= skipped + page)
    madvise(static_cast<char *>(array) + skipped, (n_bytes - skipped) / page * page, MADV_HUGEPAGE);
#endif
}
} // namespace lirk::internal
