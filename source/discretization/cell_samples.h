#pragma once

#include "algebra/partition.h"
#include "algebra/sparse_rows.h"

namespace lirk::internal
{
/// The same reference points on all cells of this rank, in a form that needs no deal.II.
struct CellSamples {
  unsigned int dim = 0, degree = 0, n_functions = 0, n_points = 0;
  bool simplices = false;
  /// shapes[q * n_functions + i]. On cubes, the functions are in lexicographic order.
  std::vector<double> shapes;
  /// Cell after cell: its level, its local rows, its weights and the coordinates of its points.
  std::vector<int> levels;
  std::vector<unsigned int> rows;
  std::vector<double> weights, points;

  std::size_t n_cells() const { return levels.size(); }

  Complex value(const Fields<Complex> &u, const std::size_t cell, const unsigned int q) const
  {
    Complex sum = 0;
    for (unsigned int i = 0; i < n_functions; ++i)
      sum += shapes[q * n_functions + i] * u.data()[rows[cell * n_functions + i]];
    return sum;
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
  /// The matrix of x ∂_y − y ∂_x from the cells of this rank alone, on all local rows.
  virtual SparseRows rotation_form(const Partition &partition) const = 0;
};
} // namespace lirk::internal
