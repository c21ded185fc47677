#include "mesh/curved_cells.h"

#include "base/compat.h"
#include "mesh/quadratic_cell.h"

#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/mapping_fe.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/manifold.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

namespace lirk::internal
{
namespace
{
/// The chart of one coarse cell. Neighbours agree on what they share, so either one can serve
/// there.
template <int dim>
class CellManifold final : public dealii::ChartManifold<dim, dim, dim>
{
public:
  explicit CellManifold(QuadraticCell cell) : cell(std::move(cell)) {}

  std::unique_ptr<dealii::Manifold<dim, dim>> clone() const override
  {
    return std::make_unique<CellManifold>(cell);
  }

  dealii::Point<dim> pull_back(const dealii::Point<dim> &point) const override
  {
    return apply(&QuadraticCell::reference, point);
  }

  dealii::Point<dim> push_forward(const dealii::Point<dim> &point) const override
  {
    return apply(&QuadraticCell::position, point);
  }

private:
  template <typename Map>
  dealii::Point<dim> apply(const Map map, dealii::Point<dim> point) const
  {
    QuadraticCell::Vector x{};
    for (unsigned int d = 0; d < dim; ++d)
      x[d] = point[d];
    x = (cell.*map)(x);
    for (unsigned int d = 0; d < dim; ++d)
      point[d] = x[d];
    return point;
  }

  const QuadraticCell cell;
};

/// MappingFE itself wants one manifold for a cell and all its faces and edges.
template <int dim>
class QuadraticSimplexMapping final : public dealii::MappingFE<dim>
{
public:
  QuadraticSimplexMapping() : dealii::MappingFE<dim>(dealii::FE_SimplexP<dim>(2)) {}

  std::unique_ptr<dealii::Mapping<dim>> clone() const override
  {
    return std::make_unique<QuadraticSimplexMapping>();
  }

protected:
  compat::MappingSupportPoints<dim> compute_mapping_support_points(
      const typename dealii::Triangulation<dim>::cell_iterator &cell) const override
  {
    compat::MappingSupportPoints<dim> points;
    for (const unsigned int v : cell->vertex_indices())
      points.push_back(cell->vertex(v));
    for (const unsigned int l : cell->line_indices())
      points.push_back(cell->line(l)->center(true));
    return points;
  }
};
} // namespace

template <int dim>
bool attach_curved_cells(const CoarseMesh &mesh, dealii::Triangulation<dim> &triangulation)
{
  dealii::types::manifold_id n_curved = 0;
  if constexpr (dim > 1)
    if (!mesh.midpoints.empty())
      for (const auto &cell : triangulation.active_cell_iterators())
        if (QuadraticCell map(mesh, mesh.cells[cell->index()]); map.is_curved()) {
          cell->set_manifold_id(n_curved);
          for (const unsigned int f : cell->face_indices())
            cell->face(f)->set_manifold_id(n_curved);
          for (const unsigned int l : cell->line_indices())
            cell->line(l)->set_manifold_id(n_curved);
          triangulation.set_manifold(n_curved++, CellManifold<dim>(std::move(map)));
        }
  return n_curved > 0;
}

template <int dim>
std::unique_ptr<dealii::Mapping<dim>> make_mapping([[maybe_unused]] const bool simplices,
                                                   const unsigned int degree)
{
  if constexpr (dim > 1) {
    if (simplices && degree > 1)
      return std::make_unique<QuadraticSimplexMapping<dim>>();
    if (simplices)
      return std::make_unique<dealii::MappingFE<dim>>(dealii::FE_SimplexP<dim>(1));
  }
  return std::make_unique<dealii::MappingQ<dim>>(degree);
}

template bool attach_curved_cells(const CoarseMesh &, dealii::Triangulation<1> &);
template bool attach_curved_cells(const CoarseMesh &, dealii::Triangulation<2> &);
template bool attach_curved_cells(const CoarseMesh &, dealii::Triangulation<3> &);
template std::unique_ptr<dealii::Mapping<1>> make_mapping<1>(bool, unsigned int);
template std::unique_ptr<dealii::Mapping<2>> make_mapping<2>(bool, unsigned int);
template std::unique_ptr<dealii::Mapping<3>> make_mapping<3>(bool, unsigned int);
} // namespace lirk::internal
