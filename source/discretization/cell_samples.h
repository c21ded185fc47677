#pragma once

#include "algebra/partition.h"
#include "algebra/sparse_rows.h"
#include "fem/weighted_mass.h"
#include "model/formula.h"

namespace lirk::internal
{
/// The same reference points on some cells or faces of this rank, in a form that needs no deal.II.
struct CellSamples {
  unsigned int dim = 0, degree = 0, n_functions = 0, n_points = 0, n_components = 1;
  bool simplices = false;
  /// shapes[q * n_functions + i]. On cubes, the functions are in lexicographic order.
  std::vector<double> shapes;
  /// The same, as a tensor power where they are one.
  ShapeTable table;
  /// Cell after cell: its level and region, the local rows of each component, its weights and the
  /// coordinates of its points.
  std::vector<int> levels, regions;
  std::vector<unsigned int> rows;
  std::vector<double> weights, points;

  std::size_t n_cells() const { return levels.size(); }

  const unsigned int *rows_of(const std::size_t cell, const unsigned int component) const
  {
    return &rows[(cell * n_components + component) * n_functions];
  }

  Complex value(const Fields<Complex> &u, const std::size_t cell, const unsigned int q,
                const unsigned int component) const
  {
    const unsigned int *own = rows_of(cell, component);
    Complex sum = 0;
    for (unsigned int i = 0; i < n_functions; ++i)
      sum += shapes[q * n_functions + i] * u.data()[own[i]];
    return sum;
  }

  /// The arguments of a formula at @p n points from @p first on, with a buffer for their regions.
  Formula::Arguments arguments(const std::size_t first, const std::size_t n, double *buffer) const
  {
    for (std::size_t i = 0, cell = first / n_points; i < n; ++cell) {
      const std::size_t end = std::min(n, (cell + 1) * n_points - first);
      std::fill(buffer + i, buffer + end, regions[cell]);
      i = end;
    }
    return {points.empty() ? nullptr : &points[first * dim], dim, 0, {buffer, 1}};
  }
};

/// A finite element space, as measurements and output files see it.
class Sampler
{
public:
  enum class Points {
    /// The quadrature of the matrices.
    assembly,
    /// A finer one, since errors can be smallest at those points.
    error,
    /// Equidistant points, one for each shape function and in their order.
    output
  };

  virtual ~Sampler() = default;

  virtual CellSamples sample(const Partition &partition, Points points,
                             bool with_coordinates) const = 0;
  /// The faces of a boundary, in groups that have the same shape values.
  virtual std::vector<CellSamples> sample_wall(const Partition &partition,
                                               dealii::types::boundary_id id) const = 0;
  /// Whether any cell of the whole mesh has a material id other than 0.
  virtual bool has_regions() const = 0;
  /// If so, the highest of the cells at each owned row.
  virtual std::vector<double> row_regions(const Partition &partition) const = 0;
  /// The matrix of x ∂_y − y ∂_x for a component, from the cells of this rank alone, on all local
  /// rows.
  virtual SparseRows rotation_form(const Partition &partition, unsigned int component) const = 0;
};
} // namespace lirk::internal
