#pragma once

#include "base/communicator.h"

#include <cstdint>
#include <string_view>

namespace lirk::internal
{
/**
 * A file that exists, of which each rank reads or writes its own ranges: through MPI-IO if there
 * are several ranks, and else without MPI. Nothing here is collective, so a failure on one rank
 * leaves no other waiting. Failures are ExcFileFailed.
 */
class SharedFile
{
public:
  enum class Mode { read, write };

  SharedFile(std::string path, const Communicator &comm, Mode mode);
  SharedFile(const SharedFile &) = delete;
  ~SharedFile();

  std::uint64_t size() const;
  /// Fill @p bytes, whose size must be below 2 GB.
  void read(std::uint64_t offset, std::string &bytes) const;
  void write(std::uint64_t offset, std::string_view bytes);
  /// Wait until what this rank has written is on the disk.
  void sync();

private:
  [[noreturn]] void fail(const std::string &cause) const;
  /// Repeat move(done), which returns a count of bytes, until all @p n are done.
  template <typename Move>
  void move_all(std::size_t n, const Move &move) const;
  long count_of(int error, const MPI_Status &status) const;

  const std::string path;
  const Mode mode;
  int descriptor;
  MPI_File handle = MPI_FILE_NULL;
};
} // namespace lirk::internal
