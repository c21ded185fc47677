#include "support/test_problems.h"

#include <deal.II/base/multithread_info.h>
#include <deal.II/lac/trilinos_block_sparse_matrix.h>

#include <atomic>
#include <random>

namespace
{
std::atomic<unsigned long> n_allocations{0};
}

// Counts the allocations of this program.
[[gnu::noinline]] void *operator new(const std::size_t size)
{
  ++n_allocations;
  if (void *memory = std::malloc(size))
    return memory;
  throw std::bad_alloc();
}

[[gnu::noinline]] void *operator new(const std::size_t size, const std::align_val_t alignment)
{
  ++n_allocations;
  const auto step = static_cast<std::size_t>(alignment);
  if (void *memory = std::aligned_alloc(step, (size / step + 1) * step))
    return memory;
  throw std::bad_alloc();
}

[[gnu::noinline]] void operator delete(void *memory, std::align_val_t /*alignment*/) noexcept
{
  std::free(memory);
}

[[gnu::noinline]] void operator delete(void *memory) noexcept
{
  std::free(memory);
}

[[gnu::noinline]] void operator delete(void *memory, std::size_t /*size*/) noexcept
{
  std::free(memory);
}

namespace lirk::testing
{
namespace
{
/// A few steps with Dirichlet data on a mesh with hanging nodes; the result as a weighted sum.
template <int dim, typename Number>
Number fingerprint_of_run(const MPI_Comm comm, const unsigned int n_refinements,
                          const Scheme &scheme, const SolverType type, const Number unit,
                          const double drift = 0)
{
  TestSpace<dim> space(box(0, 1), n_refinements, {2}, comm);
  space.refine_near_origin(0.4);
  typename FiniteElementOperator<dim, Number>::AdditionalData data;
  data.dirichlet[1] = [](const dealii::Point<dim> &, const double t) { return 0.5 + t; };
  const FiniteElementOperator<dim, Number> op(
      space.dof_handler, space.constraints, space.mass,
      -unit * MatrixView(space.laplace) + drift * MatrixView(space.transport),
      [&](const Number u) { return 5. * unit * std::norm(u); }, data);
  StepperSettings settings;
  settings.solver.type = type;
  settings.solver.tolerance = 1e-13;
  const auto u = solve(op, interpolate(op, [](const auto &x) { return 1 / (1 + x[0] * x[0]); }),
                       scheme, 0.03, 3, settings);
  Number sum = 0;
  for (std::size_t i = 0; i < u.size(); ++i)
    sum += u[i] * std::sin(7 * op.nodes().points[i].norm() + 3 * op.nodes().points[i][0]);
  return dealii::Utilities::MPI::sum(sum, comm);
}

template <int dim, typename Number>
void expect_agreement(const unsigned int n_refinements, const Scheme &scheme, const Number unit,
                      const double drift = 0)
{
  const Number serial = fingerprint_of_run<dim>(MPI_COMM_SELF, n_refinements, scheme,
                                                SolverType::assembled, unit, drift);
  double largest = 0;
  for (const auto type : {SolverType::assembled, SolverType::factorized, SolverType::multigrid}) {
    const double difference = std::abs(
        fingerprint_of_run<dim>(MPI_COMM_WORLD, n_refinements, scheme, type, unit, drift) - serial);
    EXPECT_LT(difference, 1e-10) << dim << "D, solver " << static_cast<int>(type);
    largest = std::max(largest, difference);
  }
  report("difference from a serial assembled solve", largest);
}

/// Jacobi's method for a lumped mass and no other knowledge of K.
class MassSolver final : public ShiftedSolver
{
public:
  explicit MassSolver(const TestSpace<1> &space) : space(space) {}
  void set_shifts(const std::vector<Complex> &new_shifts) override { shifts = new_shifts; }

