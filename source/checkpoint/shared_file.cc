#include "checkpoint/shared_file.h"

#include "base/message.h"

#include <fcntl.h>
#include <semaphore.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>

namespace lirk::internal
{
SharedFile::SharedFile(std::string name, const Communicator &comm, const Mode mode)
    : path(std::move(name)), mode(mode),
      descriptor(
          ::open(path.c_str(), (mode == Mode::read ? O_RDONLY : O_WRONLY) | O_CLOEXEC | O_NONBLOCK))
{
  if (descriptor < 0)
    fail(std::strerror(errno));
  if (comm.size() == 1)
    return;
  // Open MPI takes a semaphore named after the file, which a killed run can leave taken for good.
  ::sem_unlink(("OMPIO_" + path.substr(path.rfind('/') + 1)).c_str());
  // The descriptor serves where MPI-IO refuses, as some do for a path with a colon.
  if (MPI_File_open(MPI_COMM_SELF, path.c_str(),
                    mode == Mode::read ? MPI_MODE_RDONLY : MPI_MODE_WRONLY, MPI_INFO_NULL,
                    &handle) != MPI_SUCCESS)
    handle = MPI_FILE_NULL;
}

SharedFile::~SharedFile()
{
  int has_ended = 0;
  if (handle != MPI_FILE_NULL && MPI_Finalized(&has_ended) == MPI_SUCCESS && has_ended == 0)
    MPI_File_close(&handle);
  ::close(descriptor);
}

void SharedFile::fail(const std::string &cause) const
{
  throw ExcFileFailed(
      text("Cannot ", mode == Mode::read ? "read" : "write", " '", path, "': ", cause, "."));
}

std::uint64_t SharedFile::size() const
{
  struct stat status = {};
  if (::fstat(descriptor, &status) != 0)
    fail(std::strerror(errno));
  if (!S_ISREG(status.st_mode))
    fail("It is not a regular file");
  return status.st_size;
}

long SharedFile::count_of(const int error, const MPI_Status &status) const
{
  int count = 0;
  if (error != MPI_SUCCESS) {
    std::string cause(MPI_MAX_ERROR_STRING, '\0');
    MPI_Error_string(error, cause.data(), &count);
    fail(cause.substr(0, count));
  }
  MPI_Get_count(&status, MPI_BYTE, &count);
  return std::max(count, 0);
}

template <typename Move>
void SharedFile::move_all(const std::size_t n, const Move &move) const
{
  for (std::size_t done = 0; done < n;) {
    const long count = move(done);
    if (count < 0 && errno != EINTR)
      fail(std::strerror(errno));
    if (count == 0)
      fail(mode == Mode::read ? "It ends too early" : "The disk is full, or takes no more");
    done += std::max(count, 0L);
  }
}

void SharedFile::read(const std::uint64_t offset, std::string &bytes) const
{
  move_all(bytes.size(), [&](const std::size_t done) -> long {
    if (handle == MPI_FILE_NULL)
      return ::pread(descriptor, &bytes[done], bytes.size() - done, offset + done);
    MPI_Status status{};
    const int error = MPI_File_read_at(handle, offset + done, &bytes[done], bytes.size() - done,
                                       MPI_BYTE, &status);
    return count_of(error, status);
  });
}

void SharedFile::write(const std::uint64_t offset, const std::string_view bytes)
{
  move_all(bytes.size(), [&](const std::size_t done) -> long {
    if (handle == MPI_FILE_NULL)
      return ::pwrite(descriptor, &bytes[done], bytes.size() - done, offset + done);
    MPI_Status status{};
    const int error = MPI_File_write_at(handle, offset + done, &bytes[done], bytes.size() - done,
                                        MPI_BYTE, &status);
    return count_of(error, status);
  });
}

void SharedFile::sync()
{
  if (handle != MPI_FILE_NULL && MPI_File_sync(handle) != MPI_SUCCESS)
    fail("The disk is full, or has failed");
  if (::fsync(descriptor) != 0)
    fail(std::strerror(errno));
}
} // namespace lirk::internal
