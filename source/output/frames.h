#pragma once

#include "output/observer.h"
#include "output/results.h"

namespace lirk::internal
{
/// Writes the VTU files that fall into a step.
class Frames final : public Observer
{
public:
  Frames(const Setup &setup, Results &results) : setup(setup), results(results) {}

  void observe(Simulation &simulation, const StepRecord &record) override;
  /// The next of the fixed times, or the end.
  double time_after(double t) const;

private:
  const Setup &setup;
  Results &results;
};
} // namespace lirk::internal
