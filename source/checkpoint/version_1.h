#pragma once

#include "checkpoint/format.h"

#include <map>

// The bytes of format version 1, which is only read. Nothing here needs MPI or a mesh.
namespace lirk::internal
{
/// The index of a coarse cell, and the children that lead from it to a cell.
using CellPath = std::pair<std::uint64_t, std::string>;

/// A checkpoint of version 1 in memory, checked throughout.
class Version1
{
public:
  /// Throws a Damage.
  explicit Version1(std::string bytes);

  /// Copy the values of a cell, and return whether there is such a cell.
  bool read_cell(const CellPath &path, std::vector<double> &values) const;
  /// Whether a stored cell lies strictly within this one.
  bool is_refined(const CellPath &path) const;
  /// Whether the writer's deal.II cut every tetrahedron alike, as those before 9.6 do.
  bool has_fixed_diagonals() const;

  /// As much as the file has of a later header: it has no places and no blocks.
  CheckpointHeader header;
  std::uint32_t dofs_per_cell = 0;
  /// The number of coarse cells, and two sums over their vertices in deal.II's order.
  std::array<double, 3> geometry{};

private:
  std::string bytes;
  std::map<CellPath, std::size_t> offsets;
};
} // namespace lirk::internal
