#pragma once

#include "mesh/mesh_cells.h"

namespace lirk::internal
{
/// The quadratic map from the reference cell onto a cell, through the mesh's midpoints.
class QuadraticCell
{
public:
  using Vector = CoarseMesh::Vertex;

  QuadraticCell(const CoarseMesh &mesh, const CoarseMesh::Cell &cell);

  bool is_curved() const { return terms.size() > n_corners; }
  /// Whether the Jacobian fails to be positive at some point of a lattice.
  bool is_folded() const;

  Vector position(const Vector &reference) const;
  /// The inverse, for a point of the cell.
  Vector reference(const Vector &position) const;

private:
  /// A shape function that is 1 in the middle of some corners, which are the bits of `part`.
  struct Term {
    unsigned int part;
    Vector weight;
  };

  /// The position relative to the first vertex, and then its derivative in each direction.
  std::array<Vector, 4> evaluate(const Vector &reference) const;
  Vector middle_of(unsigned int part) const;
  Vector nearest_inside(Vector reference) const;

  unsigned int dim, n_corners;
  bool is_simplex;
  Vector origin;
  std::vector<Term> terms;
};

/// Whether @p point is further than rounding explains from the mean of the vertices in @p key.
bool is_off_centre(const CoarseMesh &mesh, const CoarseMesh::Cell &key,
                   const CoarseMesh::Vertex &point);

/// Remove the midpoints of the cells that fold over, and return the number of these.
std::size_t straighten_folded_cells(CoarseMesh &mesh);
} // namespace lirk::internal
