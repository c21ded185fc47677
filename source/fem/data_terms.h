#pragma once

#include "algebra/linear_part.h"
#include "fem/space.h"

#include <map>

namespace lirk::internal
{
/// The terms that do not depend on the solution: the forcing, fluxes and boundary values.
template <int spacedim, typename Number>
class DataTerms
{
public:
  using Data = Source<spacedim, Number>;
  using ByBoundary = std::map<dealii::types::boundary_id, Data>;

  /// Throws on all ranks unless the data fit the space. They must outlive this object.
  DataTerms(const Data &forcing, const ByBoundary &dirichlet, const ByBoundary &neumann,
            const Space<spacedim> &space, const Communicator &communicator);

  /// The owned unknowns that have Dirichlet data.
  std::vector<GlobalIndex> prescribed() const;
  /// Make the rules, once the unknowns have their rows.
  void attach(const LinearPart &part, const Nodes<spacedim> &nodes);

  bool has_loads() const { return !loads.empty(); }
  void add_loads(const std::vector<double> &times, Fields<Number> &result);
  void set_boundary_values(const std::vector<double> &times, Fields<Number> &u);
  /// See Operator::sample_data().
  void sample(double time, std::vector<double> &signals);

  /// Whether on any rank a constraint takes the place of the boundary values on a whole face.
  bool has_overridden_values() const { return is_overridden; }
  /// Throw unless @p u has those values all the same, to within @p tolerance. Not collective.
  void check_overridden_values(const Fields<Number> &u, double time, double tolerance);

private:
  /// A source on the points of one rule.
  struct Term {
    const Data *source;
    PointRule<spacedim> rule;
    std::vector<Number> values{};
    std::vector<dealii::Point<spacedim>> few_points{};
    /// For a forcing, the cells that the points belong to; they take the place of the rule's
    /// matrix.
    std::vector<CellBlock> cells{};
    std::vector<Number> sums{};

    /// Call put(row, k, value) for the rows of the rule, at each of the times.
    template <typename Put>
    void apply(const std::vector<double> &times, const Put &put);
  };

  void check(const Communicator &communicator) const;
  void find_overridden_values(const LinearPart &part);

  const Data &forcing;
  const ByBoundary &dirichlet, &neumann;
  const Space<spacedim> &space;
  std::vector<BoundaryFace> faces;
  /// Each prescribed unknown with the lowest id that has data for it.
  std::map<GlobalIndex, dealii::types::boundary_id> ids;

  std::vector<Term> loads, boundary_values;
  std::map<unsigned int, dealii::types::boundary_id> overridden_rows;
  bool is_overridden = false;
};
} // namespace lirk::internal
