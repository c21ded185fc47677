#include "checkpoint/version_1.h"

#include "checkpoint/bytes.h"

#include <algorithm>

namespace lirk::internal
{
Version1::Version1(std::string file) : bytes(std::move(file))
{
  const std::string start = std::string(checkpoint_magic) + to_bytes(std::uint32_t(1));
  damaged_unless(bytes.size() >= 16 && bytes.rfind(start, 0) == 0, "it is no lirk checkpoint");
  ByteReader read{std::string_view(bytes).substr(0, bytes.size() - 4)};
  damaged_unless(to_bytes(checksum(0, read.rest)) == bytes.substr(bytes.size() - 4),
                 "its checksum does not match");

  read.take(start.size());
  std::uint32_t n_history_fields = 0;
  double time = 0;
  std::array<double, 8> numbers{};
  read(header.dimension, header.n_parts, n_history_fields, dofs_per_cell, header.n_cells, geometry,
       time, numbers, header.elements.emplace_back().name, header.library, header.note);
  header.space_dimension = header.dimension;
  header.components.resize(1);
  header.set_stepper(time, numbers, n_history_fields);
  damaged_unless(n_history_fields <= 8 && dofs_per_cell > 0, "its header makes no sense");
  header.validate();

  for (std::uint64_t cell = 0; cell < header.n_cells; ++cell) {
    CellPath path;
    read(path.first, path.second);
    const std::size_t offset =
        read.take(dofs_per_cell * header.values_per_node() * sizeof(double)).data() - bytes.data();
    const auto is_child = [&](const unsigned char child) { return child >> header.dimension == 0; };
    damaged_unless(path.second.size() <= 29 &&
                       std::all_of(path.second.begin(), path.second.end(), is_child) &&
                       offsets.emplace(path, offset).second,
                   "its list of cells makes no sense");
  }
  damaged_unless(read.rest.empty(), "it goes on after its last cell");
}

bool Version1::read_cell(const CellPath &path, std::vector<double> &values) const
{
  const auto cell = offsets.find(path);
  if (cell == offsets.end())
    return false;
  values.resize(dofs_per_cell * header.values_per_node());
  std::memcpy(values.data(), &bytes[cell->second], values.size() * sizeof(double));
  return true;
}

bool Version1::is_refined(const CellPath &path) const
{
  // Descendants follow a path directly in the order of the map.
  const auto next = offsets.upper_bound(path);
  return next != offsets.end() && next->first.first == path.first &&
         next->first.second.rfind(path.second, 0) == 0;
}

bool Version1::has_fixed_diagonals() const
{
  return header.library.rfind("deal.II 9.4.", 0) == 0 ||
         header.library.rfind("deal.II 9.5.", 0) == 0;
}
} // namespace lirk::internal
