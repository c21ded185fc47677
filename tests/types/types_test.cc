#include "types/square.h"

#include <deal.II/lac/block_sparse_matrix.h>
#include <deal.II/lac/block_vector.h>
#include <deal.II/lac/diagonal_matrix.h>
#include <deal.II/lac/la_parallel_block_vector.h>
#include <deal.II/lac/linear_operator.h>
#include <deal.II/lac/petsc_block_sparse_matrix.h>
#include <deal.II/lac/petsc_block_vector.h>
#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/lac/trilinos_block_sparse_matrix.h>
#include <deal.II/lac/trilinos_parallel_block_vector.h>

namespace lirk::types_test
{
namespace
{
constexpr Complex unit(0, 1);
/// The mesh resolves the mode to 1e-4.
constexpr double resolved = 1.2e-4;

/**
 * Solve u_t = a Δu + u cos t from cos πx, with K = −a @p laplace, and return the largest error.
 * Two components turn into each other meanwhile.
 */
template <typename Number = double>
double mode_error(const Square &square, const MatrixView &mass, const MatrixView &laplace,
                  const VectorView<Number> &solution, const SolverSettings &solver = {})
{
  Number a = 0.2;
  if constexpr (std::is_same_v<Number, Complex>)
    a += 0.3 * unit;
  const FiniteElementOperator<2, Number> op(
      square.dofs, square.hanging, mass, -a * laplace,
      [](Number, const Point<2> &, const double t) { return Number(std::cos(t)); });
  const auto exact = [&](const std::size_t i, const double t) {
    const double angle = square.fe.n_components() == 1 ? 0 : 0.2 * t;
    return std::exp(std::sin(t) - a * numbers::PI * numbers::PI * t) *
           std::cos(numbers::PI * op.nodes().points[i][0]) *
           (op.nodes().components[i] == 0 ? std::cos(angle) : -std::sin(angle));
  };
  for (std::size_t i = 0; i < solution.size(); ++i)
    solution.set(i, exact(i, 0));
  StepperSettings settings;
  settings.solver = solver;
  TimeStepper(op, Scheme::radau(4), settings).advance_to(solution, 0.5, 0.125);
  double error = 0;
  for (std::size_t i = 0; i < solution.size(); ++i)
    error = std::max(error, std::abs(solution.get(i) - exact(i, 0.5)));
  return Utilities::MPI::max(error, square.comm);
}

/// The largest difference between an entry, ghost or not, and its value on the rank that owns it.
template <typename Ghosted>
double staleness(const Square &square, const Ghosted &vector)
{
  Vector<double> whole(square.owned.size());
  for (const auto i : square.owned)
    whole[i] = vector(i);
  MPI_Allreduce(MPI_IN_PLACE, whole.begin(), whole.size(), MPI_DOUBLE, MPI_SUM, square.comm);
  double largest = 0;
  for (const auto i : square.relevant)
    largest = std::max(largest, std::abs(vector(i) - whole[i]));
  return largest;
}

/// The matrices of a serial program, assembled without constraints.
template <typename Matrix, typename Pattern>
struct Serial {
  explicit Serial(const unsigned int n_components) : square(MPI_COMM_SELF, n_components)
  {
    constexpr bool in_blocks = std::is_same_v<Pattern, BlockSparsityPattern>;
    std::conditional_t<in_blocks, BlockDynamicSparsityPattern, DynamicSparsityPattern> couplings;
    if constexpr (in_blocks)
      couplings.reinit(square.by_component(square.owned));
    else
      couplings.reinit(square.owned.size(), square.owned.size());
    square.fill(couplings);
    pattern.copy_from(couplings);
    mass.reinit(pattern);
    laplace.reinit(pattern);
    square.assemble(mass, Square::mass);
    square.assemble(laplace, Square::spiral);
  }

