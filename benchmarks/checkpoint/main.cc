// How much writing and reading a checkpoint adds to the peak memory of a rank, on Linux:
//
//     mpirun -n 3 lirk-checkpoint-memory FILE [DEGREE [CELLS_PER_DIRECTION]]
//
// The default is a square with three million complex unknowns and a history of three stages.

#include <lirk/lirk.h>

#include <deal.II/distributed/tria.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>

#include <malloc.h>

#include <filesystem>
#include <fstream>
#include <iostream>

namespace
{
using Complex = std::complex<double>;

double megabytes(const std::string &key)
{
  std::ifstream status("/proc/self/status");
  std::string word;
  while (status >> word && word != key)
    continue;
  double kilobytes = NAN;
  status >> kilobytes;
  return kilobytes * 1024 / 1e6;
}

/// Start a new peak, without the freed memory that would hide new allocations.
double reset_peak()
{
  malloc_trim(0);
  std::ofstream("/proc/self/clear_refs") << "5";
  return megabytes("VmRSS:");
}

int measure(const std::string &path, const unsigned int degree, const unsigned int n_cells)
{
  const MPI_Comm comm = MPI_COMM_WORLD;
  dealii::parallel::distributed::Triangulation<2> mesh(comm);
  dealii::GridGenerator::subdivided_hyper_cube(mesh, (n_cells + 15) / 16);
  mesh.refine_global(4);
  const dealii::FE_Q<2> fe(degree);
  dealii::DoFHandler<2> dof_handler(mesh);
  dof_handler.distribute_dofs(fe);

  // No step is taken, so a diagonal matrix serves as M and K.
  const dealii::IndexSet &owned = dof_handler.locally_owned_dofs();
  dealii::TrilinosWrappers::SparseMatrix identity(owned, comm, 1);
  for (const auto i : owned)
    identity.set(i, i, 1.);
  identity.compress(dealii::VectorOperation::insert);
  const dealii::AffineConstraints<double> constraints;
  const lirk::FiniteElementOperator<2, Complex> op(dof_handler, constraints, identity,
                                                   Complex(0, 1) * lirk::MatrixView(identity),
                                                   [](const Complex u) { return u; });
  lirk::TimeStepper<Complex> stepper(op, lirk::Scheme::gauss(3));
  std::vector<Complex> u(owned.n_elements());
  for (std::size_t i = 0; i < u.size(); ++i)
    u[i] = {op.nodes().points[i][0], op.nodes().points[i][1]};
  {
    lirk::StepperState<Complex> state = stepper.state();
    state.multipliers = {u.size(), 3};
    stepper.set_state(state);
  }

  const auto report = [&](const char *name, const auto &work) {
    const double before = reset_peak(), start = MPI_Wtime();
    work();
    const double added = dealii::Utilities::MPI::max(megabytes("VmHWM:") - before, comm);
    const double size = std::filesystem::file_size(path) / 1e6;
    if (dealii::Utilities::MPI::this_mpi_process(comm) == 0)
      std::cout << name << ' ' << dof_handler.n_dofs() << " unknowns, " << size << " MB, in "
                << MPI_Wtime() - start << " s adds " << added << " MB to a rank: " << added / size
                << " of the file\n";
  };
  report("Writing", [&] { lirk::Checkpoint<2, Complex>::save(path, op, stepper, u); });
  std::vector<Complex> read(u.size());
  report("Reading", [&] { lirk::Checkpoint<2, Complex>(path, comm).restore(op, stepper, read); });
  return read == u ? 0 : 1;
}
} // namespace

int main(int argc, char **argv)
try {
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  if (argc < 2) {
    std::cerr << "Usage: lirk-checkpoint-memory FILE [DEGREE [CELLS_PER_DIRECTION]]\n";
    return 2;
  }
  const unsigned int degree = argc > 2 ? std::stoul(argv[2]) : 4;
  return measure(argv[1], degree, argc > 3 ? std::stoul(argv[3]) : 1733 / degree);
} catch (const std::exception &error) {
  std::cerr << error.what() << '\n';
  return 1;
}
