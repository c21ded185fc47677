#pragma once

#include "discretization/cell_samples.h"

#include <string>

namespace lirk::internal
{
/**
 * The text of VTU files on one mesh. deal.II's DataOut would build and compress the geometry for
 * every frame, which takes longer than a step, and has no higher-order cells in 1D. Here the
 * geometry is encoded once, and neighbouring cells share their points.
 */
class VtuWriter
{
public:
  VtuWriter(const Sampler &sampler, const Partition &partition, bool is_complex,
            bool double_precision);

  /// The file of this rank's cells.
  std::string piece(const Fields<Complex> &u, double time) const;
  /// The .pvtu file that joins the pieces with these file names.
  std::string record(const std::vector<std::string> &pieces, double time) const;

  bool has_cells() const { return samples.n_cells() > 0; }

private:
  CellSamples samples;
  std::vector<std::string> names;
  bool double_precision;
  /// For each point of the file, one of the samples that lie there.
  std::vector<std::size_t> point_samples;
  std::string geometry;
};
} // namespace lirk::internal
