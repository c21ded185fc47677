#pragma once

#include "algebra/cell_schedule.h"
#include "algebra/lagrange.h"
#include "algebra/line_matrix.h"
#include "algebra/place.h"

#include <memory>

namespace lirk::internal
{
/// The unknowns of a continuous tensor-product element on the cells of this rank. A system has each
/// cell once for each component.
struct CellSpace {
  /// Lumping integrates on the nodes. Otherwise there are as many Gauss points.
  CellSpace(unsigned int dim, LineBasis basis, bool lumped);

  std::size_t n_cells() const { return rows.size() / n_points; }
  /// The index along the direction @p d of a node or a point of a cell.
  unsigned int index_along(unsigned int point, unsigned int d) const;

  unsigned int dim, n_components = 1;
  LineBasis basis;
  bool lumped;
  /// The quadrature on an edge, and the number of points or of nodes in a cell.
  std::vector<double> points, weights;
  unsigned int n_points = 1;
  /// The weights of all points on the reference cell.
  std::vector<double> point_weights;
  /// The local rows of one cell after the other, in lexicographic order.
  std::vector<unsigned int> rows;
  CellSchedule schedule;
};

/// A cell whose edges follow the coordinate axes.
struct Brick {
  /// Its first vertex, and for each of its own directions the axis and the signed length.
  Place corner;
  std::array<unsigned int, 3> axes;
  std::array<double, 3> lengths;
};

/**
 * What M = m and K = div(a grad) + c + ω (x ∂_y − y ∂_x) need at the quadrature points of a
 * CellSpace. A coefficient has one value for each cell or for each point.
 */
template <typename Real>
struct CellTerms {
  using Values = std::vector<std::complex<Real>>;

  /// The numbers of a point in `metrics`.
  unsigned int n_metrics() const { return 1 + space->dim * (space->dim + 1) / 2; }
  const Real *metrics_of(const std::size_t cell) const
  {
    return &metrics[std::size_t(shapes[cell]) * space->n_points * n_metrics()];
  }
  bool is_uniform(const Values &values) const { return values.size() == space->n_cells(); }
  std::complex<Real> at(const Values &values, const std::size_t cell, const unsigned int q) const
  {
    return values[is_uniform(values) ? cell : cell * space->n_points + q];
  }
  /// The first value of a cell, and the step from one point to the next.
  std::pair<const std::complex<Real> *, std::size_t> of_cell(const Values &values,
                                                             const std::size_t cell) const
  {
    const std::size_t step = is_uniform(values) ? 0 : 1;
    return {&values[step > 0 ? cell * space->n_points : cell], step};
  }

  std::shared_ptr<const CellSpace> space;
  /// Cells of one shape share their metrics: for each point its weight w, and then w J⁻¹ J⁻ᵀ as
  /// xx, xy, yy, xz, yz, zz.
  std::vector<unsigned int> shapes;
  std::vector<Real> metrics;
  /// For each shape, whether its J is constant and diagonal.
  std::vector<bool> is_rectangular;
  /// a, c and m, which is real.
  Values diffusions, rates, capacities;
  /// ω, and with it w J⁻¹ (−y, x) / 2 at each point.
  Complex rotation = 0;
  std::vector<Real> velocities;

  /// One for each cell if all are bricks, and by which fraction they miss that form.
  std::vector<Brick> bricks;
  double warp = 0;
};

/// The same terms without rotation, in single precision: M over @p mass_unit, and K over that and
/// @p rate_unit.
CellTerms<float> in_single_precision(const CellTerms<double> &terms, double mass_unit,
                                     double rate_unit);

/// The terms without rotation on a @p space of lower degree. Its points get weighted means of the
/// values around them, so a positive coefficient stays so.
CellTerms<double> on_lower_degree(const CellTerms<double> &terms,
                                  std::shared_ptr<const CellSpace> space);

/// The terms with W(γ) added to K, for @p gamma on all local rows.
CellTerms<double> with_multiplier(CellTerms<double> terms, const std::vector<Complex> &gamma);
} // namespace lirk::internal
