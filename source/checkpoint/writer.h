#pragma once

#include "base/communicator.h"
#include "checkpoint/format.h"

namespace lirk::internal
{
/// A cell that this rank writes.
struct PlannedCell {
  Place centre;
  std::uint32_t n_bytes;
  StoredBlock::Kind kind;
  /// Whatever the caller needs to find it again.
  int level, index;
};

/**
 * Write a checkpoint, each rank its own @p cells, one block at a time. @p header lacks the blocks.
 * The file is put in place as Checkpoint::save() says.
 */
void write_checkpoint(const std::string &path, const Communicator &comm, CheckpointHeader header,
                      std::vector<PlannedCell> cells,
                      const std::function<void(const PlannedCell &, StoredCell &)> &describe);
} // namespace lirk::internal