  Square square;
  Pattern pattern;
  Matrix mass, laplace;
};

using SerialScalar = Serial<SparseMatrix<double>, SparsityPattern>;
using SerialBlocks = Serial<BlockSparseMatrix<double>, BlockSparsityPattern>;

template <typename Matrix, typename Vector, typename Number = double>
double distributed_error(const Square &square, Vector &vector)
{
  return mode_error<Number>(square, *square.matrix<Matrix>(Square::mass, square.hanging),
                            *square.matrix<Matrix>(Square::laplace, square.hanging), vector);
}

template <typename Matrix, typename Vector>
double block_error(const Square &square, Vector &vector, const SolverSettings &solver = {})
{
  BlockDynamicSparsityPattern pattern(square.by_component(square.relevant));
  square.fill(pattern);
  Matrix mass, spiral;
  for (Matrix *matrix : {&mass, &spiral}) {
    matrix->reinit(square.by_component(square.owned), pattern, square.comm);
    square.assemble(*matrix, matrix == &mass ? Square::mass : Square::spiral, square.hanging);
  }
  return mode_error<double>(square, mass, spiral, vector, solver);
}

/// An operator that does not even know its size.
struct Bare {
  template <typename Vector>
  void vmult(Vector &result, const Vector &source) const
  {
    matrix.vmult(result, source);
  }

  const Trilinos &matrix;
};

/// A poor preconditioner: the inverse of a typical entry of M.
struct Scaling : ShiftedSolver {
  void set_shifts(const std::vector<Complex> & /*shifts*/) override {}
  void solve(Fields<Complex> &vectors) override
  {
    for (std::size_t e = 0; e < vectors.n_rows() * vectors.n_fields(); ++e)
      vectors.data()[e] *= 144;
  }
};

/// What most cases share.
struct Parts {
  Parts() { laplace.initialize_dof_vector(distributed); }

