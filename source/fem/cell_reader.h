#pragma once

#include "algebra/cell_terms.h"
#include "fem/space.h"

#include <lirk/fem/linear_terms.h>

namespace lirk::internal
{
/// Evaluates the geometry and the coefficients on the cells of a space. This is collective.
template <int spacedim, typename Number>
CellTerms<double> read_cell_terms(const LinearTerms<spacedim, Number> &given,
                                  const Space<spacedim> &space, const Partition &partition);
} // namespace lirk::internal
