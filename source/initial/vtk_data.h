#pragma once

#include "initial/data.h"
#include "mesh/formats/vtk_grid.h"

namespace lirk::internal
{
/// The point data of a grid, interpolated on its cells with their degree.
Data vtk_data(const VtkGrid &grid, const DataRequest &request);
} // namespace lirk::internal
