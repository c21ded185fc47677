#include "algebra/linear_part.h"
#include "base/message.h"

#include <numeric>

namespace lirk::internal
{
namespace
{
/// Whether rows are so short that reading them costs less than sum factorisation.
bool has_short_rows(const CellSpace &space)
{
  return space.dim == 1 || space.basis.size() <= (space.dim == 2 ? 5 : 2);
}

/// Whether K is skew-Hermitian on the cells of this rank.
bool is_skew(const CellTerms<double> &terms)
{
  const auto is_imaginary = [](const Complex value) { return value.real() == 0; };
  return terms.rotation.imag() == 0 &&
         std::all_of(terms.diffusions.begin(), terms.diffusions.end(), is_imaginary) &&
         std::all_of(terms.rates.begin(), terms.rates.end(), is_imaginary);
}
} // namespace

LinearPart::LinearPart(const Partition &cell_partition, CellTerms<double> terms,
                       const bool needs_entries, const ConstraintsView &constraints,
                       const std::vector<GlobalIndex> &prescribed, const bool complex_unknowns)
    : mass_is_diagonal(terms.space->lumped), symmetric(terms.rotation == 0.)
{
  const Communicator &comm = cell_partition.communicator();
  const unsigned int n = cell_partition.n_owned();
  conservative = !comm.any(!is_skew(terms));
  // The solvers on cells need a mass everywhere.
  const bool lacks_mass =
      comm.any(std::count(terms.capacities.begin(), terms.capacities.end(), 0.) > 0);
  matrix_free = !needs_entries && !lacks_mass && !has_short_rows(*terms.space);
  std::vector<GlobalIndex> ghosts;
  for (unsigned int row = n; row < cell_partition.n_local(); ++row)
    ghosts.push_back(cell_partition.to_global(row));

  cell_operator = std::make_unique<CellOperator<double>>(std::move(terms));
  if (!matrix_free) {
    triple = cell_operator->assemble(cell_partition.n_local());
    // Condensing without constraints sends the ghost rows to their owners.
    for (SparseRows *part : triple.parts())
      if (comm.size() > 1) {
        *part = Constraints(cell_partition, {}, {}).condense(*part, 0);
        std::copy_if(part->columns.begin(), part->columns.end(), std::back_inserter(ghosts),
                     [&](const GlobalIndex i) { return !cell_partition.owned().is_element(i); });
      }
  }
  number_unknowns(comm, cell_partition.owned(), constraints, prescribed, std::move(ghosts),
                  complex_unknowns);
  if (comm.size() > 1) {
    terms = cell_operator->terms;
    auto space = std::make_shared<CellSpace>(*terms.space);
    for (unsigned int &row : space->rows)
      row = unknowns->to_local(cell_partition.to_global(row));
    terms.space = std::move(space);
    cell_operator = std::make_unique<CellOperator<double>>(std::move(terms));
    for (SparseRows *part : triple.parts())
      unknowns->localise(part->columns);
  }

  if (matrix_free) {
    Fields<double> diagonals = cell_operator->diagonals(unknowns->n_local());
    unknowns->add_ghosts_to_owners(diagonals.data(), 3);
    for (SparseRows *part : triple.parts())
      part->starts.assign(n + 1, 0);
    diagonal.resize(n);
    matrix_free_diagonal.resize(n);
    for (unsigned int row = 0; row < n; ++row) {
      diagonal[row] = diagonals(row, 0);
      matrix_free_diagonal[row] = {diagonals(row, 1), diagonals(row, 2)};
    }
    if (mass_is_diagonal) {
      triple.mass.columns.resize(n);
      std::iota(triple.mass.columns.begin(), triple.mass.columns.end(), 0);
      std::iota(triple.mass.starts.begin(), triple.mass.starts.end(), 0);
      triple.mass.values = diagonal;
    }
  } else
    for (unsigned int row = 0; row < n; ++row) {
      diagonal.push_back(triple.mass.diagonal(row));
      row_sums.push_back(triple.real.sum(row));
      algebraic = algebraic || (diagonal[row] == 0 && lines->is_free(row));
    }
  if (lacks_mass) {
    require(comm.any(!triple.mass.is_zero()), "The capacity is 0 everywhere.");
    algebraic = comm.any(algebraic);
    cell_operator.reset();
  }
}
} // namespace lirk::internal
