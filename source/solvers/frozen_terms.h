#pragma once

#include "algebra/problem.h"
#include "solvers/shifted_solvers.h"

namespace lirk::internal
{
/// The condensed matrix whose entries list(visit) passes to visit, in local numbering, as the two
/// parts of a K.
template <typename Number, typename List>
MatrixTriple condense_entries(const LinearPart &part, const List &list)
{
  std::array<std::vector<SparseRows::Row>, 2> rows;
  rows.fill(std::vector<SparseRows::Row>(part.partition().n_local()));
  part.communicator().together<ExcStepFailed>([&] {
    list([&](const unsigned int i, const unsigned int j, const Number value) {
      if (std::real(value) != 0)
        rows[0][i].emplace_back(j, std::real(value));
      if (std::imag(value) != 0)
        rows[1][i].emplace_back(j, std::imag(value));
    });
  });
  std::array<SparseRows, 2> parts;
  for (unsigned int p = 0; p < 2; ++p)
    for (auto &row : rows[p])
      parts[p].append(row);
  return {{}, part.constraints().condense(parts[0], 0), part.constraints().condense(parts[1], 0)};
}

/// The derivative of W(γ) u + f(u) at one moment. It joins K in the factors where the iteration is
/// too slow without it, and stays there until the iteration is slow again.
template <typename Number>
class FrozenTerms
{
public:
  explicit FrozenTerms(const Problem<Number> &problem) : problem(problem) {}

  /**
   * The derivative at the middle one of the @p stages, unless it is too near the last one to matter
   * for the step @p h. A null @p gamma is zero. If it @p follows the stages, the derivative of N
   * counts too, which makes the iteration Newton's.
   */
  FrozenPart renew(const Fields<Number> &stages, const Fields<Number> *gamma, bool follows,
                   const std::vector<double> &times, double h);

  bool is_in_use() const { return frozen_rate.n_fields() > 0; }

private:
  const Problem<Number> &problem;
  Fields<Number> frozen_rate;
};
} // namespace lirk::internal
