#include "base/message.h"

#include <lirk/algebra/matrix_view.h>

#include <algorithm>

namespace lirk::internal
{
void VectorStorage::append(const VectorStorage &block, const std::size_t offset)
{
  for (Segment segment : block.segments) {
    if (segment.first_index)
      *segment.first_index += offset;
    segments.push_back(segment);
  }
  size += block.size;
  refreshers.insert(refreshers.end(), block.refreshers.begin(), block.refreshers.end());
  communicator = block.communicator;
  if (block.problem != nullptr)
    problem = block.problem;
}

VectorStorage storage_at(double *values, const std::size_t size)
{
  VectorStorage storage;
  storage.segments.push_back({values, nullptr, 1, size, std::nullopt});
  storage.size = size;
  return storage;
}

VectorStorage storage_at(std::complex<double> *values, const std::size_t size)
{
  VectorStorage storage = storage_at(reinterpret_cast<double *>(values), size);
  VectorStorage::Segment &segment = storage.segments[0];
  segment.imaginary = size > 0 ? segment.real + 1 : nullptr;
  segment.stride = 2;
  return storage;
}

VectorStorage storage_of_parts(VectorStorage real, const VectorStorage &imaginary)
{
  const auto fit = [](const VectorStorage::Segment &a, const VectorStorage::Segment &b) {
    return a.size == b.size &&
           (a.size == 0 || (a.first_index == b.first_index && a.real != b.real));
  };
  if (imaginary.problem != nullptr)
    real.problem = imaginary.problem;
  else if (!std::equal(real.segments.begin(), real.segments.end(), imaginary.segments.begin(),
                       imaginary.segments.end(), fit))
    real.problem = "The real and the imaginary part must be two vectors of the same layout.";
  for (std::size_t b = 0; b < std::min(real.segments.size(), imaginary.segments.size()); ++b)
    real.segments[b].imaginary = imaginary.segments[b].real;
  real.refreshers.insert(real.refreshers.end(), imaginary.refreshers.begin(),
                         imaginary.refreshers.end());
  return real;
}

void require_two_blocks(const unsigned int n_blocks)
{
  require(n_blocks == 2, "A complex vector has two blocks, the real and the imaginary part, but ",
          "this one has ", n_blocks, ". For a complex system, pass {real, imaginary}.");
}

MatrixShape join_shapes(const std::vector<MatrixShape> &blocks, const unsigned int n_block_rows,
                        const GlobalIndex n_collected_rows)
{
  const std::size_t n = n_block_rows;
  MatrixShape whole{0, dealii::IndexSet(0), blocks.empty() ? std::nullopt : blocks[0].communicator};
  if (blocks.size() != n * n) {
    whole.problem = "It must have as many rows of blocks as columns.";
    return whole;
  }
  for (std::size_t i = 0; i < n; ++i)
    whole.n_columns += blocks[i * n + i].owned_rows.size();
  whole.owned_rows.set_size(whole.n_columns);
  if (whole.n_columns != n_collected_rows)
    whole.problem = "It does not know the sizes of its blocks: call collect_sizes() on it.";

  GlobalIndex offset = 0;
  for (std::size_t i = 0; i < n; ++i) {
    const dealii::IndexSet &rows = blocks[i * n + i].owned_rows;
    whole.owned_rows.add_indices(rows, offset);
    offset += rows.size();
    for (std::size_t j = 0; j < n; ++j) {
      const MatrixShape &block = blocks[i * n + j];
      if (block.problem != nullptr)
        whole.problem = block.problem;
      else if (block.n_columns != blocks[j * n + j].owned_rows.size() ||
               block.owned_rows.size() != rows.size() || block.owned_rows != rows)
        whole.problem = "Its blocks do not fit together. Size them all, also those that are zero.";
    }
  }
  whole.owned_rows.compress();
  return whole;
}
} // namespace lirk::internal
