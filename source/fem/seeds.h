#pragma once

#include "algebra/pack.h"
#include "base/communicator.h"

#include <deal.II/fe/mapping.h>
#include <deal.II/grid/cell_id.h>
#include <deal.II/grid/tria.h>

#include <functional>
#include <map>

namespace lirk::internal
{
/// Sets the values of one component of a function at some points.
template <int spacedim>
using ValuesAt = std::function<void(const std::vector<dealii::Point<spacedim>> &,
                                    unsigned int component, std::vector<Complex> &)>;

/// Finds the features of a function that the nodes of a mesh miss, and follows them down the
/// levels.
template <int dim, int spacedim>
class SeedSearch
{
public:
  SeedSearch(dealii::Triangulation<dim, spacedim> &triangulation, unsigned int degree,
             unsigned int max_level, unsigned int n_components, ValuesAt<spacedim> function);

  /// Flag the cells for the next refinement, and return whether there are any. This is collective.
  bool flag(const dealii::Mapping<dim, spacedim> &mapping);

private:
  dealii::Triangulation<dim, spacedim> &triangulation;
  const Communicator comm;
  const unsigned int degree;
  const int max_level;
  const ValuesAt<spacedim> function;

  /// The range of each component over the whole mesh, of which the errors below are fractions.
  std::vector<double> ranges;
  /// The cells that were flagged last, on all ranks, with the error that their children may have.
  std::map<dealii::CellId, double> flagged;
};
} // namespace lirk::internal
