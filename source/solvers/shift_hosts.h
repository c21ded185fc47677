#pragma once

#include "algebra/pack.h"
#include "base/communicator.h"

#include <functional>

namespace lirk::internal
{
/// The first few ranks, which solve directly. Each gets whole vectors, numbered rank after rank,
/// for a share of the shifts.
class ShiftHosts
{
public:
  ShiftHosts(const Communicator &communicator, std::size_t n_owned, unsigned int n_shifts,
             unsigned int max_hosts);

  bool is_host() const { return comm.rank() < n_hosts; }
  /// The share of a host.
  std::vector<Complex> own(const std::vector<Complex> &shifts) const;

  /// The values of all ranks, on the hosts.
  template <typename Value>
  std::vector<Value> gather(const std::vector<Value> &values) const
  {
    return comm.gather(values, n_hosts);
  }

  /// Have each host call solve_here(rows, n) on its @p n fields, and bring the results back.
  void solve(Fields<Complex> &vectors,
             const std::function<void(Complex *, unsigned int)> &solve_here);

private:
  unsigned int first_shift(const unsigned int host) const { return n_shifts * host / n_hosts; }
  unsigned int n_shifts_of(const unsigned int host) const
  {
    return first_shift(host + 1) - first_shift(host);
  }
  template <typename Copy>
  void copy_shares(Fields<Complex> &vectors, const Copy &copy);
  void move_shares(std::size_t n_owned, bool to_hosts);

  const Communicator comm;
  const unsigned int n_shifts, n_hosts;
  /// The number of rows of each rank; on hosts only.
  const std::vector<std::size_t> n_rows_of;
  /// The owned rows for the first host's shifts, then those for the next host's.
  std::vector<Complex> shares;
  std::vector<Complex> gathered;
  std::vector<MPI_Request> requests;
};
} // namespace lirk::internal
