#include "base/message.h"
#include "mesh/formats/readers.h"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <fstream>
#include <type_traits>

namespace lirk::internal
{
namespace
{
/// One end of a pipe. Both ends go through the same data in the same order.
struct MeshPipe {
  std::FILE *stream;
  bool sends;
  bool is_good = true;

  template <typename Value>
  void pass(Value &value)
  {
    static_assert(std::is_trivially_copyable_v<Value>);
    is_good = is_good && (sends ? std::fwrite(&value, sizeof(Value), 1, stream)
                                : std::fread(&value, sizeof(Value), 1, stream)) == 1;
  }

  template <typename Sequence>
  void pass_each(Sequence &values)
  {
    std::size_t n = values.size();
    pass(n);
    values.resize(is_good ? n : 0);
    for (auto &value : values)
      pass(value);
  }

  void pass(std::string &words) { pass_each(words); }

  void pass(ElementType &type)
  {
    pass(type.shape);
    pass_each(type.places);
  }

  void pass(MeshFile::Group &group)
  {
    pass(group.number);
    pass(group.name);
    pass_each(group.elements);
    pass_each(group.nodes);
  }

  void pass(MeshFile &file)
  {
    pass_each(file.nodes);
    pass_each(file.types);
    pass_each(file.elements);
    pass_each(file.element_nodes);
    pass_each(file.groups);
    pass(file.is_one_partition);
  }
};

/// Make a failure of this process quick and quiet.
void confine_child(const std::size_t n_bytes)
{
  for (const int number : {SIGSEGV, SIGBUS, SIGFPE, SIGABRT, SIGXCPU})
    std::signal(number, SIG_DFL);
  const int nowhere = ::open("/dev/null", O_WRONLY);
  ::dup2(nowhere, STDOUT_FILENO);
  ::dup2(nowhere, STDERR_FILENO);

  const auto limit = [](const auto resource, const rlim_t value) {
    const rlimit bounds = {value, value};
    ::setrlimit(resource, &bounds);
  };
  limit(RLIMIT_CORE, 0);
  limit(RLIMIT_CPU, 5 + n_bytes / 100'000);
  if (rlim_t n_pages = 0; std::ifstream("/proc/self/statm") >> n_pages)
    limit(RLIMIT_AS, n_pages * ::sysconf(_SC_PAGESIZE) + (rlim_t(1) << 29) + 200 * n_bytes);
}

[[noreturn]] void answer_parent(const std::function<MeshFile()> &read, const int descriptor)
{
  try {
    MeshFile file;
    std::string refusal;
    try {
      file = read();
    } catch (const ExcInvalidInput &error) {
      refusal = error.what();
    }
    if (MeshPipe pipe{::fdopen(descriptor, "w"), true}; pipe.stream != nullptr) {
      pipe.pass(refusal);
      pipe.pass(file);
      std::fflush(pipe.stream);
    }
  } catch (...) {
    ::_exit(1);
  }
  ::_exit(0);
}
} // namespace

MeshFile read_in_child_process(const std::function<MeshFile()> &read, const std::size_t n_bytes,
                               const std::string &origin)
{
  int ends[2] = {-1, -1};
  const pid_t child = ::pipe(ends) == 0 ? ::fork() : -1;
  if (child == 0) {
    ::close(ends[0]);
    confine_child(n_bytes);
    answer_parent(read, ends[1]);
  }
  MeshPipe pipe{child > 0 ? ::fdopen(ends[0], "r") : nullptr, false};
  const int error = errno;
  ::close(ends[1]);

  MeshFile file;
  std::string refusal;
  if (pipe.stream != nullptr) {
    pipe.pass(refusal);
    pipe.pass(file);
    std::fclose(pipe.stream);
  } else {
    ::close(ends[0]);
    refusal = text(origin, " cannot be read, since no process starts: ", std::strerror(error), ".");
  }
  while (child > 0 && ::waitpid(child, nullptr, 0) < 0 && errno == EINTR)
    continue;
  require(pipe.is_good, origin, " is truncated or damaged. Export the mesh again.");
  require(refusal.empty(), refusal);
  return file;
}
} // namespace lirk::internal
