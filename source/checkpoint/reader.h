#pragma once

#include "checkpoint/shared_file.h"
#include "checkpoint/version_1.h"

namespace lirk::internal
{
/// A checkpoint of any version, whose checksums have been verified.
class CheckpointReader
{
public:
  /// Collective: each rank verifies a share. Throws ExcFileFailed if the file is missing or
  /// damaged, and ExcInvalidInput if it is whole but of a later version.
  CheckpointReader(std::string path, const Communicator &comm);

  const CheckpointHeader &header() const { return old ? old->header : contents; }
  /// Null unless the file has version 1, whose cells have no places.
  const Version1 *version_1() const { return old ? &*old : nullptr; }

  using Visitor = std::function<void(std::size_t i, const StoredCell &cell)>;
  /**
   * Call visit(i, cell) for each cell of a @p kind whose bounds, widened by the @p margin, contain
   * places[i]. One block is in memory at a time. This is not collective.
   */
  void visit_cells_at(const std::vector<Place> &places, StoredBlock::Kind kind, double margin,
                      const Visitor &visit) const;

  const std::string path;

private:
  /// Returns the version.
  std::uint32_t read_header(const Communicator &comm);
  void read_block(std::size_t b, std::string &bytes) const;
  void verify_whole_file() const;
  /// Run @p work, and put the path in front of what it says about damage.
  template <typename Work>
  void naming_damage(const Work &work) const;

  std::optional<SharedFile> file;
  CheckpointHeader contents;
  std::vector<std::uint64_t> offsets;
  std::optional<Version1> old;
};
} // namespace lirk::internal
