#pragma once

#include "solvers/collocation.h"
#include "solvers/shifted_solvers.h"

namespace lirk::internal
{
/// An approximate inverse of the stage matrix I ⊗ M − h (A ⊗ I) diag(K + W(γ_j)).
template <typename Number>
class StagePreconditioner
{
public:
  virtual ~StagePreconditioner() = default;

  /// Get ready for a solve. Returns whether that took a factorisation or a multigrid set-up. New
  /// factors that are kept for later steps may take γ for i times the @p frequency.
  virtual bool prepare(double step_size, double frequency, const Fields<Number> *gamma) = 0;
  /// Whether freeze() has any effect.
  virtual bool can_freeze() const { return false; }
  /// From the next prepare() on, let this @p part join K in place of any before.
  virtual void freeze(const FrozenPart & /*part*/) {}
  /// Replace a condensed residual by the update that it asks for, in the owned free rows.
  virtual void apply(Fields<Number> &residual) = 0;
  /// Whether apply() is the exact inverse for γ = 0.
  virtual bool is_exact_without_multiplier() const = 0;

  virtual SolverType type() const = 0;
  /// Whether apply() is that inverse to several digits, in all modes.
  virtual bool is_direct() const { return true; }
  virtual const dealii::TrilinosWrappers::BlockSparseMatrix *matrix() const { return nullptr; }
};

/// Replaces W(γ) by a constant multiple of M, so that the stages decouple into shifted systems that
/// change only with h.
template <typename Number>
std::unique_ptr<StagePreconditioner<Number>>
make_shifted_preconditioner(const LinearPart &part, const Collocation &collocation,
                            const SolverSettings &settings);

/// Assembles the whole matrix and factors it with Amesos, for every solve.
template <typename Number>
std::unique_ptr<StagePreconditioner<Number>>
make_assembled_preconditioner(const Operator<Number> &op, const Collocation &collocation);
} // namespace lirk::internal
