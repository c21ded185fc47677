#include "solvers/shift_hosts.h"

#include <numeric>

namespace lirk::internal
{
ShiftHosts::ShiftHosts(const Communicator &communicator, const std::size_t n_owned,
                       const unsigned int n_shifts, const unsigned int max_hosts)
    : comm(communicator), n_shifts(n_shifts), n_hosts(std::min(comm.size(), max_hosts)),
      n_rows_of(gather(std::vector{n_owned}))
{
  if (comm.size() == 1)
    return;
  shares.resize(n_owned * n_shifts);
  gathered.resize(std::accumulate(n_rows_of.begin(), n_rows_of.end(), std::size_t(0)) *
                  n_shifts_of(comm.rank()));
  requests.reserve(comm.size() + n_hosts);
}

std::vector<Complex> ShiftHosts::own(const std::vector<Complex> &shifts) const
{
  return {shifts.begin() + first_shift(comm.rank()), shifts.begin() + first_shift(comm.rank() + 1)};
}

void ShiftHosts::solve(Fields<Complex> &vectors,
                       const std::function<void(Complex *, unsigned int)> &solve_here)
{
  if (comm.size() == 1) {
    solve_here(vectors.data(), n_shifts);
    return;
  }
  copy_shares(vectors, [](Complex &field, Complex &share) { share = field; });
  move_shares(vectors.n_rows(), true);
  if (is_host())
    solve_here(gathered.data(), n_shifts_of(comm.rank()));
  move_shares(vectors.n_rows(), false);
  copy_shares(vectors, [](Complex &field, Complex &share) { field = share; });
}

template <typename Copy>
void ShiftHosts::copy_shares(Fields<Complex> &vectors, const Copy &copy)
{
  Complex *share = shares.data();
  for (unsigned int host = 0; host < n_hosts; ++host) {
    const unsigned int begin = first_shift(host), end = first_shift(host + 1);
    for (std::size_t i = 0; i < vectors.n_rows(); ++i)
      for (unsigned int k = begin; k < end; ++k)
        copy(vectors(i, k), *share++);
  }
}

void ShiftHosts::move_shares(const std::size_t n_owned, const bool to_hosts)
{
  const auto post = [&](Complex *data, std::size_t n, unsigned int rank, bool send) {
    if (send)
      comm.post_send(data, n * sizeof(Complex), rank, requests);
    else
      comm.post_receive(data, n * sizeof(Complex), rank, requests);
  };
  Complex *piece = gathered.data();
  for (unsigned int rank = 0; rank < n_rows_of.size(); ++rank) {
    post(piece, n_rows_of[rank] * n_shifts_of(comm.rank()), rank, !to_hosts);
    piece += n_rows_of[rank] * n_shifts_of(comm.rank());
  }
  for (unsigned int host = 0; host < n_hosts; ++host)
    post(shares.data() + n_owned * first_shift(host), n_owned * n_shifts_of(host), host, to_hosts);
  Communicator::wait(requests);
}
} // namespace lirk::internal
