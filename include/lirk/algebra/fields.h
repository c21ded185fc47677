#pragma once

#include <complex>
#include <cstddef>
#include <memory>
#include <vector>

namespace lirk
{
namespace internal
{
/// Memory for a long array, which starts on a cache line and prefers huge pages.
void *allocate_large(std::size_t n_bytes, bool will_be_filled);
void free_large(void *array);

template <typename Value>
struct LargeAllocator {
  using value_type = Value;

  LargeAllocator() = default;
  template <typename Other>
  LargeAllocator(const LargeAllocator<Other> & /*other*/)
  {
  }

  Value *allocate(const std::size_t n)
  {
    return static_cast<Value *>(allocate_large(n * sizeof(Value), true));
  }
  void deallocate(Value *array, std::size_t /*n*/) { free_large(array); }

  bool operator==(const LargeAllocator & /*other*/) const { return true; }
  bool operator!=(const LargeAllocator & /*other*/) const { return false; }
};

template <typename Value>
using LargeVector = std::vector<Value, LargeAllocator<Value>>;
} // namespace internal

/**
 * A few real or complex fields on the unknowns of one rank, usually one field for each stage.
 *
 * Row i is the i-th locally owned unknown. The values of a row lie side by side, so that one pass
 * over a matrix serves all stages.
 */
template <typename Number>
class Fields
{
public:
  /// No fields.
  Fields() = default;

  /// @p n_fields fields of zeros. The ghost rows follow the owned rows, and are lirk's business.
  Fields(std::size_t n_rows, unsigned int n_fields, std::size_t n_ghost_rows = 0)
      : owned_rows(n_rows), all_rows(n_rows + n_ghost_rows), fields(n_fields),
        values(all_rows * n_fields)
  {
  }

  /// The number of locally owned unknowns.
  std::size_t n_rows() const { return owned_rows; }
  /// The number of rows with the ghost rows.
  std::size_t n_stored_rows() const { return all_rows; }
  /// The number of fields.
  unsigned int n_fields() const { return fields; }

  /// The value of a field at an unknown.
  Number &operator()(std::size_t row, unsigned int field) { return values[row * fields + field]; }
  /// The value of a field at an unknown.
  const Number &operator()(std::size_t row, unsigned int field) const
  {
    return values[row * fields + field];
  }

  /// All values, row after row.
  Number *data() { return values.data(); }
  /// All values, row after row.
  const Number *data() const { return values.data(); }

private:
  std::size_t owned_rows = 0;
  std::size_t all_rows = 0;
  unsigned int fields = 0;
  internal::LargeVector<Number> values;
};
} // namespace lirk
