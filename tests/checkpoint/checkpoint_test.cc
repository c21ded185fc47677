#include "base/compat.h"
#include "base/files.h"
#include "checkpoint/bytes.h"
#include "checkpoint/format.h"
#include "support/test_space.h"

#include <deal.II/distributed/shared_tria.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/tria_description.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>

#include <filesystem>

namespace lirk::testing
{
namespace
{
/// A file that all ranks see, and that is gone after the test.
struct ScratchCheckpoint {
  ~ScratchCheckpoint()
  {
    MPI_Barrier(MPI_COMM_WORLD);
    std::error_code ignored;
    for (const char *ending : {"", ".previous"})
      std::filesystem::remove(path + ending, ignored);
    MPI_Barrier(MPI_COMM_WORLD);
  }

  template <typename Change>
  void edit(const Change &change) const
  {
    MPI_Barrier(MPI_COMM_WORLD);
    if (dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
      internal::write_file(path, change(internal::read_whole_file(path)));
    MPI_Barrier(MPI_COMM_WORLD);
  }

  const std::string path = ::testing::TempDir() + "lirk-stored-" +
                           std::to_string(dealii::Utilities::MPI::max(getpid(), MPI_COMM_WORLD));
};

/// A stepper for u' = 0 on any mesh, whose solution and history tell their places.
template <int dim>
struct Marked {
  Marked(const dealii::Triangulation<dim> &mesh, const dealii::FiniteElement<dim> &fe,
         const dealii::Mapping<dim> *mapping = nullptr)
      : dof_handler(mesh)
  {
    dof_handler.distribute_dofs(fe);
    const dealii::IndexSet &owned = dof_handler.locally_owned_dofs();
    const MPI_Comm comm = internal::compat::communicator_of(dof_handler.get_triangulation());
    dealii::DynamicSparsityPattern pattern(owned);
    for (const auto i : owned)
      pattern.add(i, i);
    identity.reinit(owned, owned, pattern, comm);
    for (const auto i : owned)
      identity.set(i, i, 1.);
    identity.compress(dealii::VectorOperation::insert);
    typename FiniteElementOperator<dim, Complex>::AdditionalData data;
    data.mapping = mapping;
    op.emplace(
        dof_handler, constraints, identity, I * MatrixView(identity),
        [](const Complex) { return Complex(); }, data);
    stepper.emplace(*op, Scheme::gauss(2), with_corrections(0, 1e-3));
    u.resize(owned.n_elements());
  }

  std::vector<Complex> field(const unsigned int k) const
  {
    return interpolate(*op, [&](const dealii::Point<dim> &x, const unsigned int component) {
      return Complex(std::sin(5 * x[0] + k) + component, std::exp(x[dim / 2]) + 7 * x[dim - 1]);
    });
  }

  void save(const std::string &path)
  {
    StepperState<Complex> state;
    state.time = 1.5;
    state.numbers = numbers;
    state.multipliers = {u.size(), 2};
    for (unsigned int k = 0; k < 2; ++k) {
      u = field(k + 1);
      for (std::size_t i = 0; i < u.size(); ++i)
        state.multipliers(i, k) = u[i];
    }
    stepper->set_state(state);
    u = field(0);
    Checkpoint<dim, Complex>::save(path, *op, *stepper, u);
  }

  void expect_restored_from(const Checkpoint<dim, Complex> &checkpoint)
  {
    checkpoint.restore(*op, *stepper, u);
    const StepperState<Complex> state = stepper->state();
    EXPECT_EQ(state.time, 1.5);
    EXPECT_EQ(state.numbers, numbers);
    ASSERT_EQ(state.multipliers.n_fields(), 2U);
    double error = 0;
    for (unsigned int k = 0; k < 3; ++k) {
      const std::vector<Complex> expected = field(k);
      for (std::size_t i = 0; i < u.size(); ++i)
        error += std::abs((k == 0 ? u[i] : state.multipliers(i, k - 1)) - expected[i]);
    }
    EXPECT_LT(error, 1e-9);
  }

