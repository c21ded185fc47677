#pragma once

#include "algebra/linear_part.h"
#include "fem/weighted_mass.h"

#include <deque>

namespace lirk::internal
{
/// The source (K(t) − K) u, where K(t) = a(t) (K + D(t)), and D(t) is what reassembling changes.
template <typename Number>
class VaryingLinear
{
public:
  /// Either function may be empty, and without @p reassemble so may @p linear. Call this before the
  /// operator reads K, and attach() after.
  VaryingLinear(std::optional<MatrixView> linear, std::function<Number(double)> factor,
                std::function<void(double)> reassemble, const Communicator &communicator,
                const dealii::IndexSet &owned);

  /// The columns of other ranks in which K(t) may have entries.
  const std::vector<GlobalIndex> &ghosts() const { return pattern_ghosts; }
  void attach(const LinearPart &linear_part) { part = &linear_part; }

  /// The matrices of a time may differ when it comes again.
  void forget() const { changes.clear(); }

  void add(const Fields<Number> &u, const std::vector<double> &times, Fields<Number> &result) const;
  void visit_derivative(double time, const VisitEntry<Number> &visit) const;

private:
  /// The real and the imaginary part of the owned rows.
  using Parts = std::array<SparseRows, 2>;

  /// The caller's entries as they are now, with global columns.
  void read_row(GlobalIndex row, std::array<SparseRows::Row, 2> &parts) const;
  void read_base(const dealii::IndexSet &owned);
  /// D(t), with local columns. This is collective.
  const Parts &change_at(double time, std::size_t capacity) const;
  Parts read_change() const;

  const std::optional<MatrixView> linear;
  const std::function<Number(double)> factor;
  const std::function<void(double)> reassemble;
  const LinearPart *part = nullptr;

  /// K as the caller had it, with global columns.
  Parts base;
  std::vector<GlobalIndex> pattern_ghosts;
  mutable std::deque<std::pair<double, Parts>> changes;
  mutable RowEntries entries;
};
} // namespace lirk::internal
