#include "algebra/partition.h"

#include <deal.II/base/mpi.h>

#include <algorithm>

namespace lirk::internal
{
Partition::Partition(const Communicator &communicator, dealii::IndexSet owned,
                     std::vector<GlobalIndex> ghosts)
    : comm(communicator), owned_set(std::move(owned)), owned_count(owned_set.n_elements()),
      is_contiguous(owned_count > 0 && owned_set.is_contiguous())
{
  global_indices.reserve(owned_count);
  for (const GlobalIndex i : owned_set)
    global_indices.push_back(i);
  if (comm.size() == 1)
    return;

  ghosts.erase(std::remove_if(ghosts.begin(), ghosts.end(),
                              [&](const GlobalIndex i) { return owned_set.is_element(i); }),
               ghosts.end());
  std::sort(ghosts.begin(), ghosts.end());
  ghosts.erase(std::unique(ghosts.begin(), ghosts.end()), ghosts.end());
  dealii::IndexSet ghost_set(owned_set.size());
  ghost_set.add_indices(ghosts.begin(), ghosts.end());
  ghost_set.compress();
  const auto owners = dealii::Utilities::MPI::compute_index_owner(owned_set, ghost_set, comm.get());

  std::vector<std::vector<GlobalIndex>> wanted(comm.size());
  for (unsigned int g = 0; g < ghosts.size(); ++g)
    wanted[owners[g]].push_back(ghosts[g]);
  const auto asked = comm.exchange(wanted);

  for (unsigned int r = 0; r < comm.size(); ++r) {
    const unsigned int first_ghost = n_local(), first_export = exported_rows.size();
    for (const GlobalIndex i : wanted[r]) {
      ghost_rows[i] = n_local();
      global_indices.push_back(i);
      ghost_owners.push_back(r);
    }
    for (const GlobalIndex i : asked[r])
      exported_rows.push_back(to_local(i));
    if (!wanted[r].empty())
      sources.push_back({r, first_ghost, n_local()});
    if (!asked[r].empty())
      readers.push_back({r, first_export, static_cast<unsigned int>(exported_rows.size())});
  }
  requests.reserve(sources.size() + readers.size());
}

unsigned int Partition::search(const GlobalIndex global) const
{
  if (!is_contiguous && owned_set.is_element(global))
    return owned_set.index_within_set(global);
  return ghost_rows.at(global);
}

template <typename Real>
void Partition::update_ghosts(Real *values, const unsigned int width) const
{
  const std::size_t w = width, bytes = w * sizeof(Real);
  auto &buffer = std::get<std::vector<Real>>(buffers);
  buffer.resize(std::max(buffer.size(), exported_rows.size() * w));
  for (const auto &[rank, begin, end] : sources)
    comm.post_receive(values + begin * w, (end - begin) * bytes, rank, requests);
  for (std::size_t e = 0; e < exported_rows.size(); ++e)
    std::copy_n(values + exported_rows[e] * w, w, &buffer[e * w]);
  for (const auto &[rank, begin, end] : readers)
    comm.post_send(&buffer[begin * w], (end - begin) * bytes, rank, requests);
  Communicator::wait(requests);
}

template <typename Real>
void Partition::add_ghosts_to_owners(Real *values, const unsigned int width) const
{
  const std::size_t w = width, bytes = w * sizeof(Real);
  auto &buffer = std::get<std::vector<Real>>(buffers);
  buffer.resize(std::max(buffer.size(), exported_rows.size() * w));
  for (const auto &[rank, begin, end] : readers)
    comm.post_receive(&buffer[begin * w], (end - begin) * bytes, rank, requests);
  for (const auto &[rank, begin, end] : sources)
    comm.post_send(values + begin * w, (end - begin) * bytes, rank, requests);
  Communicator::wait(requests);
  for (std::size_t e = 0; e < exported_rows.size(); ++e)
    for (unsigned int k = 0; k < w; ++k)
      values[exported_rows[e] * w + k] += buffer[e * w + k];
  std::fill(values + n_owned() * w, values + n_local() * w, Real(0));
}

template void Partition::update_ghosts(double *, unsigned int) const;
template void Partition::update_ghosts(float *, unsigned int) const;
template void Partition::add_ghosts_to_owners(double *, unsigned int) const;
template void Partition::add_ghosts_to_owners(float *, unsigned int) const;
} // namespace lirk::internal
