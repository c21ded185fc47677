#include "algebra/products.h"
#include "base/message.h"
#include "solvers/shifted_solvers.h"

#include <cmath>
#include <deque>

namespace lirk::internal
{
namespace
{
/**
 * Iterates on all shifted systems side by side, from the actions of M and K alone. deal.II's
 * solvers would take one system at a time, and have no short recurrence for complex symmetric ones.
 *
 * The accuracy is that of factors in single precision, which the outer iteration makes up for.
 */
class KrylovSolver final : public ShiftedSolver
{
public:
  KrylovSolver(const LinearPart &part, const ShiftedSystems &systems,
               std::unique_ptr<ShiftedSolver> preconditioner)
      : part(part), comm(part.communicator()), n(part.partition().n_owned()),
        n_shifts(systems.n_shifts), accuracy(3e-2 / std::max(30., systems.amplification)),
        preconditioner(std::move(preconditioner)), weights(n, n_shifts), scratch(make_fields())
  {
    const MatrixTriple matrices = part.condensed();
    for (unsigned int i = 0; i < n; ++i) {
      const GlobalIndex row = part.partition().to_global(i);
      Complex diagonal = 0;
      double mass = 0, norm = 0;
      for (std::size_t e = matrices.mass.starts[i]; e < matrices.mass.starts[i + 1]; ++e)
        mass += matrices.mass.columns[e] == row ? std::abs(matrices.mass.values[e]) : 0;
      for (const auto &[rows, unit] :
           {std::pair(&matrices.real, Complex(1)), {&matrices.imaginary, Complex(0, 1)}})
        for (std::size_t e = rows->starts[i]; e < rows->starts[i + 1]; ++e) {
          diagonal += rows->columns[e] == row ? unit * rows->values[e] : 0.;
          norm += rows->values[e] * rows->values[e];
        }
      // Convection and the coupling of components have no diagonal, but must count too.
      norm = std::max(std::sqrt(norm), part.has_entries() ? 0 : part.operator_row_norms()[i]);
      mass_sizes.push_back(mass);
      linear_sizes.push_back(part.constraints().is_free(i) ? std::max(std::abs(diagonal), norm / 4)
                                                           : 0);
    }
  }

  void set_shifts(const std::vector<Complex> &new_shifts) override
  {
    shifts = new_shifts;
    for (unsigned int k = 0; k < n_shifts; ++k) {
      double stiffness = 1;
      for (unsigned int i = 0; i < n; ++i) {
        const double size = mass_sizes[i] + std::abs(shifts[k]) * linear_sizes[i];
        weights(i, k) = size > 0 ? 1 / size : 1;
        stiffness = std::max(stiffness, mass_sizes[i] > 0 ? size / mass_sizes[i] : 1);
      }
      // Smooth errors leave small residuals, and the diagonal alone reduces them last.
      reductions[k] =
          preconditioner ? accuracy : std::max(1e-8, accuracy / std::sqrt(comm.max(stiffness)));
    }
    if (preconditioner)
      preconditioner->set_shifts(shifts);
  }

  void solve(Fields<Complex> &vectors) override
  {
    Fields<Complex> residual = make_fields(), solution = residual;
    std::copy_n(vectors.data(), std::size_t(n) * n_shifts, residual.data());
    initial = weighted_dot(residual, residual);
    // The outer iteration reports values that are not finite.
    if (!std::all_of(initial.begin(), initial.end(),
                     [](Complex v) { return std::isfinite(v.real()); }))
      return;
    if (part.is_symmetric() && !preconditioner)
      conjugate_orthogonal_gradients(residual, solution);
    else
      generalized_conjugate_residuals(residual, solution);

    const Scalars last = weighted_dot(residual, residual);
    for (unsigned int k = 0; k < n_shifts; ++k)
      if (!(last[k].real() <= 0.25 * initial[k].real()))
        throw ExcStepFailed("the Krylov iteration on M - z K does not converge. Take a smaller "
                            "step, or give the operator a matrix with approximated_by()");
    std::copy_n(solution.data(), std::size_t(n) * n_shifts, vectors.data());
  }

private:
  using Scalars = std::array<Complex, max_fields>;

  Fields<Complex> make_fields() const { return part.partition().make_fields<Complex>(n_shifts); }

  template <typename Work>
  void for_entries(const Work &work) const
  {
    for (unsigned int i = 0; i < n; ++i)
      for (unsigned int k = 0; k < n_shifts; ++k)
        work(i, k);
  }

  template <typename Term>
  Scalars sum_over_rows(const Term &term) const
  {
    Scalars sums{};
    for_entries([&](auto i, auto k) { sums[k] += term(i, k); });
    comm.sum(reinterpret_cast<double *>(sums.data()), 2 * n_shifts);
    return sums;
  }

  Scalars weighted_dot(const Fields<Complex> &a, const Fields<Complex> &b) const
  {
    return sum_over_rows(
        [&](auto i, auto k) { return weights(i, k) * std::conj(a(i, k)) * b(i, k); });
  }

  /// Which systems are still to be solved. Returns whether there are any.
  bool update_active(const Scalars &squared_residuals)
  {
    bool any = false;
    for (unsigned int k = 0; k < n_shifts; ++k) {
      active[k] = squared_residuals[k].real() > reductions[k] * reductions[k] * initial[k].real();
      any = any || active[k];
      inverse_norms[k] =
          squared_residuals[k] != 0. ? 1 / std::sqrt(squared_residuals[k].real()) : 0;
    }
    return any;
  }

