#pragma once

#include "checkpoint/format.h"

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_values.h>

#include <map>
#include <memory>

// deal.II's cells and elements, as a checkpoint describes them.
namespace lirk::internal
{
template <int dim>
Place place_of(const dealii::Point<dim> &point)
{
  Place place{};
  for (unsigned int d = 0; d < dim; ++d)
    place[d] = point[d];
  return place;
}

template <typename Cell>
void copy_corners(const Cell &cell, StoredCell &stored)
{
  stored.corners.resize(cell->n_vertices());
  for (unsigned int v = 0; v < stored.corners.size(); ++v)
    stored.corners[v] = place_of(cell->vertex(v));
}

template <typename Cell>
bool is_tetrahedron(const Cell &cell)
{
  return cell->reference_cell() == dealii::ReferenceCells::Tetrahedron;
}

/// StoredCell::diagonal of a refined cell.
template <typename Cell>
unsigned int diagonal_of(const Cell &cell)
{
  if constexpr (Cell::AccessorType::dimension == 3)
    if (is_tetrahedron(cell)) {
      // An end of the diagonal belongs to six children, and the middle of another edge to four.
      std::map<unsigned int, unsigned int> n_children, corners;
      for (unsigned int v = 0; v < 4; ++v) {
        corners[cell->vertex_index(v)] = v;
        for (unsigned int child = 0; child < 8; ++child)
          ++n_children[cell->child(child)->vertex_index(v)];
      }
      for (unsigned int l = 0; l < 6; ++l)
        for (unsigned int end = 0; end < 2; ++end)
          if (const auto edge = cell->line(l); n_children[edge->child(0)->vertex_index(end)] == 6)
            return corners[edge->vertex_index(0)] ^ corners[edge->vertex_index(1)];
    }
  return 0;
}

/// The elements of a DoFHandler, and the places of their nodes on its active cells.
template <int dim, int spacedim>
class CellDescriber
{
public:
  CellDescriber(const dealii::DoFHandler<dim, spacedim> &dof_handler,
                const dealii::Mapping<dim, spacedim> &mapping)
  {
    const auto &collection = dof_handler.get_fe_collection();
    mapped.resize(collection.size());
    for (unsigned int e = 0; e < collection.size(); ++e) {
      const auto &fe = collection[e];
      StoredElement &element = elements.emplace_back();
      element.name = fe.get_name();
      for (unsigned int i = 0; i < fe.n_dofs_per_cell(); ++i) {
        element.components.push_back(fe.system_to_component_index(i).first);
        element.unit_places.push_back(place_of(fe.get_unit_support_points()[i]));
      }
      if (fe.n_dofs_per_cell() > 0)
        mapped[e] = std::make_unique<dealii::FEValues<dim, spacedim>>(
            mapping, fe, dealii::Quadrature<dim>(fe.get_unit_support_points()),
            dealii::update_quadrature_points);
    }
  }

  /// Set all of @p stored but its values, and get the `indices` of the nodes.
  void describe(const typename dealii::DoFHandler<dim, spacedim>::active_cell_iterator &cell,
                StoredCell &stored)
  {
    copy_corners(cell, stored);
    stored.diagonal = 0;
    stored.element = cell->active_fe_index();
    stored.nodes.clear();
    indices.resize(elements[stored.element].components.size());
    if (const auto &values = mapped[stored.element]) {
      values->reinit(typename dealii::Triangulation<dim, spacedim>::cell_iterator(cell));
      for (const auto &point : values->get_quadrature_points())
        stored.nodes.push_back(place_of(point));
      cell->get_dof_indices(indices);
    }
  }

  std::vector<StoredElement> elements;
  std::vector<dealii::types::global_dof_index> indices;

private:
  std::vector<std::unique_ptr<dealii::FEValues<dim, spacedim>>> mapped;
};
} // namespace lirk::internal