  static constexpr std::array<double, 8> numbers = {1, 0.25, 2, 0.25, 0.3, 0.7, 4, 0.5};
  dealii::DoFHandler<dim> dof_handler;
  dealii::AffineConstraints<double> constraints;
  dealii::TrilinosWrappers::SparseMatrix identity;
  std::optional<FiniteElementOperator<dim, Complex>> op;
  std::optional<TimeStepper<Complex>> stepper;
  std::vector<Complex> u;
};

/// Cells with their corners in the given orders.
template <int dim>
void make_cells(dealii::Triangulation<dim> &mesh, const std::vector<dealii::Point<dim>> &points,
                const std::vector<std::vector<unsigned int>> &corners)
{
  std::vector<dealii::CellData<dim>> cells(corners.size());
  for (std::size_t c = 0; c < cells.size(); ++c)
    cells[c].vertices.assign(corners[c].begin(), corners[c].end());
  mesh.create_triangulation(points, cells, {});
}
} // namespace

TEST(Checkpoint, values_find_their_places_in_a_mesh_that_is_numbered_otherwise)
{
  const ScratchCheckpoint file;
  const std::vector<dealii::Point<2>> points = {{0, 0}, {1, 0}, {2.5, 0}, {0, 1}, {1.2, 1}, {2, 2}};
  dealii::parallel::distributed::Triangulation<2> saved(MPI_COMM_WORLD);
  make_cells(saved, points, {{0, 1, 3, 4}, {1, 2, 4, 5}});
  saved.refine_global(3);
  for (const auto &cell : saved.active_cell_iterators())
    if (cell->is_locally_owned() && cell->center()[0] < 0.6)
      cell->set_refine_flag();
  saved.execute_coarsening_and_refinement();

  // The file has several blocks, and the nodes of neighbours coincide.
  const dealii::FESystem<2> fe(dealii::FE_DGQ<2>(3), 2);
  Marked<2>(saved, fe).save(file.path);
  for (const MPI_Comm comm : {MPI_COMM_WORLD, MPI_COMM_SELF}) {
    dealii::parallel::distributed::Triangulation<2> turned(comm);
    make_cells(turned, points, {{2, 5, 1, 4}, {1, 4, 0, 3}});
    const Checkpoint<2, Complex> checkpoint(file.path, comm);
    checkpoint.restore_mesh(turned);
    EXPECT_EQ(turned.n_global_active_cells(), saved.n_global_active_cells());
    Marked<2>(turned, fe).expect_restored_from(checkpoint);
  }
}

TEST(Checkpoint, values_find_their_places_in_tetrahedra_with_other_diagonals)
{
  const ScratchCheckpoint file;
  const std::vector<dealii::Point<3>> points = {
      {0, 0, 0}, {1, 0, 0}, {0, 1.3, 0}, {0.2, 0, 0.8}, {1, 1, 1}};
  using Shared = dealii::parallel::shared::Triangulation<3>;
  Shared saved(MPI_COMM_WORLD, Shared::none, false, Shared::partition_zorder);
  make_cells(saved, points, {{0, 1, 2, 3}, {1, 2, 3, 4}});
  saved.refine_global(2);
  for (const unsigned int degree : {1, 2}) {
    const dealii::FE_SimplexP<3> fe(degree);
    Marked<3>(saved, fe).save(file.path);
    Shared turned(MPI_COMM_WORLD, Shared::none, false, Shared::partition_zorder);
    make_cells(turned, points, {{2, 3, 1, 4}, {0, 3, 1, 2}});
    const Checkpoint<3, Complex> checkpoint(file.path, MPI_COMM_WORLD);
    checkpoint.restore_mesh(turned);
    Marked<3>(turned, fe).expect_restored_from(checkpoint);
  }
}

TEST(Checkpoint, nodes_that_have_moved_and_a_coarser_mesh_are_refused)
{
  const ScratchCheckpoint file;
  dealii::parallel::distributed::Triangulation<2> disc(MPI_COMM_WORLD);
  dealii::GridGenerator::hyper_ball(disc);
  const dealii::FE_Q<2> fe(2);
  const dealii::MappingQ<2> curved(2);
  disc.refine_global(1);
  Marked<2>(disc, fe, &curved).save(file.path);
  const Checkpoint<2, Complex> checkpoint(file.path, MPI_COMM_WORLD);
  Marked<2>(disc, fe, &curved).expect_restored_from(checkpoint);

  Marked<2> straight(disc, fe);
  EXPECT_TRUE(
      throws<ExcInvalidInput>("no node there", [&] { straight.expect_restored_from(checkpoint); }));
  EXPECT_EQ(straight.stepper->time(), 0);
  dealii::parallel::distributed::Triangulation<2> coarse(MPI_COMM_WORLD);
  dealii::GridGenerator::hyper_ball(coarse);
  EXPECT_TRUE(throws<ExcInvalidInput>(
      "not refined", [&] { Marked<2>(coarse, fe, &curved).expect_restored_from(checkpoint); }));
}

TEST(Checkpoint, further_numbers_and_fields_are_passed_over_and_a_later_version_is_named)
{
  using namespace internal;
  const ScratchCheckpoint file;
  dealii::parallel::distributed::Triangulation<2> mesh(MPI_COMM_WORLD);
  dealii::GridGenerator::subdivided_hyper_cube(mesh, 3);
  const dealii::FE_Q<2> fe(1);
  Marked<2>(mesh, fe).save(file.path);
  file.edit([](const std::string &bytes) {
    ByteReader read{bytes};
    std::uint64_t size = 0;
    ByteReader{read.rest.substr(12)}(size);
    const CheckpointHeader header = decode_header(read.take(size));
    CheckpointHeader wider = header;
    wider.components = {"a"};
    wider.numbers.insert(wider.numbers.begin(), {"more", 3});
    wider.fields.insert(wider.fields.begin() + 1, {"sources", 1});
    std::string body;
    std::vector<StoredCell> cells;
    for (StoredBlock &block : wider.blocks) {
      decode_block(read.take(block.n_bytes), header, block, cells);
      std::string encoded;
      for (StoredCell &cell : cells) {
        for (std::size_t i = cell.nodes.size(); i-- > 0;)
          cell.values.insert(cell.values.begin() + i * header.values_per_node() + 2, 2, 99.);
        append_cell(encoded, wider, cell);
      }
      block.n_bytes = encoded.size();
      block.checksum = checksum(0, encoded);
      body += encoded;
    }
    return encode(wider) + body + encode_end(encode(wider), wider.blocks);
  });
  Marked<2>(mesh, fe).expect_restored_from(Checkpoint<2, Complex>(file.path, MPI_COMM_WORLD));

  const auto open = [&] { const Checkpoint<2, Complex> checkpoint(file.path, MPI_COMM_WORLD); };
  file.edit([](std::string bytes) { return bytes.replace(8, 1, "\3"); });
  EXPECT_TRUE(throws<ExcFileFailed>("damaged", open));
  file.edit([](std::string bytes) {
    bytes.resize(bytes.size() - 4);
    return bytes + to_bytes(checksum(0, bytes));
  });
  EXPECT_TRUE(throws<ExcInvalidInput>("format version 3", open));
}
} // namespace lirk::testing
