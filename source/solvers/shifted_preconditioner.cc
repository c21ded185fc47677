#include "algebra/combination.h"
#include "solvers/shifted_solvers.h"
#include "solvers/stage_preconditioner.h"

namespace lirk::internal
{
namespace
{
template <typename Number>
class ShiftedPreconditioner final : public StagePreconditioner<Number>
{
public:
  ShiftedPreconditioner(const LinearPart &part, const Collocation &collocation,
                        const SolverSettings &settings)
      : part(part), comm(part.communicator()), settings(settings),
        diagonal(collocation, !is_complex<Number>),
        in_place(is_complex<Number> && collocation.first_unknown == 0),
        vectors(in_place ? 0 : part.partition().n_owned(), diagonal.eigenvalues.size())
  {
    std::tie(solver, chosen) = choose_shifted_solver(part, systems(), settings);
  }

  bool can_freeze() const override
  {
    return part.has_entries() &&
           (chosen == SolverType::factorized || chosen == SolverType::multigrid);
  }

  void freeze(const MatrixTriple &terms) override
  {
    solver.reset();
    frozen = terms;
    prepared_step = 0;
  }

  bool prepare(const double step_size, const double frequency,
               const Fields<Number> * /*gamma*/) override
  {
    // Factors for a step that differs by a few percent cost an iteration; new ones cost many.
    is_current = step_size == prepared_step;
    if (std::abs(step_size - prepared_step) <= 0.02 * std::abs(step_size))
      return false;
    prepared_step = 0;
    if (!solver) {
      SolverSettings same = settings;
      same.type = chosen;
      solver = choose_shifted_solver(part, systems(), same).first;
    }
    // M − z (K + σ M) = (1 − z σ) (M − z' K), with z' = z / (1 − z σ).
    const Complex sigma(0, chosen == SolverType::factorized && !frozen ? frequency : 0);
    std::vector<Complex> shifts = diagonal.eigenvalues;
    for (unsigned int k = 0; k < shifts.size(); ++k) {
      const Complex z = step_size * shifts[k];
      scales[k] = std::abs(1. - z * sigma) > 0.3 ? 1. / (1. - z * sigma) : 1;
      shifts[k] = z * scales[k];
    }
    comm.together<ExcStepFailed>([&] { solver->set_shifts(shifts); });
    prepared_step = step_size;
    is_current = true;
    return true;
  }

  void apply(Fields<Number> &residual) override
  {
    Fields<Complex> *shifted = &vectors;
    if constexpr (is_complex<Number>)
      shifted = in_place ? &residual : shifted;
    combine(residual, *shifted,
            [&](auto k, auto i) { return scales[k] * diagonal.to_shifts[k][i]; });
    if (chosen == SolverType::user)
      comm.together<ExcStepFailed>([&] { solver->solve(*shifted); });
    else
      solver->solve(*shifted);
    combine(*shifted, residual, [&](auto i, auto k) { return diagonal.to_stages[k][i]; });
  }

  bool is_exact_without_multiplier() const override
  {
    return is_current && !frozen && solver->is_exact();
  }
  SolverType type() const override { return chosen; }

private:
  ShiftedSystems systems() const
  {
    return {vectors.n_fields(), !is_complex<Number>, diagonal.condition,
            frozen ? &*frozen : nullptr};
  }

  const LinearPart &part;
  const Communicator comm;
  const SolverSettings settings;
  std::optional<MatrixTriple> frozen;
  const Diagonalisation diagonal;
  const bool in_place;
  std::array<Complex, max_fields> scales{};
  Fields<Complex> vectors;
  std::unique_ptr<ShiftedSolver> solver;
  SolverType chosen = SolverType::automatic;
  double prepared_step = 0;
  bool is_current = false;
};
} // namespace

template <typename Number>
std::unique_ptr<StagePreconditioner<Number>>
make_shifted_preconditioner(const LinearPart &part, const Collocation &collocation,
                            const SolverSettings &settings)
{
  return std::make_unique<ShiftedPreconditioner<Number>>(part, collocation, settings);
}

template std::unique_ptr<StagePreconditioner<double>>
make_shifted_preconditioner(const LinearPart &, const Collocation &, const SolverSettings &);
template std::unique_ptr<StagePreconditioner<Complex>>
make_shifted_preconditioner(const LinearPart &, const Collocation &, const SolverSettings &);
} // namespace lirk::internal
