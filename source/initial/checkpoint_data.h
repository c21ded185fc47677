#pragma once

#include "base/communicator.h"
#include "initial/data.h"

namespace lirk::internal
{
struct MeshDescription;

/// The solution in a checkpoint. One of version 1 is put on the coarse mesh of the run's @p domain.
/// This is collective, and so are its failures.
Data checkpoint_data(const std::string &path, const DataRequest &request,
                     const MeshDescription &domain, const Communicator &comm);
} // namespace lirk::internal
