#pragma once

#include "mesh/mesh_cells.h"

#include <deal.II/fe/mapping.h>
#include <deal.II/grid/tria.h>

#include <memory>

namespace lirk::internal
{
/**
 * Give each curved cell of @p mesh a manifold in the @p triangulation that was made of it, so that
 * its children fill it exactly. Return whether there are such cells.
 */
template <int dim>
bool attach_curved_cells(const CoarseMesh &mesh, dealii::Triangulation<dim> &triangulation);

/// A mapping that follows the manifolds. On simplices its @p degree is at most 2.
template <int dim>
std::unique_ptr<dealii::Mapping<dim>> make_mapping(bool simplices, unsigned int degree);
} // namespace lirk::internal
