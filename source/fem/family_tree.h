#pragma once

#include "algebra/ancestry.h"
#include "algebra/partition.h"

#include <map>

namespace lirk::internal
{
/// The owned cells of a mesh of hypercubes and all their ancestors, with the unknowns at their
/// vertices. Each component has a tree of its own.
class FamilyTree
{
public:
  /// The coarse cell, and the choices of children that lead from it to a cell.
  struct Path {
    unsigned long long root;
    std::vector<unsigned char> children;
  };

  /// @p nodes are those of an edge. Unknowns between the vertices get parents if @p within_cells.
  FamilyTree(const Partition &partition, unsigned int dim, unsigned int n_components,
             std::vector<double> nodes, bool within_cells);

  /// Add an owned cell, with the local rows of one component after the other.
  void add(const Path &path, const std::vector<unsigned int> &rows);

  /// This is collective.
  Ancestry finish();

private:
  static constexpr unsigned int unknown = ~0U;
  /// The root with the component, and the choices after a leading 1.
  using Key = std::array<unsigned long long, 2>;
  using Vertices = std::array<unsigned int, 8>;

  /// An unknown lies in the cell with these vertices, at a place of `nodes` or else of 0, 1/2, 1.
  struct Birth {
    const Vertices *cell = nullptr;
    std::array<unsigned char, 3> place{};
  };

  Vertices &vertices_of(const Key &key);
  void complete_shared_cells();

  const Partition &partition;
  const unsigned int dim, n_components;
  const std::vector<double> nodes;
  const bool within_cells;
  std::map<Key, Vertices> cells;
  std::vector<Birth> births;
  Ancestry result;
};
} // namespace lirk::internal
