#pragma once

#include <string>

namespace lirk::internal
{
/**
 * Keeps other runs out of a directory, by a record lock on a file in it. Network file systems pass
 * such a lock on to their server, and the system ends it with the process, however that ends.
 */
class DirectoryLock
{
public:
  /// Create the directory if need be. Throws ExcFileFailed if it is unusable or another run has it.
  explicit DirectoryLock(const std::string &directory);
  DirectoryLock(const DirectoryLock &) = delete;
  ~DirectoryLock();

  /// Empty, unless the file system has no record locks.
  std::string warning;

private:
  struct Descriptor {
    int number = -1;
    ~Descriptor();
  };

  const std::string path;
  Descriptor folder, file;
};
} // namespace lirk::internal