  void solve(Fields<Complex> &vectors) override
  {
    std::size_t row = 0;
    for (const auto i : space.dof_handler.locally_owned_dofs()) {
      for (unsigned int k = 0; k < shifts.size(); ++k)
        vectors(row, k) /= space.mass.diag_element(i) + shifts[k] * space.laplace.diag_element(i);
      ++row;
    }
  }

private:
  const TestSpace<1> &space;
  std::vector<Complex> shifts;
};
} // namespace

TEST(Solvers, agree_with_each_other_and_with_one_rank)
{
  expect_agreement<1>(4, Scheme::gauss(5), I);
  expect_agreement<2>(2, Scheme::gauss(3), I);
  expect_agreement<2>(2, Scheme::lobatto(3), 1.);
  expect_agreement<2>(2, Scheme::radau(3), 1., 2);
  expect_agreement<2>(2, Scheme::radau(2), 1. + I, 2);
  expect_agreement<3>(1, Scheme::radau(2), 1.);
}

TEST(Solvers, agree_with_more_ranks_than_cells)
{
  expect_agreement<1>(0, Scheme::gauss(3), I);
  expect_agreement<2>(0, Scheme::radau(3), 1.);
}

TEST(Solvers, agree_for_random_nodes)
{
  std::mt19937 random(5);
  for (unsigned int s = 1; s <= Scheme::max_stages; ++s) {
    std::vector<double> nodes(s);
    for (unsigned int i = 0; i < s; ++i)
      nodes[i] = (i + 0.4 + 0.5 * random() / std::mt19937::max()) / s;
    const auto run = [&](const SolverType type) {
      return fingerprint_of_run<1>(MPI_COMM_WORLD, 1, Scheme(nodes), type, 0.1 * I);
    };
    EXPECT_LT(std::abs(run(SolverType::assembled) - run(SolverType::factorized)), 1e-8) << s;
  }
}

TEST(Solvers, the_stage_matrix_is_m_minus_h_a_k)
{
  const TestSpace<1> space(box(0, 1), 3, {1});
  const FiniteElementOperator<1, Complex> op(space.dof_handler, {}, space.mass,
                                             -I * MatrixView(space.laplace),
                                             [](Complex) { return Complex(0, 2); });
  StepperSettings settings;
  settings.solver.type = SolverType::assembled;
  const Scheme scheme = Scheme::gauss(2);
  TimeStepper stepper(op, scheme, settings);
  auto u = interpolate(op, [](const auto &) { return 1.; });
  stepper.step(u, 0.1);
  const auto &matrix = stepper.stage_matrix();
  ASSERT_EQ(matrix.n_block_rows(), 4U);
  for (const auto i : space.dof_handler.locally_owned_dofs()) {
    const double m = space.mass.el(i, i), imaginary = 2 * m - space.laplace.el(i, i);
    EXPECT_NEAR(matrix.block(0, 0).el(i, i), m, 1e-14);
    EXPECT_NEAR(matrix.block(1, 2).el(i, i), -0.1 * scheme.a(0, 1) * imaginary, 1e-14);
    EXPECT_NEAR(matrix.block(2, 1).el(i, i), 0.1 * scheme.a(1, 0) * imaginary, 1e-14);
  }
}

TEST(Solvers, a_user_s_preconditioner_gives_the_same_solution)
{
  const TestSpace<1> space(box(0, 4), 3, {1});
  const FiniteElementOperator<1> op(space.dof_handler, {}, space.mass, -MatrixView(space.laplace),
                                    [](double u) { return 1 - u; });
  StepperSettings settings;
  settings.solver.make_shifted_solver = [&] { return std::make_unique<MassSolver>(space); };
  const auto start = interpolate(op, [](const auto &x) { return x[0]; });
  auto u = start;
  TimeStepper stepper(op, Scheme::radau(3), settings);
  stepper.advance_to(u, 1, 0.1);
  EXPECT_EQ(stepper.statistics().solver, SolverType::user);
  EXPECT_LT(distance(op, u, solve(op, start, Scheme::radau(3), 1, 10)), 1e-8);
}

TEST(Solvers, a_step_allocates_nothing)
{
  const Wave soliton = moving_soliton();
  for (const unsigned int corrections : {0U, StepperSettings::converged}) {
    auto u = soliton.exact(0);
    TimeStepper stepper(soliton.op, Scheme::gauss(3), with_corrections(corrections));
    const unsigned long at_first = n_allocations;
    stepper.advance_to(u, 0.02, 0.01);
    VectorView<Complex> view(u);
    const unsigned long before = n_allocations;
    stepper.advance_to(std::move(view), 0.1, 0.01);
    EXPECT_EQ(n_allocations, before);
    EXPECT_GT(before, at_first);
  }
}

TEST(Solvers, threads_change_nothing_but_rounding)
{
  const auto run = [](const unsigned int n_threads) {
    const unsigned int limit = dealii::MultithreadInfo::n_threads();
    dealii::MultithreadInfo::set_thread_limit(n_threads);
    const Complex result =
        fingerprint_of_run<2>(MPI_COMM_WORLD, 5, Scheme::gauss(4), SolverType::factorized, I);
    dealii::MultithreadInfo::set_thread_limit(limit);
    return result;
  };
  EXPECT_LT(std::abs(run(1) - run(2)), 1e-8);
}
} // namespace lirk::testing
