#pragma once

#include "algebra/linear_part.h"
#include "base/compat.h"
#include "base/message.h"
#include "checkpoint/describer.h"
#include "checkpoint/version_1.h"

#include <deal.II/grid/cell_id.h>

// Version 1 names a cell by deal.II's numbers, so its values have a place only on a mesh that is
// refined and numbered as the writer's was.
namespace lirk::internal
{
/// How deal.II cut all tetrahedra before it could choose.
constexpr unsigned int fixed_diagonal = 2;

inline CellPath path_of(const dealii::CellId &id)
{
  const auto children = id.get_child_indices();
  return {id.get_coarse_cell_id(), std::string(children.begin(), children.end())};
}

template <int dim, int spacedim>
bool has_geometry_of(const Version1 &file, const dealii::Triangulation<dim, spacedim> &mesh)
{
  std::array<double, 3> now{};
  unsigned long long key = 0;
  for (const auto &cell : mesh.cell_iterators_on_level(0)) {
    now[0] += 1;
    for (const unsigned int v : cell->vertex_indices())
      for (unsigned int d = 0; d < dim; ++d) {
        now[1] += noise(++key) * cell->vertex(v)[d];
        now[2] += std::abs(cell->vertex(v)[d]);
      }
  }
  const auto &then = file.geometry;
  return now[0] == then[0] && std::abs(now[1] - then[1]) <= 1e-13 * now[2] &&
         std::abs(now[2] - then[2]) <= 1e-11 * now[2];
}

/// Collective on the mesh.
template <int dim, int spacedim>
void refine_as_in(const Version1 &file, dealii::Triangulation<dim, spacedim> &mesh)
{
  const Communicator comm(compat::communicator_of(mesh));
  while (mesh.n_global_active_cells() < file.header.n_cells) {
    bool refines = false;
    for (const auto &cell : mesh.active_cell_iterators())
      if (!cell->is_artificial() && file.is_refined(path_of(cell->id()))) {
        cell->set_refine_flag();
        if (is_tetrahedron(cell) && file.has_fixed_diagonals())
          compat::choose_diagonal(cell, fixed_diagonal);
        refines = true;
      }
    if (!comm.any(refines))
      break;
    mesh.execute_coarsening_and_refinement();
  }
}

/// Call visit(cell, values) for the cells of this rank, or throw ExcInvalidInput where it is not
/// sure that the values belong there. This is not collective.
template <int dim, int spacedim, typename Visitor>
void visit_cells_of(const Version1 &file, const std::string &path,
                    const dealii::DoFHandler<dim, spacedim> &dof_handler, const Visitor &visit)
{
  const std::string &library = file.header.library;
  for (const auto &cell : dof_handler.cell_iterators())
    if (cell->has_children() && is_tetrahedron(cell) &&
        (file.has_fixed_diagonals() ? diagonal_of(cell) != fixed_diagonal
                                    : library != "deal.II " DEAL_II_PACKAGE_VERSION))
      throw ExcInvalidInput(
          text("The checkpoint '", path, "' has format version 1 and tetrahedra as ", library,
               " refines them, but this mesh may be cut along other diagonals. Go on from it with ",
               library, " until a checkpoint of version 2 is written."));

  // Neighbours both store the nodes that they share, which shows any difference in numbering.
  const std::size_t width = file.header.values_per_node();
  std::unordered_map<GlobalIndex, std::size_t> seen;
  std::vector<GlobalIndex> indices(file.dofs_per_cell);
  std::vector<double> values;
  for (const auto &cell : dof_handler.active_cell_iterators())
    if (cell->is_locally_owned()) {
      if (cell->get_fe().n_dofs_per_cell() != indices.size() ||
          !file.read_cell(path_of(cell->id()), values))
        throw ExcInvalidInput(text("The mesh is not refined as in the checkpoint '", path, "'."));
      cell->get_dof_indices(indices);
      for (std::size_t i = 0; i < indices.size(); ++i) {
        const std::size_t hash = std::hash<std::string_view>()(
            {reinterpret_cast<const char *>(&values[i * width]), width * sizeof(double)});
        if (seen.emplace(indices[i], hash).first->second != hash)
          throw ExcInvalidInput(text("The checkpoint '", path, "' has format version 1, and ",
                                     library, " numbered its mesh otherwise: neighbouring cells ",
                                     "disagree about a node that they share."));
      }
      visit(cell, values);
    }
}
} // namespace lirk::internal
