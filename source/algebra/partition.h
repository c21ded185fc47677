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

  /// The records that the owners have about the ghosts. They call answer(row, records) to append
  /// those of a local row.
  template <typename Record, typename Answer>
  std::vector<Record> ask_owners(const Answer &answer) const
  {
    std::vector<std::vector<Record>> answers(comm.size());
    for (const auto &[rank, begin, end] : readers)
      for (unsigned int e = begin; e < end; ++e)
        answer(exported_rows[e], answers[rank]);
    std::vector<Record> all;
    for (const auto &records : comm.exchange(std::move(answers)))
      all.insert(all.end(), records.begin(), records.end());
    return all;
  }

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
