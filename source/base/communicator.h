#pragma once

#include <mpi.h>

#include <cstddef>
#include <cstring>
#include <exception>
#include <optional>
#include <string>
#include <type_traits>
#include <vector>

namespace lirk::internal
{
/// The collective operations that lirk needs. On one rank they make no MPI call, so a serial
/// program need not start MPI.
class Communicator
{
public:
  explicit Communicator(std::optional<MPI_Comm> communicator = std::nullopt);

  unsigned int rank() const { return this_rank; }
  unsigned int size() const { return n_ranks; }

  /// The communicator for other libraries. This starts MPI if the program has not.
  MPI_Comm get() const;
  /// Whether @p other has the same ranks in the same order.
  bool matches(std::optional<MPI_Comm> other) const;

  void sum(double *values, unsigned int n) const;
  double sum(double value) const;
  double max(double value) const;
  bool any(bool value) const { return max(value ? 1 : 0) > 0; }
  std::string broadcast(std::string value, unsigned int root = 0) const;

  /// Send messages[r] to rank r, and return what each rank has sent here.
  template <typename T>
  std::vector<std::vector<T>> exchange(std::vector<std::vector<T>> messages) const
  {
    static_assert(std::is_trivially_copyable_v<T>);
    std::vector<std::vector<T>> received(n_ranks);
    std::vector<unsigned long long> sizes;
    sizes.reserve(n_ranks);
    for (const auto &message : messages)
      sizes.push_back(message.size());
    transpose(sizes);
    std::vector<MPI_Request> requests;
    for (unsigned int r = 0; r < n_ranks; ++r)
      if (r == this_rank)
        received[r] = std::move(messages[r]);
      else {
        received[r].resize(sizes[r]);
        post_receive(received[r].data(), sizes[r] * sizeof(T), r, requests);
        post_send(messages[r].data(), messages[r].size() * sizeof(T), r, requests);
      }
    wait(requests);
    return received;
  }

  /// The values of all ranks, in the order of the ranks, on the first @p n_receivers ranks.
  template <typename T>
  std::vector<T> gather(const std::vector<T> &values, const unsigned int n_receivers) const
  {
    std::vector<std::vector<T>> messages(n_receivers, values);
    messages.resize(n_ranks);
    std::vector<T> all;
    for (const auto &part : exchange(std::move(messages)))
      all.insert(all.end(), part.begin(), part.end());
    return all;
  }

  void post_send(const void *data, std::size_t bytes, unsigned int to,
                 std::vector<MPI_Request> &requests) const;
  void post_receive(void *data, std::size_t bytes, unsigned int from,
                    std::vector<MPI_Request> &requests) const;
  static void wait(std::vector<MPI_Request> &requests);

  /// Run @p work. If it throws on any rank, throw an Error with that message on all of them.
  template <typename Error, typename Work>
  void together(const Work &work) const
  {
    std::optional<std::string> failure;
    try {
      work();
    } catch (const std::exception &exception) {
      failure = exception.what();
    }
    const double first = max(failure ? n_ranks - this_rank : 0);
    if (first > 0)
      throw Error(broadcast(failure.value_or(""), n_ranks - static_cast<unsigned int>(first)));
  }

private:
  void transpose(std::vector<unsigned long long> &sizes) const;

  std::optional<MPI_Comm> communicator;
  unsigned int this_rank = 0;
  unsigned int n_ranks = 1;
};
} // namespace lirk::internal
