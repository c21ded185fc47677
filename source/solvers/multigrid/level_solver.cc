#include "solvers/multigrid/level_solver.h"

#include "algebra/matrix_sum.h"

namespace lirk::internal
{
namespace
{
float modulus_bound(const std::complex<float> value)
{
  return std::abs(value.real()) + std::abs(value.imag());
}

/// a / b in the lanes that are @p active, and 0 in the others.
Shifts quotients(const LevelSolver::Scalars &a, const LevelSolver::Scalars &b,
                 const std::array<bool, Shifts::n_lanes> &active)
{
  Shifts result{};
  for (unsigned int k = 0; k < Shifts::n_lanes; ++k)
    if (active[k] && b[k] != 0.)
      result.set(k, a[k] / b[k]);
  return result;
}
} // namespace

LevelSolver::LevelSolver(const Communicator &communicator, const Level &level)
    : load(level.n_local), solution(load), residual(load), comm(communicator), level(level),
      n(level.diagonals.size())
{
  // The smoother damps the spectrum from this fraction of its top on.
  constexpr double lowest = 0.15;
  constexpr unsigned int degree = 3;
  for (unsigned int j = 0; j < degree; ++j)
    nodes.push_back((1 + lowest + (1 - lowest) * std::cos(M_PI * (j + 0.5) / degree)) / 2);
  find_eigenvalues();
}

Level::Sum LevelSolver::shifted(const Shifts &z, const float sign)
{
  return {Shifts::all(sign), {-sign * z.v}};
}

template <typename Term>
LevelSolver::Scalars LevelSolver::sum_over_rows(const Term &term) const
{
  std::array<Scalars, max_threads> sums{};
  for_ranges(n, 4, [&](const std::size_t begin, const std::size_t end, const unsigned int thread) {
    [[maybe_unused]] const FlushSubnormals flush;
    for (std::size_t first = begin; first < end; first += 256) {
      Shifts part{};
      for (std::size_t row = first; row < std::min(end, first + 256); ++row)
        part.v += term(row).v;
      for (unsigned int k = 0; k < Shifts::n_lanes; ++k)
        sums[thread][k] += part.get(k);
    }
  });
  for (unsigned int thread = 1; thread < max_threads; ++thread)
    for (unsigned int k = 0; k < Shifts::n_lanes; ++k)
      sums[0][k] += sums[thread][k];
  comm.sum(reinterpret_cast<double *>(sums[0].data()), 2 * Shifts::n_lanes);
  return sums[0];
}

LevelSolver::Scalars LevelSolver::energies(const Shifts &z, const LevelVector &vector) const
{
  Shifts moduli{};
  for (unsigned int k = 0; k < Shifts::n_lanes; ++k)
    moduli.set(k, Complex(1, 1) * std::abs(z.get(k)));
  return sum_over_rows([&](const std::size_t row) {
    const auto &[mass, linear] = level.diagonals[row];
    return Shifts{(mass + modulus_bound(linear) * moduli.v) * vector[row].norms()};
  });
}

void LevelSolver::fill_with_noise(LevelVector &vector) const
{
  for (std::size_t row = 0; row < n; ++row)
    vector[row] =
        Shifts::all(level.diagonals[row].mass > 0 ? noise(row * comm.size() + comm.rank()) : 0);
}

/// The power method, for M in the first lane and for K in the second.
void LevelSolver::find_eigenvalues()
{
  const Level::Sum both{{{1}}, {{0, 0, 1}}};
  const auto sizes = [&](const std::size_t row) {
    const auto &[mass, linear] = level.diagonals[row];
    const float size = std::sqrt(std::norm(linear));
    return Shifts::Vector{mass, mass, size, size};
  };
  fill_with_noise(solution);
  Scalars last{}, now{};
  for (unsigned int count = 0; count < 10; ++count) {
    std::fill(residual.begin(), residual.end(), Shifts{});
    level.add_product(both, solution, residual);
    last = std::exchange(now, sum_over_rows([&](const std::size_t row) {
                           const Shifts::Vector weight = sizes(row);
                           // A row in which the diagonal of K happens to cancel must not count.
                           const float least = 1e-6F * weight[0] + 1e-30F;
                           solution[row].v = residual[row].v / (weight + least);
                           return Shifts{weight * solution[row].norms()};
                         }));
  }
  const auto growth = [&](const unsigned int k) {
    const double ratio = std::sqrt(now[k].real() / last[k].real());
    return ratio > 1.001 && ratio < 100 ? 1.1 * ratio : 1;
  };
  mass_bound = growth(0);
  linear_bound = growth(1);
  for (const auto &[mass, linear] : level.diagonals)
    if (mass > 0)
      largest_rate = std::max(largest_rate, linear_bound * modulus_bound(linear) / mass);
  largest_rate = comm.max(largest_rate);
}

void LevelSolver::relax(const Shifts &z, const double node, const LevelVector &source,
                        const bool from_zero)
{
  // Only a part of the mass follows the node: all of it would amplify smooth modes in coarse cells.
  const float of_mass = 1 + node * (mass_bound - 1);
  const Shifts one = Shifts::all(of_mass), real{-float(node * linear_bound) * z.v};
  const Shifts imaginary = real.times(Shifts::all({0, 1}).factor());
  for_rows(n, [=, diagonals = level.diagonals.data(), in = source.data(), out = solution.data(),
               next = residual.data(), loads = load.data()](const std::size_t row) {
    const auto &[mass, linear] = diagonals[row];
    const Shifts divisor{mass * one.v + linear.real() * real.v + linear.imag() * imaginary.v};
    const Shifts inverse{divisor.conjugate().v / (divisor.norms() + 1e-35F)};
    const Shifts change = in[row].times(inverse.factor());
    out[row].v = from_zero ? change.v : out[row].v + change.v;
    next[row] = loads[row];
  });
}

// Each step is a root of Chebyshev's polynomial on the complex segment that the upper part of a
// row's own spectrum takes, so rows of unlike size need no common bound. relax() leaves the load in
// `residual`, ready for the next product.
void LevelSolver::smooth(const Shifts &z, const bool from_zero)
{
  for (unsigned int j = 0; j < nodes.size(); ++j) {
    const bool is_zero = from_zero && j == 0;
    if (!from_zero && j == 0)
      for_rows(n, [&](const std::size_t row) { residual[row] = load[row]; });
    if (!is_zero)
      level.add_product(shifted(z, -1), solution, residual);
    relax(z, nodes[from_zero ? j : nodes.size() - 1 - j], is_zero ? load : residual, is_zero);
  }
}

void LevelSolver::find_residual(const Shifts &z)
{
  level.add_product(shifted(z, -1), solution, residual);
}

void LevelSolver::divide(const Shifts &z)
{
  relax(z, mass_bound / linear_bound, load, true);
}

void LevelSolver::iterate(const Shifts &z, const Preconditioner &precondition,
                          const double reduction, const unsigned int max_iterations)
{
  for (LevelVector *vector : {&sum, &direction, &image})
    vector->assign(level.n_local, Shifts{});
  const auto dot = [&](const LevelVector &a, const LevelVector &b) {
    return sum_over_rows([&](const std::size_t row) { return a[row].times(b[row].factor()); });
  };
  Scalars initial{}, curvature{};
  std::array<bool, Shifts::n_lanes> active{};
  active.fill(true);
  for (unsigned int count = 0; count < max_iterations; ++count) {
    precondition();
    const Scalars sizes = energies(z, solution);
    initial = count == 0 ? sizes : initial;
    for (unsigned int k = 0; k < Shifts::n_lanes; ++k)
      active[k] = active[k] && sizes[k].real() > reduction * reduction * initial[k].real();
    if (std::count(active.begin(), active.end(), true) == 0)
      break;

    // This form of the coefficient bears a preconditioner that varies.
    const auto overlap = quotients(dot(solution, image), curvature, active).factor();
    for_rows(n, [&](const std::size_t row) {
      direction[row].v = solution[row].v - direction[row].times(overlap).v;
      image[row] = Shifts{};
    });
    level.add_product(shifted(z, 1), direction, image);
    curvature = dot(direction, image);
    const auto length = quotients(dot(direction, load), curvature, active).factor();
    for_rows(n, [&](const std::size_t row) {
      sum[row].v += direction[row].times(length).v;
      load[row].subtract_product(image[row], length);
    });
  }
  std::swap(sum, solution);
}

double LevelSolver::contraction(const Shifts &z, const Preconditioner &precondition)
{
  LevelVector error(level.n_local);
  fill_with_noise(error);
  Scalars before{}, after{};
  for (unsigned int count = 0; count < 2; ++count) {
    std::fill(load.begin(), load.end(), Shifts{});
    level.add_product(shifted(z, 1), error, load);
    precondition();
    for_rows(n, [&](const std::size_t row) { error[row].v -= solution[row].v; });
    before = std::exchange(after, energies(z, error));
  }
  double worst = 0;
  for (unsigned int k = 0; k < Shifts::n_lanes; ++k)
    if (const double ratio = after[k].real() / (before[k].real() + 1e-30); !(ratio <= worst))
      worst = std::isfinite(ratio) ? ratio : HUGE_VAL;
  return std::sqrt(worst);
}
} // namespace lirk::internal
