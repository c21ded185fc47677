#pragma once

#include "algebra/pack.h"
#include "base/communicator.h"

#include <lirk/algebra/matrix_view.h>

#include <tuple>
#include <unordered_map>

namespace lirk::internal
{
/**
 * The local numbering of unknowns, owned ones first, and the exchange of ghost rows. deal.II's
 * Partitioner would need contiguous owned ranges and a message for each field.
 */
class Partition
{
public:
  /// The @p ghosts may repeat, and may include owned unknowns.
  Partition(const Communicator &communicator, dealii::IndexSet owned,
            std::vector<GlobalIndex> ghosts);

  const Communicator &communicator() const { return comm; }
  const dealii::IndexSet &owned() const { return owned_set; }
  unsigned int n_owned() const { return owned_count; }
  unsigned int n_local() const { return global_indices.size(); }

  GlobalIndex to_global(const unsigned int local) const { return global_indices[local]; }
  unsigned int to_local(const GlobalIndex global) const
  {
    return is_contiguous && global - global_indices[0] < owned_count ? global - global_indices[0]
                                                                     : search(global);
  }
  /// Change the global columns of a matrix to local ones.
  void localise(std::vector<unsigned int> &columns) const
  {
    for (unsigned int &column : columns)
      column = to_local(column);
  }
  unsigned int owner_of_ghost(const unsigned int local) const
  {
    return ghost_owners[local - owned_count];
  }

  template <typename Number>
  Fields<Number> make_fields(const unsigned int n_fields) const
  {
    return Fields<Number>(n_owned(), n_fields, n_local() - n_owned());
  }

  /// Copy the owners' rows to the ghost rows.
  template <typename Real>
  void update_ghosts(Real *values, unsigned int width) const;
  /// Add the ghost rows to the owners' rows, and clear them.
  template <typename Real>
  void add_ghosts_to_owners(Real *values, unsigned int width) const;

private:
  struct Neighbour {
    unsigned int rank, begin, end;
  };

  unsigned int search(GlobalIndex global) const;

  Communicator comm;
  dealii::IndexSet owned_set;
  unsigned int owned_count;
  bool is_contiguous;
  std::vector<GlobalIndex> global_indices;
  std::unordered_map<GlobalIndex, unsigned int> ghost_rows;
  std::vector<unsigned int> ghost_owners;

  /// Ranges of ghost rows by their owner, and of exported_rows by the rank that reads them.
  std::vector<Neighbour> sources, readers;
  std::vector<unsigned int> exported_rows;
  mutable std::tuple<std::vector<double>, std::vector<float>> buffers;
  mutable std::vector<MPI_Request> requests;
};
} // namespace lirk::internal
