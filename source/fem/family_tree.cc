#include "fem/family_tree.h"

namespace lirk::internal
{
FamilyTree::FamilyTree(const Partition &partition, const unsigned int dim,
                       const unsigned int n_components, std::vector<double> nodes,
                       const bool within_cells)
    : partition(partition), dim(dim), n_components(n_components), nodes(std::move(nodes)),
      within_cells(within_cells), births(partition.n_owned())
{
  result.generations.assign(births.size(), Ancestry::within_cells);
}

FamilyTree::Vertices &FamilyTree::vertices_of(const Key &key)
{
  Vertices none;
  none.fill(unknown);
  return cells.try_emplace(key, none).first->second;
}

void FamilyTree::add(const Path &path, const std::vector<unsigned int> &all_rows)
{
  const unsigned int n = nodes.size(), n_rows = all_rows.size() / n_components;
  // GCC 14 cannot see that there are at most three directions, and would warn.
  const unsigned int n_places = std::min(dim, 3U);
  const bool has_inner_nodes = within_cells && n > 2;
  for (unsigned int c = 0; c < n_components; ++c) {
    const unsigned int *const rows = &all_rows[c * n_rows];
    // The ancestors by level, and the cell itself.
    std::vector<Key> keys = {{path.root * n_components + c, 1}};
    for (const unsigned int child : path.children)
      keys.push_back({keys[0][0], keys.back()[1] << dim | child});

    for (unsigned int v = 0; v < 1U << dim; ++v) {
      unsigned int node = 0;
      for (unsigned int d = dim; d-- > 0;)
        node = node * n + (v >> d & 1) * (n - 1);
      const unsigned int row = rows[node];
      if (has_inner_nodes)
        vertices_of(keys.back())[v] = partition.to_global(row);
      // The child v has the vertex v of its parent.
      unsigned int level = path.children.size();
      for (; level > 0 && path.children[level - 1] == v; --level)
        vertices_of(keys[level - 1])[v] = partition.to_global(row);
      if (row >= births.size() || result.generations[row] != Ancestry::within_cells)
        continue;
      result.generations[row] = level;
      for (unsigned int d = 0; level > 0 && d < n_places; ++d)
        births[row].place[d] = (path.children[level - 1] >> d & 1) + (v >> d & 1);
      births[row].cell = level > 0 ? &vertices_of(keys[level - 1]) : nullptr;
    }
    const Vertices *const own = has_inner_nodes ? &vertices_of(keys.back()) : nullptr;
    for (unsigned int i = 0; own != nullptr && i < n_rows; ++i)
      if (rows[i] < births.size() && result.generations[rows[i]] == Ancestry::within_cells) {
        births[rows[i]].cell = own;
        for (unsigned int d = 0, rest = i; d < n_places; ++d, rest /= n)
          births[rows[i]].place[d] = rest % n;
      }
  }
}

/// A space-filling curve cuts only a few families on each level, so all ranks can hear of those.
void FamilyTree::complete_shared_cells()
{
  struct Record {
    Key key;
    Vertices vertices;
  };
  std::vector<Record> records;
  for (const auto &[key, vertices] : cells)
    if (std::count(vertices.begin(), vertices.begin() + (1 << dim), unknown) > 0)
      records.push_back({key, vertices});
  const Communicator &comm = partition.communicator();
  for (const auto &[key, vertices] : comm.gather(records, comm.size()))
    if (const auto own = cells.find(key); own != cells.end())
      for (unsigned int v = 0; v < vertices.size(); ++v)
        own->second[v] = std::min(own->second[v], vertices[v]);
}

Ancestry FamilyTree::finish()
{
  complete_shared_cells();
  const std::vector<double> halves = {0, 0.5, 1};
  SparseRows::Row parents;
  for (std::size_t row = 0; row < births.size(); ++row) {
    const auto &places = result.generations[row] == Ancestry::within_cells ? nodes : halves;
    for (unsigned int v = 0; births[row].cell != nullptr && v < 1U << dim; ++v) {
      double weight = 1;
      for (unsigned int d = 0; d < dim; ++d)
        weight *= v >> d & 1 ? places[births[row].place[d]] : 1 - places[births[row].place[d]];
      if (const unsigned int vertex = (*births[row].cell)[v]; weight != 0 && vertex != unknown)
        parents.emplace_back(vertex, weight);
    }
    result.parents.append(parents);
  }
  return std::move(result);
}
} // namespace lirk::internal
