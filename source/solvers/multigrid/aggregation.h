#pragma once

#include "algebra/shared_rows.h"

namespace lirk::internal
{
/// The owned unknowns of a coarser level, and the interpolation from there with global columns.
struct CoarseSpace {
  dealii::IndexSet owned;
  SparseRows interpolation;
};

/**
 * Smoothed aggregation (Vaněk, Mandel and Brezina, 1996), for a level that has no coarser mesh:
 * each unknown of the result is a patch of strongly coupled ones on one rank. This is collective.
 */
CoarseSpace aggregate(const Communicator &communicator, const dealii::IndexSet &owned,
                      const MatrixTriple &condensed);
} // namespace lirk::internal
