#pragma once

#include "algebra/linear_part.h"
#include "fem/weighted_mass.h"

namespace lirk::internal
{
/**
 * The integrals behind W(γ) and the sources: over the cells, or lumped if the caller's M is. They
 * have no part in a capacity that M holds. Which kind M is shows when W(1) v is compared with M v
 * for a few random v that satisfy the constraints.
 */
class Measure
{
public:
  /// @p components are those of the owned rows; for the other arguments see Space. This is
  /// collective.
  Measure(const LinearPart &part, const std::vector<unsigned int> &components,
          unsigned int n_components, std::vector<double> nodal_weights,
          const std::function<std::vector<CellBlock>()> &make_blocks);

  /// The mean square of the relative differences between the rows of M and W(1), apart from one
  /// factor for each component.
  double misfit() const { return fit.shape + fit.spread; }
  bool fits() const { return fit.is_exact(); }

  bool is_lumped() const { return lumped; }
  /// The weight of each owned row, if W is lumped.
  const std::vector<double> &weights() const { return lumped_weights; }
  /// Free rows in which M has only its diagonal, although it is not lumped.
  const std::vector<unsigned int> &uncoupled_rows() const { return uncoupled; }

  template <typename Number>
  void add_product(const Fields<Number> &gamma, const Fields<Number> &u,
                   Fields<Number> &result) const;

  template <typename Number>
  void visit_entries(const Fields<Number> &gamma, unsigned int k,
                     const VisitEntry<Number> &visit) const;

private:
  /// How the rows of M differ from those of a candidate for W(1), in mean squares.
  struct Fit {
    /// The sine of the angle between them, which a capacity hardly changes.
    double shape = 0;
    /// The logarithm of their ratio: less its mean over the component, and that mean.
    double spread = 0, offset = 0;

    bool is_exact() const { return shape + spread < 1e-14; }
  };
  class Comparison;

  std::vector<double> row_sums(const Partition &partition) const;
  std::vector<double> volume_shares(const Partition &partition) const;
  /// Whether a diagonal M gives each cell its volume, in whatever shares.
  bool keeps_volumes(const LinearPart &part) const;
  /// Set the weights to those of the rule of lumping that is closest to M.
  Fit choose_weights(const LinearPart &part, const Comparison &comparison,
                     std::vector<double> nodal_weights, const std::function<void()> &need_blocks);

  Fit fit;
  bool lumped = false;
  std::vector<CellBlock> blocks;
  std::vector<double> lumped_weights;
  std::vector<unsigned int> uncoupled;
};
} // namespace lirk::internal
