#pragma once

#include "algebra/constraints.h"

#include <lirk/algebra/operator.h>
#include <lirk/algebra/vector_view.h>

namespace lirk::internal
{
/// What stays fixed in an Operator: its unknowns, their constraints, M and K.
class LinearPart
{
public:
  LinearPart(const MatrixView &mass, const MatrixView &linear, const ConstraintsView &constraints,
             const std::vector<GlobalIndex> &prescribed, std::vector<GlobalIndex> ghosts,
             bool complex_unknowns);
  LinearPart(const LinearPart &) = delete;

  const Partition &partition() const { return *unknowns; }
  const Communicator &communicator() const { return unknowns->communicator(); }
  const Constraints &constraints() const { return *lines; }

  /// Whether M and K are known by their entries, and not only by their action.
  bool has_entries() const { return true; }
  /// The owned rows in local numbering. Constraints are not applied to them.
  const MatrixTriple &matrices() const { return triple; }
  /// The owned rows with constraints applied, in global numbering: what solvers work on.
  MatrixTriple condensed() const;

  /// The diagonal of M, which weighs the owned rows in norms. It is 0 in algebraic rows.
  const std::vector<double> &mass_diagonal() const { return diagonal; }
  /// The sums of the rows of Re K; exactly 0 where they are rounding errors.
  const std::vector<double> &real_row_sums() const { return row_sums; }
  bool has_diagonal_mass() const { return mass_is_diagonal; }
  /// Whether M is zero in a free row, on any rank.
  bool has_algebraic_rows() const { return algebraic; }
  /// Whether M and K equal their transposes, without conjugation.
  bool is_symmetric() const { return symmetric; }
  /// Whether M is symmetric and K skew-Hermitian, so that M u' = K u conserves u* M u.
  bool is_conservative() const { return conservative; }

  /// u* M u for one field whose ghosts and constraints are up to date, from the owned rows for
  /// which select(row) holds.
  template <typename Number, typename Select>
  double mass(const Fields<Number> &u, const Select &select) const
  {
    constexpr unsigned int n = n_parts<Number>;
    // The sum is compared from step to step, so its rounding errors must stay far below 1e-16.
    long double sum = 0;
    for (std::size_t row = 0; row < u.n_rows(); ++row)
      if (select(row)) {
        Pack<n> product;
        triple.mass.add_row_product(row, doubles(u), product);
        double values[n];
        product.store(values);
        for (unsigned int part = 0; part < n; ++part)
          sum += values[part] * doubles(u)[row * n + part];
      }
    return communicator().sum(sum);
  }

  template <typename Number>
  double mass(const Fields<Number> &u) const
  {
    return mass(u, [](std::size_t) { return true; });
  }

  /// Throw on all ranks unless the vector has the layout of the matrices.
  void check(const VectorStorage &vector) const;

  /// Copy a caller's vector into the owned rows of one field.
  template <typename Number>
  void load(const VectorView<Number> &vector, Fields<Number> &u) const
  {
    check(vector.storage());
    for (std::size_t row = 0; row < vector.size(); ++row)
      u(row, 0) = vector.get(row);
  }

private:
  void inspect_rows();
  void find_symmetries();

  std::optional<Partition> unknowns;
  std::optional<Constraints> lines;
  MatrixTriple triple;
  std::vector<double> diagonal, row_sums;
  bool mass_is_diagonal = true, symmetric = true, conservative = true, algebraic = false;
};

template <typename Number>
void store(const Fields<Number> &u, const VectorView<Number> &vector)
{
  for (std::size_t row = 0; row < vector.size(); ++row)
    vector.set(row, u(row, 0));
}

/// A reproducible number in [−1, 1) that looks random in @p key.
double noise(unsigned long long key);

struct OperatorAccess {
  /// A new object stands for changed matrices.
  template <typename Number>
  static const std::shared_ptr<const LinearPart> &linear_part(const Operator<Number> &op);
};
} // namespace lirk::internal