  Complex ratio(const unsigned int k, const Complex &a, const Complex &b) const
  {
    // The moduli are divided first, since the squares of tiny residuals would underflow.
    const double size = std::abs(b);
    return active[k] && size > 0 ? a / size * (std::conj(b) / size) : 0.;
  }

  /// result = (M − z K) x, with the constraints applied.
  void multiply(Fields<Complex> &x, Fields<Complex> &result)
  {
    part.constraints().distribute(x, Constraints::Kind::increment);
    std::fill_n(scratch.data(), std::size_t(n) * n_shifts, 0.);
    add_linear_product(part, x, scratch);
    multiply_by_mass(part, x, result);
    for_entries([&](auto i, auto k) { result(i, k) -= shifts[k] * scratch(i, k); });
    part.constraints().condense(result);
  }

  /// Conjugate gradients with xᵀ y in place of x* y (van der Vorst and Melissen, 1990).
  void conjugate_orthogonal_gradients(Fields<Complex> &r, Fields<Complex> &x)
  {
    Fields<Complex> direction = make_fields(), image = direction;
    Scalars last{}, factors{};
    for (unsigned int count = 0; count < 20000 && update_active(weighted_dot(r, r)); ++count) {
      const Scalars rho =
          sum_over_rows([&](auto i, auto k) { return weights(i, k) * r(i, k) * r(i, k); });
      for (unsigned int k = 0; k < n_shifts; ++k)
        factors[k] = ratio(k, rho[k], last[k]);
      for_entries([&](auto i, auto k) {
        direction(i, k) = active[k] ? weights(i, k) * r(i, k) + factors[k] * direction(i, k) : 0.;
      });
      multiply(direction, image);
      const Scalars curvature =
          sum_over_rows([&](auto i, auto k) { return direction(i, k) * image(i, k); });
      for (unsigned int k = 0; k < n_shifts; ++k)
        factors[k] = ratio(k, rho[k], curvature[k]);
      advance(factors, direction, image, x, r);
      last = rho;
    }
  }

  /// Minimal residuals along directions whose images are orthogonal to the last few. The
  /// preconditioner may change from one iteration to the next.
  void generalized_conjugate_residuals(Fields<Complex> &r, Fields<Complex> &x)
  {
    constexpr std::size_t depth = 30;
    struct Step {
      Fields<Complex> direction, image;
      Scalars squared_norm;
    };
    std::deque<Step> steps;
    Scalars factors{};
    for (unsigned int count = 0; count < 5000 && update_active(weighted_dot(r, r)); ++count) {
      Step step{make_fields(), make_fields(), {}};
      precondition(r, step.direction);
      multiply(step.direction, step.image);
      for (const Step &earlier : steps) {
        const Scalars overlap = weighted_dot(earlier.image, step.image);
        for (unsigned int k = 0; k < n_shifts; ++k)
          factors[k] = ratio(k, overlap[k], earlier.squared_norm[k]);
        for_entries([&](auto i, auto k) {
          step.direction(i, k) -= factors[k] * earlier.direction(i, k);
          step.image(i, k) -= factors[k] * earlier.image(i, k);
        });
      }
      step.squared_norm = weighted_dot(step.image, step.image);
      const Scalars overlap = weighted_dot(step.image, r);
      for (unsigned int k = 0; k < n_shifts; ++k)
        factors[k] = ratio(k, overlap[k], step.squared_norm[k]);
      advance(factors, step.direction, step.image, x, r);
      steps.push_back(std::move(step));
      if (steps.size() > depth)
        steps.pop_front();
    }
  }

  void precondition(const Fields<Complex> &r, Fields<Complex> &direction)
  {
    if (preconditioner) {
      // Factors in single precision expect right-hand sides of one magnitude.
      for_entries([&](auto i, auto k) { direction(i, k) = inverse_norms[k] * r(i, k); });
      comm.together<ExcStepFailed>([&] { preconditioner->solve(direction); });
    } else
      for_entries([&](auto i, auto k) { direction(i, k) = weights(i, k) * r(i, k); });
    for_entries([&](auto i, auto k) { direction(i, k) = active[k] ? direction(i, k) : 0.; });
  }

  void advance(const Scalars &factors, const Fields<Complex> &direction,
               const Fields<Complex> &image, Fields<Complex> &x, Fields<Complex> &r) const
  {
    for_entries([&](auto i, auto k) {
      x(i, k) += factors[k] * direction(i, k);
      r(i, k) -= factors[k] * image(i, k);
    });
  }

  const LinearPart &part;
  const Communicator comm;
  const unsigned int n, n_shifts;
  const double accuracy;
  const std::unique_ptr<ShiftedSolver> preconditioner;

  std::vector<double> mass_sizes, linear_sizes;
  std::vector<Complex> shifts;
  /// The inverse of |M_ii| + |z| |K_ii|: the default preconditioner, and the weights of the norm.
  Fields<double> weights;
  std::array<double, max_fields> reductions{};

  Scalars initial{};
  std::array<bool, max_fields> active{};
  std::array<double, max_fields> inverse_norms{};
  Fields<Complex> scratch;
};
} // namespace

std::unique_ptr<ShiftedSolver> make_krylov_solver(const LinearPart &part,
                                                  const ShiftedSystems &systems,
                                                  std::unique_ptr<ShiftedSolver> preconditioner)
{
  return std::make_unique<KrylovSolver>(part, systems, std::move(preconditioner));
}
} // namespace lirk::internal
