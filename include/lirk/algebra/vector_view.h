#pragma once

#include <lirk/algebra/deal_ii_types.h>
#include <lirk/algebra/fields.h>

#include <mpi.h>

#include <complex>
#include <cstddef>
#include <functional>
#include <optional>
#include <type_traits>
#include <vector>

namespace lirk
{
namespace internal
{
/// Where the locally owned entries of a caller's vector are.
struct VectorStorage {
  /// The entries of one block.
  struct Segment {
    double *real = nullptr;
    double *imaginary = nullptr;
    std::size_t stride = 1;
    std::size_t size = 0;
    /// Unknown for a plain array.
    std::optional<std::size_t> first_index;

    template <typename Number>
    Number get(const std::size_t i) const
    {
      if constexpr (std::is_same_v<Number, double>)
        return real[i * stride];
      else
        return {real[i * stride], imaginary[i * stride]};
    }

    template <typename Number>
    void set(const std::size_t i, const Number &value) const
    {
      real[i * stride] = std::real(value);
      if constexpr (!std::is_same_v<Number, double>)
        imaginary[i * stride] = value.imag();
    }
  };

  /// Call visit(row, segment, i) for each entry, which is the i-th of its segment.
  template <typename Visit>
  void for_entries(const Visit &visit) const
  {
    std::size_t row = 0;
    for (const Segment &segment : segments)
      for (std::size_t i = 0; i < segment.size; ++i)
        visit(row++, segment, i);
  }

  /// Tell the vector that its entries have been written. This is collective.
  void finish() const
  {
    for (const auto &refresh : refreshers)
      refresh();
  }

  /// Append a block whose indices start at @p offset.
  void append(const VectorStorage &block, std::size_t offset);

  std::vector<Segment> segments;
  std::size_t size = 0;
  std::vector<std::function<void()>> refreshers;
  /// Known for distributed vectors only.
  std::optional<MPI_Comm> communicator;
  /// Why the vector cannot be used. It is reported later, when all ranks can agree.
  const char *problem = nullptr;
};

VectorStorage storage_at(double *values, std::size_t size);
VectorStorage storage_at(std::complex<double> *values, std::size_t size);
VectorStorage storage_of_parts(VectorStorage real, const VectorStorage &imaginary);
void require_two_blocks(unsigned int n_blocks);

VectorStorage storage_of(dealii::TrilinosWrappers::MPI::Vector &vector);
VectorStorage storage_of(dealii::PETScWrappers::VectorBase &vector);

template <typename Number>
VectorStorage storage_of(std::vector<Number> &vector)
{
  return storage_at(vector.data(), vector.size());
}

template <typename Number>
VectorStorage storage_of(dealii::Vector<Number> &vector)
{
  return storage_at(vector.begin(), vector.size());
}

template <typename Number>
VectorStorage
storage_of(dealii::LinearAlgebra::distributed::Vector<Number, dealii::MemorySpace::Host> &vector)
{
  VectorStorage storage = storage_at(vector.begin(), vector.locally_owned_size());
  storage.segments[0].first_index = vector.get_partitioner()->local_range().first;
  storage.communicator = vector.get_mpi_communicator();
  storage.refreshers.emplace_back([&vector] {
    if (vector.has_ghost_elements())
      vector.update_ghost_values();
  });
  return storage;
}

template <typename Block>
VectorStorage storage_of(dealii::BlockVectorBase<Block> &vector)
{
  VectorStorage storage;
  std::size_t offset = 0;
  for (unsigned int b = 0; b < vector.n_blocks(); ++b) {
    storage.append(internal::storage_of(vector.block(b)), offset);
    offset += vector.block(b).size();
  }
  return storage;
}

template <typename Vector>
using Storage = decltype(internal::storage_of(std::declval<Vector &>()));

/// Whether Vector is one of the above, with entries of the type Number.
template <typename Vector, typename Number>
constexpr bool is_vector_of()
{
  if constexpr (offers<Storage, Vector>)
    return std::is_same_v<typename Vector::value_type, Number>;
  else
    return false;
}

template <typename Vector>
using Blocks = decltype(std::declval<Vector &>().n_blocks());
} // namespace internal

/**
 * A caller's solution vector, as the functions of lirk take it. Every constructor is implicit, so
 * pass the vector itself.
 *
 * It may be a `Vector`, a `LinearAlgebra::distributed::Vector`, a vector of PETSc or Trilinos, a
 * block vector of any of these, or a `std::vector` of the locally owned entries in ascending order.
 * Ghost entries that can be read are up to date whenever lirk has written the vector. Trilinos
 * vectors must have none.
 */
template <typename Number>
class VectorView
{
  template <typename Vector>
  static constexpr bool is_part =
      !std::is_same_v<Number, double> && internal::is_vector_of<Vector, double>();

public:
  /// A vector of Numbers. Blocks follow one another, as after `DoFRenumbering::component_wise`.
  template <typename Vector, std::enable_if_t<internal::is_vector_of<Vector, Number>(), int> = 0>
  VectorView(Vector &vector) : where(internal::storage_of(vector))
  {
  }

  /// The @p size locally owned entries at @p values.
  VectorView(Number *values, std::size_t size) : where(internal::storage_at(values, size)) {}

  /// A complex vector from two real ones, written `{real, imaginary}`.
  template <typename Vector, std::enable_if_t<is_part<Vector>, int> = 0>
  VectorView(Vector &real, Vector &imaginary)
      : where(
            internal::storage_of_parts(internal::storage_of(real), internal::storage_of(imaginary)))
  {
  }

  /// A complex vector whose two real blocks are the real and the imaginary part.
  template <
      typename Vector,
      std::enable_if_t<is_part<Vector> && internal::offers<internal::Blocks, Vector>, long> = 0>
  VectorView(Vector &vector)
  {
    internal::require_two_blocks(vector.n_blocks());
    *this = VectorView(vector.block(0), vector.block(1));
  }

  /// The number of locally owned entries.
  std::size_t size() const { return where.size; }

  /// The i-th locally owned entry.
  Number get(std::size_t i) const
  {
    const auto &segment = locate(i);
    return segment.template get<Number>(i);
  }

  /// Set the i-th locally owned entry. This leaves ghost entries as they are.
  void set(std::size_t i, const Number &value) const
  {
    const auto &segment = locate(i);
    segment.set(i, value);
  }

  /// @cond
  const internal::VectorStorage &storage() const { return where; }
  /// @endcond

private:
  /// The segment of entry @p i, which becomes the place in that segment.
  const internal::VectorStorage::Segment &locate(std::size_t &i) const
  {
    const auto *segment = where.segments.data();
    for (; i >= segment->size; ++segment)
      i -= segment->size;
    return *segment;
  }

  internal::VectorStorage where;
};
} // namespace lirk