  const Square square, system{MPI_COMM_WORLD, 2};
  const CellOperator mass{square, Square::mass, square.hanging},
      laplace{square, Square::laplace, square.hanging};
  const std::unique_ptr<Trilinos> mass_matrix = square.matrix(Square::mass),
                                  laplace_matrix = square.matrix(Square::laplace);
  Distributed distributed;
  TrilinosWrappers::MPI::Vector trilinos{square.owned, square.comm};
};

const std::vector<std::pair<const char *, double (*)(Parts &)>> cases = {
    {"SparseMatrix",
     [](Parts &) {
       const SerialScalar s(1);
       Vector<double> u(s.mass.m());
       return mode_error<double>(s.square, s.mass, s.laplace, u);
     }},
    {"BlockSparseMatrix",
     [](Parts &) {
       const SerialBlocks s(2);
       BlockVector<double> u(2, s.mass.m() / 2);
       return mode_error<double>(s.square, s.mass, s.laplace, u);
     }},
    {"Trilinos", [](Parts &p) { return distributed_error<Trilinos>(p.square, p.trilinos); }},
    {"Trilinos blocks, multigrid",
     [](Parts &p) {
       TrilinosWrappers::MPI::BlockVector u(p.system.by_component(p.system.owned), p.system.comm);
       SolverSettings solver;
       solver.type = SolverType::multigrid;
       return block_error<TrilinosWrappers::BlockSparseMatrix>(p.system, u, solver);
     }},
    {"Trilinos, two blocks as a complex vector",
     [](Parts &p) {
       TrilinosWrappers::MPI::BlockVector u({p.square.owned, p.square.owned}, p.square.comm);
       return distributed_error<Trilinos, decltype(u), Complex>(p.square, u);
     }},
    {"distributed vector with ghosts",
     [](Parts &p) {
       Distributed u(p.square.owned, p.square.relevant, p.square.comm);
       u.update_ghost_values();
       const double error = distributed_error<Trilinos>(p.square, u);
       EXPECT_EQ(staleness(p.square, u), 0);
       return error;
     }},
    {"distributed block vector with ghosts",
     [](Parts &p) {
       const Square &s = p.system;
       LinearAlgebra::distributed::BlockVector<double> u(s.by_component(s.owned),
                                                         s.by_component(s.relevant), s.comm);
       u.update_ghost_values();
       const double error = block_error<TrilinosWrappers::BlockSparseMatrix>(s, u);
       EXPECT_EQ(staleness(s, u), 0);
       return error;
     }},
#if defined(DEAL_II_WITH_PETSC) && !defined(PETSC_USE_COMPLEX)
    {"PETSc",
     [](Parts &p) {
       PETScWrappers::MPI::Vector u(p.square.owned, p.square.comm);
       const double error = distributed_error<PETScWrappers::MPI::SparseMatrix>(p.square, u);
       // PETSc remembers that a new vector has the norm 0.
       EXPECT_NEAR(u.linfty_norm(), std::exp(std::sin(0.5) - 0.1 * std::pow(numbers::PI, 2)), 1e-3);
       return error;
     }},
    {"PETSc with ghosts",
     [](Parts &p) {
       PETScWrappers::MPI::Vector u(p.square.owned, p.square.relevant, p.square.comm);
       const double error = distributed_error<PETScWrappers::MPI::SparseMatrix>(p.square, u);
       EXPECT_EQ(staleness(p.square, u), 0);
       return error;
     }},
    {"PETSc, serial",
     [](Parts &) {
       const Serial<PETScWrappers::SparseMatrix, SparsityPattern> s(1);
       PETScWrappers::MPI::Vector u(s.square.owned, MPI_COMM_SELF);
       return mode_error<double>(s.square, s.mass, s.laplace, u);
     }},
    {"PETSc blocks",
     [](Parts &p) {
       PETScWrappers::MPI::BlockVector u(p.system.by_component(p.system.owned), p.system.comm);
       return block_error<PETScWrappers::MPI::BlockSparseMatrix>(p.system, u);
     }},
#endif
    {"DiagonalMatrix",
     [](Parts &) {
       const Square square(MPI_COMM_WORLD, 1, false, 3);
       const CellOperator consistent(square, Square::mass, square.hanging);
       DiagonalMatrix<Distributed> mass;
       Distributed u;
       consistent.initialize_dof_vector(u);
       consistent.initialize_dof_vector(mass.get_vector());
       u = 1;
       consistent.vmult(mass.get_vector(), u);
       return mode_error<double>(square, mass, *square.matrix(Square::laplace), u);
     }},
    {"MatrixFree",
     [](Parts &p) { return mode_error<double>(p.square, p.mass, p.laplace, p.distributed); }},
    {"MatrixFree for M only",
     [](Parts &p) { return mode_error<double>(p.square, p.mass, *p.laplace_matrix, p.trilinos); }},
    {"MatrixFree in a complex sum with a matrix",
     [](Parts &p) {
       Distributed imaginary = p.distributed;
       const auto sum = (1. + unit) * MatrixView(p.laplace) - unit * MatrixView(*p.laplace_matrix);
       return mode_error<Complex>(p.square, *p.mass_matrix, sum, {p.distributed, imaginary});
     }},
    {"MatrixFree with the user's solver",
     [](Parts &p) {
       SolverSettings solver;
       solver.make_shifted_solver = [] { return std::make_unique<Scaling>(); };
       return mode_error<double>(p.square, p.mass, p.laplace, p.distributed, solver);
     }},
    {"LinearOperator",
     [](Parts &) {
       const SerialScalar s(1);
       const auto laplace = linear_operator(s.laplace);
       Vector<Complex> u(s.mass.m());
       return mode_error<Complex>(s.square, linear_operator(s.mass), 2 * laplace - laplace, u);
     }},
    {"LinearOperator on blocks, nonsymmetric",
     [](Parts &) {
       const SerialBlocks s(2);
       BlockVector<double> u(2, s.mass.m() / 2);
       return mode_error<double>(s.square, s.mass, linear_operator<decltype(u)>(s.laplace), u);
     }},
    {"nothing but vmult",
     [](Parts &p) {
       const Bare mass{*p.mass_matrix}, laplace{*p.laplace_matrix};
       return mode_error<double>(p.square, MatrixView(mass, p.trilinos),
                                 MatrixView(laplace, p.trilinos), p.trilinos);
     }},
};
} // namespace

// A temporary is taken over, or does not compile.
static_assert(std::is_convertible_v<SparseMatrix<double>, MatrixView>);
static_assert(std::is_convertible_v<const CellOperator &, MatrixView>);
static_assert(!std::is_constructible_v<MatrixView, CellOperator>);
static_assert(!std::is_constructible_v<MatrixView, BlockSparseMatrix<double>>);
static_assert(!std::is_constructible_v<MatrixView, DiagonalMatrix<Distributed>>);
static_assert(!std::is_constructible_v<MatrixView, Bare, Distributed &>);

TEST(Types, each_gives_the_exact_solution)
{
  Parts parts;
  for (const auto &[name, error_of] : cases) {
    SCOPED_TRACE(name);
    EXPECT_LT(error_of(parts), resolved);
  }
}

TEST(Types, a_view_keeps_a_temporary_matrix)
{
  const SerialScalar s(1);
  const auto make = [&] {
    SparseMatrix<double> copy(s.pattern);
    copy.copy_from(s.laplace);
    return copy;
  };
  const MatrixView laplace = make();
  Vector<double> u(s.mass.m());
  EXPECT_LT(mode_error<double>(s.square, s.mass, laplace, u), resolved);
}

TEST(Types, stiff_steps_need_no_entries_and_an_approximation_saves_products)
{
  // From noise, with h |K| / |M| near 1e5.
  const Square square(MPI_COMM_WORLD, 1, true, 3);
  const CellOperator mass(square, Square::mass, square.hanging),
      laplace(square, Square::laplace, square.hanging);
  const auto mass_matrix = square.matrix(Square::mass, square.hanging),
             laplace_matrix = square.matrix(Square::laplace, square.hanging);
  for (const Complex a : {Complex(1), 0.01 * unit}) {
    const auto step = [&](const MatrixView &m, const MatrixView &k) {
      const FiniteElementOperator<2, Complex> op(square.dofs, square.hanging, m, -a * k,
                                                 [](Complex) { return -0.1; });
      std::vector<Complex> u;
      for (const auto i : square.owned)
        u.emplace_back(std::sin(i * i));
      laplace.n_products = 0;
      TimeStepper(op, Scheme::gauss(2)).step(u, 1);
      return u;
    };
    const auto expected = step(*mass_matrix, *laplace_matrix);
    const auto alone = step(mass, laplace);
    const unsigned int n_alone = laplace.n_products;
    const auto helped =
        step(MatrixView(mass).approximated_by(*mass_matrix),
             MatrixView(laplace).approximated_by(1.2 * MatrixView(*laplace_matrix)));
    EXPECT_LT(5 * laplace.n_products, n_alone);
    RecordProperty(a == 1. ? "heat" : "wave", std::to_string(n_alone) + " products, approximated " +
                                                  std::to_string(laplace.n_products));
    double error = 0;
    for (std::size_t i = 0; i < expected.size(); ++i)
      error =
          std::max({error, std::abs(alone[i] - expected[i]), std::abs(helped[i] - expected[i])});
    EXPECT_LT(error, 1e-8);
  }
}

TEST(Types, what_does_not_fit_is_refused)
{
  Parts p;
  for (const SolverType type : {SolverType::factorized, SolverType::assembled}) {
    SolverSettings solver;
    solver.type = type;
    EXPECT_REFUSED("the entries of",
                   mode_error<double>(p.square, p.mass, p.laplace, p.distributed, solver));
  }
  const MatrixView circular = MatrixView(p.laplace).approximated_by(p.laplace);
  EXPECT_REFUSED("not an operator", mode_error<double>(p.square, p.mass, circular, p.distributed));
  EXPECT_REFUSED("no positive diagonal",
                 mode_error<double>(p.square, -MatrixView(p.mass), p.laplace, p.distributed));
  EXPECT_REFUSED("is complex",
                 mode_error<double>(p.square, p.mass, unit * MatrixView(p.laplace), p.distributed));

  SerialBlocks s(2);
  BlockVector<double> u(2, s.mass.m() / 2);
  auto affine = linear_operator<BlockVector<double>>(s.laplace);
  affine.vmult = [](auto &result, auto &) { result = 1; };
  EXPECT_REFUSED("not linear", mode_error<double>(s.square, s.mass, affine, u));
  s.laplace.block(0, 1).clear();
  EXPECT_REFUSED("Size them all", mode_error<double>(s.square, s.mass, s.laplace, u));
}
} // namespace lirk::types_test
