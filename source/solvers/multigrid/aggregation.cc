#include "solvers/multigrid/aggregation.h"

namespace lirk::internal
{
namespace
{
/// A damped Jacobi step on the couplings of K that are strong and have the sign of a diffusion. A
/// row without any is empty.
SparseRows strong_couplings(const dealii::IndexSet &owned, const MatrixTriple &matrices)
{
  constexpr double damping = 2. / 3, weakest = 0.2;
  SparseRows result, relative;
  SparseRows::Row entries;
  unsigned int row = 0;
  for (const unsigned int global : owned) {
    const auto visit_linear = [&](const auto &visit) {
      matrices.real.visit_row(row, [&](auto j, const double a) { visit(j, Complex(a)); });
      matrices.imaginary.visit_row(row, [&](auto j, const double a) { visit(j, Complex(0, a)); });
    };
    Complex diagonal = 0;
    visit_linear([&](auto j, const Complex a) { diagonal += j == global ? a : 0.; });
    visit_linear([&](auto j, const Complex a) {
      if (j != global && diagonal != 0.)
        entries.emplace_back(j, -std::real(a / diagonal));
    });
    relative.append(entries);

    double strongest = 0, rest = 1, total = 0;
    relative.visit_row(row, [&](auto, const double a) { strongest = std::max(strongest, a); });
    relative.visit_row(row++, [&](const unsigned int j, const double a) {
      rest -= a;
      if (a > weakest * strongest) {
        entries.emplace_back(j, a);
        total += a;
      }
    });
    // What the couplings leave of the diagonal leads to a wall, towards which the functions decay.
    for (auto &entry : entries)
      entry.second *= damping / (total + std::max(0., rest));
    if (!entries.empty())
      entries.emplace_back(global, 1 - damping);
    result.append(entries);
  }
  return result;
}

constexpr unsigned int no_patch = ~0U;

/// The patch of each owned row, and their number.
std::pair<std::vector<unsigned int>, unsigned int> find_patches(const dealii::IndexSet &owned,
                                                                const SparseRows &couplings)
{
  const auto visit_neighbours = [&](const unsigned int row, const auto &visit) {
    couplings.visit_row(row, [&](const unsigned int global, const double weight) {
      if (owned.is_element(global))
        visit(owned.index_within_set(global), weight);
    });
  };
  std::vector<unsigned int> cores(couplings.n_rows(), no_patch);
  unsigned int n_patches = 0;
  for (unsigned int row = 0; row < cores.size(); ++row) {
    bool is_free = couplings.starts[row] < couplings.starts[row + 1];
    visit_neighbours(row, [&](auto j, double) { is_free = is_free && cores[j] == no_patch; });
    if (is_free) {
      visit_neighbours(row, [&](auto j, double) { cores[j] = n_patches; });
      ++n_patches;
    }
  }
  std::vector<unsigned int> patches = cores;
  for (unsigned int row = 0; row < cores.size(); ++row)
    if (double strongest = 0; cores[row] == no_patch)
      visit_neighbours(row, [&](const auto j, const double weight) {
        if (cores[j] != no_patch && weight > strongest) {
          strongest = weight;
          patches[row] = cores[j];
        }
      });
  return {patches, n_patches};
}
} // namespace

CoarseSpace aggregate(const Communicator &communicator, const dealii::IndexSet &owned,
                      const MatrixTriple &condensed)
{
  const SparseRows smoother = strong_couplings(owned, condensed);
  const auto [patches, n_patches] = find_patches(owned, smoother);
  const dealii::IndexSet coarse = consecutive_range(communicator, n_patches);
  SparseRows membership;
  SparseRows::Row entries;
  for (const unsigned int patch : patches) {
    if (patch != no_patch)
      entries.emplace_back(coarse.nth_index_in_set(patch), 1);
    membership.append(entries);
  }
  return {coarse, shared_product(communicator, smoother, owned, membership)};
}
} // namespace lirk::internal
