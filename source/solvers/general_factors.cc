#include "base/message.h"
#include "base/threads.h"
#include "solvers/factors.h"

#include <umfpack.h>

#include <array>
#include <cstdint>

namespace lirk::internal
{
namespace
{
/// deal.II's SparseDirectUMFPACK always refines iteratively, which triples the time of a solve.
class UmfpackFactor
{
public:
  UmfpackFactor(const MatrixTriple &matrices, const Complex shift)
      : n(matrices.mass.n_rows()), right_hand_side(n), solution(n), integer_work(n), work(4 * n)
  {
    std::vector<Long> starts = {0}, columns;
    std::vector<Complex> values;
    std::vector<std::pair<unsigned int, Complex>> row;
    for (Long i = 0; i < n; ++i) {
      row.clear();
      matrices.visit_shifted_row(i, shift, [&](auto j, auto v) { row.emplace_back(j, v); });
      std::sort(row.begin(), row.end(), [](auto &a, auto &b) { return a.first < b.first; });
      for (std::size_t e = 0; e < row.size(); ++e)
        if (e > 0 && row[e].first == row[e - 1].first)
          values.back() += row[e].second;
        else {
          columns.push_back(row[e].first);
          values.push_back(row[e].second);
        }
      starts.push_back(columns.size());
    }

    umfpack_zl_defaults(control.data());
    control[UMFPACK_IRSTEP] = 0;
#ifdef UMFPACK_ORDERING_CHOLMOD // The copy that deal.II bundles has no such choice.
    control[UMFPACK_ORDERING] = UMFPACK_ORDERING_CHOLMOD;
#endif
    const auto *packed = reinterpret_cast<const double *>(values.data());
    void *symbolic = nullptr, *factors = nullptr;
    Long status = umfpack_zl_symbolic(n, n, starts.data(), columns.data(), packed, nullptr,
                                      &symbolic, control.data(), nullptr);
    if (status == UMFPACK_OK)
      status = umfpack_zl_numeric(starts.data(), columns.data(), packed, nullptr, symbolic,
                                  &factors, control.data(), nullptr);
    umfpack_zl_free_symbolic(&symbolic);
    numeric.reset(factors);
    if (status == UMFPACK_WARNING_singular_matrix)
      throw ExcStepFailed(text("the matrix M - z K is singular for z = ", shift,
                               "; the step size resonates with a mode of the operator"));
    if (status != UMFPACK_OK)
      throw ExcStepFailed(text("UMFPACK failed with status ", status,
                               "; if memory is short, use the multigrid solver"));
  }

  void solve(Complex *vector, const unsigned int stride)
  {
    for (Long i = 0; i < n; ++i)
      right_hand_side[i] = vector[i * stride];
    // UMFPACK has read our rows as columns, so it solves with the plain transpose.
    umfpack_zl_wsolve(UMFPACK_Aat, nullptr, nullptr, nullptr, nullptr,
                      reinterpret_cast<double *>(solution.data()), nullptr,
                      reinterpret_cast<const double *>(right_hand_side.data()), nullptr,
                      numeric.get(), control.data(), nullptr, integer_work.data(), work.data());
    for (Long i = 0; i < n; ++i)
      vector[i * stride] = solution[i];
  }

private:
  using Long = std::int64_t;
  struct Free {
    void operator()(void *factors) const { umfpack_zl_free_numeric(&factors); }
  };

  Long n;
  std::array<double, UMFPACK_CONTROL> control{};
  std::unique_ptr<void, Free> numeric;
  std::vector<Complex> right_hand_side, solution;
  std::vector<Long> integer_work;
  std::vector<double> work;
};

class GeneralFactors final : public Factors
{
public:
  GeneralFactors(const MatrixTriple &matrices, const std::vector<Complex> &shifts)
      : n_tasks(std::min<unsigned int>(shifts.size(), n_threads_for(matrices.mass.n_rows() * 20)))
  {
    // One after the other: a serial BLAS need not be safe in threads. The solves call no BLAS.
    for (const Complex shift : shifts)
      factors.emplace_back(matrices, shift);
  }

  void solve(Complex *vectors, const unsigned int stride) override
  {
    run_tasks(n_tasks, [&](const unsigned int task) {
      for (unsigned int k = task; k < factors.size(); k += n_tasks)
        factors[k].solve(vectors + k, stride);
    });
  }

private:
  unsigned int n_tasks;
  std::vector<UmfpackFactor> factors;
};
} // namespace

std::unique_ptr<Factors> factor_general(const MatrixTriple &matrices,
                                        const std::vector<Complex> &shifts)
{
  return std::make_unique<GeneralFactors>(matrices, shifts);
}
} // namespace lirk::internal
