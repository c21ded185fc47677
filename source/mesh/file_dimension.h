#pragma once

#include <optional>
#include <string>

namespace lirk::internal
{
/// The dimension of the cells in a mesh file; none if it cannot be read. Nothing is communicated.
std::optional<unsigned int> dimension_of_mesh_file(const std::string &path);
} // namespace lirk::internal
