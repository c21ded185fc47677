#pragma once

#include "discretization/cell_samples.h"
#include "model/model.h"

namespace lirk::internal
{
/// The loads ∫ f φ_i of formulas in the unknowns and the region, over some cells or faces. Nothing
/// here is collective.
template <typename Number>
class PointLoads
{
public:
  /// The formulas of each component.
  using Lists = std::vector<std::vector<Formula>>;

  /// Only the @p loaded components get a load. A wall has its boundary @p id.
  PointLoads(CellSamples samples, std::size_t n_local_rows, ComponentSet loaded, double id);

  /// Add the loads for the fields of @p u, which is null for formulas without unknowns. There are
  /// @p lists for all times, or for each. If they @p must_be_finite, a formula that is not is an
  /// ExcInvalidInput. A real unknown from -@p undershoot to 0 counts as tending to 0 from above
  /// where a formula has no other value.
  void add(const std::vector<Lists> &lists, const Fields<Number> *u,
           const std::vector<double> &times, Fields<Number> &result, double undershoot,
           bool must_be_finite) const;

  /// By finite differences. Of a complex formula it is the part that is linear over ℂ.
  void visit_derivative(const Lists &lists, const Fields<Number> &u, double time, double undershoot,
                        const VisitEntry<Number> &visit) const;

private:
  /// Set `values` for the components that the @p lists read, and return which these are.
  ComponentSet sample(const std::vector<Lists> &lists, const Fields<Number> *u) const;
  /// Set `loads` from `values`.
  void evaluate(const std::vector<Lists> &lists, ComponentSet read,
                const std::vector<double> &times, double undershoot, bool must_be_finite) const;

  CellSamples samples;
  ComponentSet loaded;
  double id;
  std::vector<WeightedMass> cells;
  /// For each component, at each point.
  mutable std::vector<Fields<Number>> values, loads;
};
} // namespace lirk::internal
