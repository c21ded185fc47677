#pragma once

#include "simulation/simulation.h"

namespace lirk::internal
{
/// What a step did. Step 0 stands for the initial value.
struct StepRecord {
  unsigned long long step = 0;
  /// The time at which it began.
  double start = 0;
  double step_size = 0;
  unsigned int n_iterations = 0;
  double mass_correction = 0;
};

/// Follows a run without changing it. It is called on all ranks.
class Observer
{
public:
  virtual ~Observer() = default;
  virtual void observe(Simulation &simulation, const StepRecord &record) = 0;
};
} // namespace lirk::internal
