#pragma once

#include "base/compat.h"
#include "base/message.h"
#include "checkpoint/describer.h"
#include "checkpoint/matching.h"
#include "checkpoint/reader.h"

#include <unordered_set>

// From a checkpoint of version 2 to deal.II's mesh and unknowns. Cells and nodes are found by their
// places, so no number of deal.II's plays a part.
namespace lirk::internal
{
/// Whether this rank speaks for a cell of any level, as exactly one rank does.
template <typename Cell>
bool speaks_for(Cell cell)
{
  while (cell->has_children())
    cell = cell->child(0);
  return cell->is_locally_owned();
}

/// CheckpointHeader::geometry. Collective on the mesh.
template <int dim, int spacedim>
std::array<double, 4> geometry_of(const dealii::Triangulation<dim, spacedim> &mesh)
{
  std::array<double, 4> sums{};
  for (const auto &cell : mesh.cell_iterators_on_level(0))
    if (speaks_for(cell)) {
      sums[0] += 1;
      for (const unsigned int v : cell->vertex_indices()) {
        const auto [x, y, z] = place_of(cell->vertex(v));
        sums[1] += std::abs(x) + std::abs(y) + std::abs(z);
        sums[2] += x + 0.7 * y + 0.3 * z;
        sums[3] += std::sqrt(x * x + y * y + z * z);
      }
    }
  Communicator(compat::communicator_of(mesh)).sum(sums.data(), sums.size());
  return sums;
}

template <int dim, int spacedim>
bool has_geometry_of(const CheckpointHeader &header,
                     const dealii::Triangulation<dim, spacedim> &mesh)
{
  const auto now = geometry_of(mesh), then = header.geometry;
  return now[0] == then[0] &&
         distance_between({now[1], now[2], now[3]}, {then[1], then[2], then[3]}) <= 1e-9 * now[1];
}

/// Call visit(cell, stored, order) for each of the @p cells that the file has, with the order of
/// match_corners().
template <typename Cell, typename Visitor>
void visit_matches(const CheckpointReader &file, const StoredBlock::Kind kind,
                   const std::vector<Cell> &cells, const Visitor &visit)
{
  StoredCell own;
  std::vector<Place> centres;
  centres.reserve(cells.size());
  for (const Cell &cell : cells) {
    copy_corners(cell, own);
    centres.push_back(mean_of(own.corners));
  }
  std::array<unsigned int, 8> order{};
  file.visit_cells_at(centres, kind, 1e-5, [&](const std::size_t c, const StoredCell &stored) {
    copy_corners(cells[c], own);
    if (match_corners(own, stored, order))
      visit(c, stored, order);
  });
}

/// Collective on the mesh.
template <int dim, int spacedim>
void refine_as_in(const CheckpointReader &file, dealii::Triangulation<dim, spacedim> &mesh)
{
  const CheckpointHeader &header = file.header();
  const Communicator comm(compat::communicator_of(mesh));
  const int finest = static_cast<int>(header.n_levels) - 1;
  const bool is_uniform = std::ldexp(header.geometry[0], dim * finest) == header.n_cells;
  while (mesh.n_global_active_cells() < header.n_cells) {
    bool refines = false;
    std::vector<typename dealii::Triangulation<dim, spacedim>::active_cell_iterator> cells;
    for (const auto &cell : mesh.active_cell_iterators())
      if (!cell->is_artificial() && cell->level() < finest) {
        // Where deal.II cannot cut tetrahedra as the writer did, the inner ones are not in the
        // file.
        if (is_uniform) {
          cell->set_refine_flag();
          refines = true;
        }
        if (!is_uniform || is_tetrahedron(cell))
          cells.push_back(cell);
      }
    comm.together<ExcFileFailed>([&] {
      visit_matches(file, StoredBlock::refined, cells,
                    [&](const std::size_t c, const StoredCell &stored, const auto &order) {
                      cells[c]->set_refine_flag();
                      refines = true;
                      for (unsigned int v = 1; v < 4 && is_tetrahedron(cells[c]); ++v)
                        if ((order[0] ^ order[v]) == stored.diagonal)
                          compat::choose_diagonal(cells[c], v);
                    });
    });
    if (!comm.any(refines))
      break;
    mesh.execute_coarsening_and_refinement();
  }
}

/// Finds the stored values of the nodes on the cells of this rank. Nothing here is collective.
template <int dim, int spacedim>
class NodeFinder
{
public:
  /// Gets an unknown and the values of all its fields.
  using Receiver = std::function<void(dealii::types::global_dof_index, const double *)>;

