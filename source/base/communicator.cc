#include "base/communicator.h"

#include <algorithm>
#include <cstdlib>

namespace lirk::internal
{
namespace
{
/// Above the range that deal.II reserves for itself.
constexpr int message_tag = 24901;
constexpr std::size_t largest_message = std::size_t(1) << 30;

bool mpi_is_running()
{
  int started = 0;
  MPI_Initialized(&started);
  return started != 0;
}
} // namespace

Communicator::Communicator(const std::optional<MPI_Comm> communicator) : communicator(communicator)
{
  if (!communicator || !mpi_is_running())
    return;
  int rank = 0, size = 1;
  MPI_Comm_rank(*communicator, &rank);
  MPI_Comm_size(*communicator, &size);
  this_rank = rank;
  n_ranks = size;
}

MPI_Comm Communicator::get() const
{
  if (!mpi_is_running()) {
    MPI_Init(nullptr, nullptr);
    std::atexit([] { MPI_Finalize(); });
  }
  return communicator.value_or(MPI_COMM_SELF);
}

bool Communicator::matches(const std::optional<MPI_Comm> other) const
{
  const unsigned int other_size = Communicator(other).size();
  if (n_ranks == 1 || other_size == 1)
    return n_ranks == other_size;
  int result = MPI_UNEQUAL;
  MPI_Comm_compare(*communicator, *other, &result);
  return result == MPI_IDENT || result == MPI_CONGRUENT;
}

void Communicator::sum(double *values, const unsigned int n) const
{
  if (n_ranks > 1)
    MPI_Allreduce(MPI_IN_PLACE, values, n, MPI_DOUBLE, MPI_SUM, *communicator);
}

double Communicator::sum(double value) const
{
  sum(&value, 1);
  return value;
}

double Communicator::max(double value) const
{
  if (n_ranks > 1)
    MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, MPI_MAX, *communicator);
  return value;
}

std::string Communicator::broadcast(std::string value, const unsigned int root) const
{
  if (n_ranks > 1) {
    int size = value.size();
    MPI_Bcast(&size, 1, MPI_INT, root, *communicator);
    value.resize(size);
    MPI_Bcast(value.data(), size, MPI_CHAR, root, *communicator);
  }
  return value;
}

void Communicator::transpose(std::vector<unsigned long long> &sizes) const
{
  if (n_ranks > 1)
    MPI_Alltoall(MPI_IN_PLACE, 1, MPI_UNSIGNED_LONG_LONG, sizes.data(), 1, MPI_UNSIGNED_LONG_LONG,
                 *communicator);
}

void Communicator::post_send(const void *data, const std::size_t bytes, const unsigned int to,
                             std::vector<MPI_Request> &requests) const
{
  for (std::size_t done = 0; done < bytes; done += largest_message)
    MPI_Isend(static_cast<const char *>(data) + done, std::min(largest_message, bytes - done),
              MPI_BYTE, to, message_tag, *communicator, &requests.emplace_back());
}

void Communicator::post_receive(void *data, const std::size_t bytes, const unsigned int from,
                                std::vector<MPI_Request> &requests) const
{
  for (std::size_t done = 0; done < bytes; done += largest_message)
    MPI_Irecv(static_cast<char *>(data) + done, std::min(largest_message, bytes - done), MPI_BYTE,
              from, message_tag, *communicator, &requests.emplace_back());
}

void Communicator::wait(std::vector<MPI_Request> &requests)
{
  if (!requests.empty())
    MPI_Waitall(requests.size(), requests.data(), MPI_STATUSES_IGNORE);
  requests.clear();
}
} // namespace lirk::internal
