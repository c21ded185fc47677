#include "output/directory_lock.h"

#include "base/message.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstring>
#include <filesystem>
#include <fstream>

namespace lirk::internal
{
namespace
{
bool still_has_name(const int descriptor, const std::string &path)
{
  struct stat open = {}, named = {};
  return ::fstat(descriptor, &open) == 0 && ::stat(path.c_str(), &named) == 0 &&
         open.st_ino == named.st_ino;
}

/// For the message of a run that finds the directory taken.
bool write_holder(const int descriptor)
{
  std::array<char, 256> host{};
  ::gethostname(host.data(), host.size() - 1);
  const std::string holder = text("process ", ::getpid(), " on ", host.data(), '\n');
  return ::ftruncate(descriptor, 0) == 0 && ::write(descriptor, holder.data(), holder.size()) > 0;
}
} // namespace

DirectoryLock::Descriptor::~Descriptor()
{
  if (number >= 0)
    ::close(number);
}

DirectoryLock::DirectoryLock(const std::string &directory)
    : path(std::filesystem::path(directory) / ".lock")
{
  const auto unusable = [&](const std::string &cause) {
    return ExcFileFailed(text("Cannot use the output directory '", directory, "': ", cause, "."));
  };
  const auto taken = [&] {
    std::string holder;
    std::getline(std::ifstream(path), holder);
    return ExcFileFailed(text("Another run", holder.empty() ? "" : " (" + holder + ")",
                              " is writing to '", directory, "'. Use --output."));
  };

  std::error_code error;
  std::filesystem::create_directories(directory, error);
  folder.number = error ? -1 : ::open(directory.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (folder.number < 0)
    throw unusable(error ? error.message() : std::strerror(errno));
  // This holds within one machine on any file system, and against the first release.
  if (::flock(folder.number, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
    throw taken();

  // A run that ends removes the file, which may happen between opening and locking it.
  for (unsigned int attempt = 0; attempt < 100; ++attempt) {
    Descriptor candidate{::open(path.c_str(), O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0666)};
    if (candidate.number < 0)
      throw unusable(std::strerror(errno));
    struct flock whole = {};
    whole.l_type = F_WRLCK;
    if (::fcntl(candidate.number, F_OFD_SETLK, &whole) != 0) {
      if (errno == EAGAIN || errno == EACCES)
        throw taken();
      warning = text("The file system of '", directory, "' has no locks (", std::strerror(errno),
                     "), so a run on another machine is not kept out.");
    }
    if (still_has_name(candidate.number, path)) {
      std::swap(file.number, candidate.number);
      write_holder(file.number);
      return;
    }
  }
  throw taken();
}

DirectoryLock::~DirectoryLock()
{
  if (still_has_name(file.number, path))
    ::unlink(path.c_str());
}
} // namespace lirk::internal
