#pragma once

// Every switch on deal.II's version is here. Only the branches for 9.4 have been compiled.
#include <deal.II/base/config.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/numerics/solution_transfer.h>
#if !DEAL_II_VERSION_GTE(9, 7, 0)
#include <deal.II/distributed/solution_transfer.h>
#endif

namespace lirk::internal::compat
{
template <int dim, int spacedim>
MPI_Comm communicator_of(const dealii::Triangulation<dim, spacedim> &triangulation)
{
#if DEAL_II_VERSION_GTE(9, 7, 0)
  return triangulation.get_mpi_communicator();
#else
  return triangulation.get_communicator();
#endif
}

/// Have a flagged tetrahedron cut from the middle of the edge between its vertices 0 and @p vertex.
/// Before 9.6 there is no choice: that vertex is 2.
template <typename Cell>
void choose_diagonal([[maybe_unused]] const Cell &cell, [[maybe_unused]] const unsigned int vertex)
{
#if DEAL_II_VERSION_GTE(9, 6, 0)
  using Choice = dealii::IsotropicRefinementChoice;
  const Choice choices[] = {Choice::cut_tet_49, Choice::cut_tet_68, Choice::cut_tet_57};
  cell->set_refine_choice(static_cast<std::uint8_t>(choices[vertex - 1]));
#endif
}

inline void reinit(dealii::AffineConstraints<double> &constraints,
                   [[maybe_unused]] const dealii::IndexSet &owned, const dealii::IndexSet &relevant)
{
  constraints.clear();
#if DEAL_II_VERSION_GTE(9, 6, 0)
  constraints.reinit(owned, relevant);
#else
  constraints.reinit(relevant);
#endif
}

/// The arguments that a mesh generator has gained since deal.II 9.4, with their defaults.
inline std::string later_arguments(const std::string &generator)
{
  return generator == "cylinder_shell" && DEAL_II_VERSION_GTE(9, 6, 0) ? " : false" : "";
}

template <int dim>
#if DEAL_II_VERSION_GTE(9, 8, 0)
using MappingSupportPoints = boost::container::small_vector<dealii::Point<dim>, 200>;
#else
using MappingSupportPoints = std::vector<dealii::Point<dim>>;
#endif

template <int dim, typename Vector>
#if DEAL_II_VERSION_GTE(9, 7, 0)
using DistributedTransfer = dealii::SolutionTransfer<dim, Vector>;
#else
using DistributedTransfer = dealii::parallel::distributed::SolutionTransfer<dim, Vector>;
#endif

template <int dim, typename Vector>
void interpolate(dealii::SolutionTransfer<dim, Vector> &transfer,
                 [[maybe_unused]] const std::vector<Vector> &before, std::vector<Vector> &after)
{
#if DEAL_II_VERSION_GTE(9, 7, 0)
  transfer.interpolate(after);
#else
  transfer.interpolate(before, after);
#endif
}
} // namespace lirk::internal::compat