  NodeFinder(const CheckpointReader &file, const dealii::DoFHandler<dim, spacedim> &dof_handler,
             const dealii::Mapping<dim, spacedim> &mapping, Receiver receive)
      : file(file), header(file.header()), dof_handler(dof_handler),
        describer(dof_handler, mapping), receive(std::move(receive))
  {
  }

  /// Throws ExcInvalidInput unless each node was stored at the place that it has now.
  void find_all()
  {
    std::vector<Cell> cells, left;
    for (const auto &cell : dof_handler.active_cell_iterators())
      if (cell->is_locally_owned())
        cells.push_back(cell);
    std::vector<bool> is_found(cells.size());
    visit_matches(file, StoredBlock::active, cells,
                  [&](const std::size_t c, const StoredCell &stored, const auto &) {
                    take_cell(cells[c], stored);
                    is_found[c] = true;
                  });
    for (std::size_t c = 0; c < cells.size(); ++c)
      if (!is_found[c])
        left.push_back(cells[c]);
    take_single_nodes(left);
  }

private:
  using Cell = typename dealii::DoFHandler<dim, spacedim>::active_cell_iterator;

  [[noreturn]] void refuse(const Place &place, const std::string &cause) const
  {
    throw ExcInvalidInput(text("The checkpoint '", file.path, "' does not fit the mesh at ",
                               place_text(place, spacedim), ": ", cause, "."));
  }

  void take_cell(const Cell &cell, const StoredCell &stored)
  {
    describer.describe(cell, own);
    const StoredElement &now = describer.elements[own.element],
                        &then = header.elements[stored.element];
    if (now.name != then.name)
      refuse(mean_of(own.corners), text("it has the element ", then.name, ", not ", now.name));
    const double tolerance = tolerance_within(own.corners);
    for (std::size_t i = 0; i < own.nodes.size(); ++i) {
      const std::size_t j = find_node(stored, then, own.nodes[i], now.components[i], tolerance, i);
      if (j == stored.nodes.size())
        refuse(own.nodes[i], "it has no node there, so its mapping or its manifold was another");
      receive(describer.indices[i], &stored.values[j * header.values_per_node()]);
    }
  }

  /// Tetrahedra that are cut along other diagonals still have the same nodes, if they are flat.
  void take_single_nodes(const std::vector<Cell> &cells)
  {
    struct Wanted {
      dealii::types::global_dof_index index;
      unsigned int component;
      double tolerance, first_value;
      bool is_found;
    };
    std::vector<Wanted> wanted;
    std::vector<Place> places;
    std::unordered_set<dealii::types::global_dof_index> listed;
    for (const Cell &cell : cells) {
      describer.describe(cell, own);
      if (!is_tetrahedron(cell) || cell->level() == 0 || header.elements.size() > 1)
        refuse(mean_of(own.corners), "the mesh is not refined as the saved one was");
      for (std::size_t i = 0; i < own.nodes.size(); ++i)
        if (listed.insert(describer.indices[i]).second) {
          wanted.push_back({describer.indices[i], describer.elements[0].components[i],
                            tolerance_within(own.corners), 0, false});
          places.push_back(own.nodes[i]);
        }
    }
    const std::string cause = text("its tetrahedra are cut as ", header.library,
                                   " cut them, which this deal.II cannot repeat, and it has ");
    file.visit_cells_at(places, StoredBlock::active, 1e-5, [&](std::size_t i, const auto &stored) {
      Wanted &node = wanted[i];
      const std::size_t j =
          find_node(stored, header.elements[0], places[i], node.component, node.tolerance, 0);
      if (j == stored.nodes.size())
        return;
      const double *values = &stored.values[j * header.values_per_node()];
      if (node.is_found && node.first_value != values[0])
        refuse(places[i], cause + "several values there");
      node.is_found = true;
      node.first_value = values[0];
      receive(node.index, values);
    });
    for (std::size_t i = 0; i < wanted.size(); ++i)
      if (!wanted[i].is_found)
        refuse(places[i], cause + "no node there");
  }

  const CheckpointReader &file;
  const CheckpointHeader &header;
  const dealii::DoFHandler<dim, spacedim> &dof_handler;
  CellDescriber<dim, spacedim> describer;
  const Receiver receive;
  StoredCell own;
};
} // namespace lirk::internal
