#include "base/message.h"
#include "solvers/frozen_terms.h"
#include "solvers/stage_preconditioner.h"
#include "solvers/trilinos_matrix.h"

#include <deal.II/lac/solver_control.h>
#include <deal.II/lac/trilinos_block_sparse_matrix.h>
#include <deal.II/lac/trilinos_solver.h>
#include <deal.II/lac/trilinos_vector.h>

#include <limits>

namespace lirk::internal
{
namespace
{
/// There is a block for each part (real, imaginary) of each unknown stage. Amesos takes no block
/// matrix, so it factors a copy in which the blocks of an unknown are neighbours.
template <typename Number>
class AssembledPreconditioner final : public StagePreconditioner<Number>
{
public:
  AssembledPreconditioner(const Operator<Number> &op, const Collocation &collocation)
      : op(op), part(*OperatorAccess::linear_part(op)), collocation(collocation),
        n_blocks(parts * (collocation.size() - collocation.first_unknown)),
        matrices(part.condensed())
  {
    require(part.has_entries(), "The assembled solver needs the entries of M and K, but one of "
                                "them is an operator. Leave the solver automatic.");
    const dealii::IndexSet &owned = part.partition().owned();
    require(double(owned.size()) * n_blocks < std::numeric_limits<int>::max(),
            "The stage system is too large to be assembled; use the multigrid solver.");
    interleaved.set_size(owned.size() * n_blocks);
    for (const GlobalIndex i : owned)
      interleaved.add_range(i * n_blocks, (i + 1) * n_blocks);
    interleaved.compress();
    source.reinit(interleaved, part.communicator().get());
    result.reinit(source);
  }

  bool prepare(const double step_size, double /*frequency*/, const Fields<Number> *gamma) override
  {
    if (gamma == nullptr && step_size == linear_step)
      return false;
    linear_step = 0;
    solver.reset();
    assemble(step_size, gamma);
    part.communicator().template together<ExcStepFailed>([&] {
      solver = std::make_unique<dealii::TrilinosWrappers::SolverDirect>(control);
      try {
        solver->initialize(whole);
      } catch (const dealii::ExceptionBase &) {
        throw ExcStepFailed("the assembled stage matrix is singular");
      }
    });
    linear_step = gamma == nullptr ? step_size : 0;
    return true;
  }

  void apply(Fields<Number> &residual) override
  {
    const std::size_t n = residual.n_rows(), w = width(residual), skipped = w - n_blocks;
    double *in = values_of(source);
    for (std::size_t i = 0; i < n; ++i)
      std::copy_n(doubles(residual) + i * w + skipped, n_blocks, in + i * n_blocks);
    solver->solve(result, source);
    const double *out = values_of(result);
    for (std::size_t i = 0; i < n; ++i)
      std::copy_n(out + i * n_blocks, n_blocks, doubles(residual) + i * w + skipped);
  }

  bool is_exact_without_multiplier() const override { return true; }
  SolverType type() const override { return SolverType::assembled; }
  const dealii::TrilinosWrappers::BlockSparseMatrix *matrix() const override { return &blocks; }

private:
  static constexpr unsigned int parts = n_parts<Number>;

  void assemble(const double h, const Fields<Number> *gamma)
  {
    const unsigned int n = part.partition().n_owned(), first = collocation.first_unknown;
    std::vector<SparseRows::Row> whole_rows(std::size_t(n) * n_blocks);
    blocks.reinit(n_blocks, n_blocks);
    MatrixTriple w;
    for (unsigned int column = 0; column < n_blocks; ++column) {
      const unsigned int j = first + column / parts;
      if (column % parts == 0)
        w = condense_entries<Number>(part, [&](const auto &visit) {
          if (gamma != nullptr)
            op.visit_weighted_mass(*gamma, j, visit);
        });
      for (unsigned int row = 0; row < n_blocks; ++row) {
        // A complex entry x + i y acts on (real, imaginary) as [[x, −y], [y, x]].
        const bool diagonal = row % parts == column % parts;
        const double factor =
            -h * collocation.a[first + row / parts][j] * (row % parts < column % parts ? -1 : 1);
        const std::pair<const SparseRows *, double> terms[] = {
            {&matrices.mass, row == column ? 1 : 0},
            {diagonal ? &matrices.real : &matrices.imaginary, factor},
            {diagonal ? &w.real : &w.imaginary, factor}};

        SparseRows block;
        SparseRows::Row entries;
        for (unsigned int i = 0; i < n; ++i) {
          for (const auto &[term, weight] : terms)
            for (std::size_t e = term->starts[i]; weight != 0 && e < term->starts[i + 1]; ++e)
              entries.emplace_back(term->columns[e], weight * term->values[e]);
          block.append(entries);
          for (std::size_t e = block.starts[i]; e < block.starts[i + 1]; ++e)
            whole_rows[i * n_blocks + row].emplace_back(block.columns[e] * n_blocks + column,
                                                        block.values[e]);
        }
        copy_to_trilinos(block, part.partition().owned(), part.communicator(),
                         blocks.block(row, column));
      }
    }
    blocks.collect_sizes();

    SparseRows rows;
    for (auto &row : whole_rows)
      rows.append(row);
    copy_to_trilinos(rows, interleaved, part.communicator(), whole);
  }

  const Operator<Number> &op;
  const LinearPart &part;
  const Collocation collocation;
  const unsigned int n_blocks;
  const MatrixTriple matrices;
  /// The step size of the factors if they have no multiplier in them, else 0.
  double linear_step = 0;

  dealii::IndexSet interleaved;
  dealii::TrilinosWrappers::BlockSparseMatrix blocks;
  dealii::TrilinosWrappers::SparseMatrix whole;
  dealii::TrilinosWrappers::MPI::Vector source, result;
  dealii::SolverControl control;
  std::unique_ptr<dealii::TrilinosWrappers::SolverDirect> solver;
};
} // namespace

template <typename Number>
std::unique_ptr<StagePreconditioner<Number>>
make_assembled_preconditioner(const Operator<Number> &op, const Collocation &collocation)
{
  // Even empty Trilinos objects need MPI, which a serial program has not started.
  OperatorAccess::linear_part(op)->communicator().get();
  return std::make_unique<AssembledPreconditioner<Number>>(op, collocation);
}

template std::unique_ptr<StagePreconditioner<double>>
make_assembled_preconditioner(const Operator<double> &, const Collocation &);
template std::unique_ptr<StagePreconditioner<Complex>>
make_assembled_preconditioner(const Operator<Complex> &, const Collocation &);
} // namespace lirk::internal
