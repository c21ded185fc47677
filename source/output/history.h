#pragma once

#include "output/observer.h"
#include "output/results.h"

namespace lirk::internal
{
/// Writes history.csv.
class History final : public Observer
{
public:
  History(const Setup &setup, Results &results) : setup(setup), results(results) {}

  void observe(Simulation &simulation, const StepRecord &record) override;
  /// The whole row of the present solution, which is not written.
  Quantities measure(Simulation &simulation, const StepRecord &record);

  /// The program's own columns, as they were first and last measured.
  Quantities first_row, last_row;

private:
  const Setup &setup;
  Results &results;
};

/// Throw ExcInvalidInput if two columns have one name. This is collective.
void check_column_names(const Setup &setup, Simulation &simulation);
} // namespace lirk::internal
