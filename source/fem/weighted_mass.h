#pragma once

#include "algebra/cell_schedule.h"
#include "algebra/shape_table.h"

#include <functional>
#include <map>
#include <vector>

namespace lirk::internal
{
template <typename Number>
using VisitEntry = std::function<void(unsigned int row, unsigned int column, Number value)>;

/// Integrals over some cells against the shape functions of one component. Above all it applies
/// W(γ), cell by cell and to all stages at once, without storing it.
class WeightedMass
{
public:
  /// Each cell has its local rows in the order of the table, and its quadrature weights.
  WeightedMass(ShapeTable table, std::vector<unsigned int> rows, std::vector<double> weights,
               std::size_t n_local_rows);

  template <typename Number>
  void add_product(const Fields<Number> &gamma, const Fields<Number> &u,
                   Fields<Number> &result) const;

  /// The quadrature points of all cells.
  std::size_t n_points() const { return weights.size(); }

  /// Write the rows of @p width doubles that @p u has at the points, each @p stride after the last.
  void evaluate(const double *u, unsigned int width, double *values, std::size_t stride) const;
  /// Add the integrals of such @p values against the shape functions to @p result.
  void integrate(const double *values, std::size_t stride, unsigned int width,
                 double *result) const;

  /// The entries ∫ a φ_i ψ_j, with the shape functions ψ of another component on the same cells.
  /// The values of a at the points lie @p stride apart.
  template <typename Number>
  void visit_entries(const WeightedMass &trial, const Number *a, std::size_t stride,
                     const VisitEntry<Number> &visit) const;

  /// Call visit(rows, shares) for each cell, with its volume shared out in proportion to ∫ φ_i².
  void share_volumes(
      const std::function<void(const unsigned int *, const std::vector<double> &)> &visit) const;

private:
  template <typename Number, unsigned int w>
  void add_cells(const std::vector<unsigned int> &cells, const double *gamma, const double *u,
                 double *result, double *buffers) const;

  ShapeTable table, transposed;
  unsigned int n_cell_rows, n_cell_points;
  bool is_on_nodes;
  std::vector<unsigned int> rows;
  std::vector<double> weights;

  CellSchedule schedule;
  std::size_t buffer_size;
  mutable std::vector<double> scratch;
};

/// The cells of this rank that have one element. A component without shape functions is left out.
struct CellBlock {
  std::size_t n_points;
  std::map<unsigned int, WeightedMass> components;
};
} // namespace lirk::internal
