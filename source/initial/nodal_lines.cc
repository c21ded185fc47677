#include "initial/nodal_lines.h"

#include "algebra/combination.h"
#include "algebra/shared_rows.h"

#include <cmath>

namespace lirk::internal
{
namespace
{
/// The neighbours of the owned rows, as global columns.
SparseRows neighbours_of(const LinearPart &part)
{
  const Partition &partition = part.partition();
  std::vector<SparseRows::Row> rows(partition.n_local());
  if (part.is_matrix_free()) {
    const CellSpace &space = *part.cells()->terms.space;
    for (std::size_t e = 0; e < space.rows.size(); ++e)
      for (unsigned int d = 0, stride = 1; d < space.dim; ++d, stride *= space.basis.size())
        if (space.index_along(e % space.n_points, d) > 0) {
          rows[space.rows[e]].emplace_back(space.rows[e - stride], 1);
          rows[space.rows[e - stride]].emplace_back(space.rows[e], 1);
        }
  } else
    for (unsigned int i = 0; i < partition.n_owned(); ++i)
      part.matrices().visit_shifted_row(i, 1.,
                                        [&](auto j, Complex) { rows[i].emplace_back(j, 1); });
  SparseRows graph;
  for (auto &row : rows)
    graph.append(row);
  return Constraints(partition, {}, {}).condense(graph, 0);
}
} // namespace

bool has_node_or_vortex(const LinearPart &part, const Fields<Complex> &values)
{
  const Communicator &comm = part.communicator();
  SparseRows graph = neighbours_of(part);
  const Partition partition = partition_of_columns(comm, part.partition().owned(), {&graph});
  partition.localise(graph.columns);
  auto u = partition.make_fields<Complex>(1);
  copy_owned_rows(values, u);
  partition.update_ghosts(doubles(u), 2);
  const auto for_neighbours = [&](const unsigned int row, const auto &visit) {
    graph.visit_row(row, [&](const unsigned int j, double) { visit(j); });
  };
  const auto size = [&](const std::size_t i) { return std::abs(u(i, 0)); };

  // The phase, relative to that of the largest value; no number where it has not been followed yet.
  auto phase = partition.make_fields<double>(1);
  std::fill_n(phase.data(), phase.n_stored_rows(), NAN);
  const auto is_known = [&](const std::size_t i) { return !std::isnan(phase(i, 0)); };
  double negligible = 0, first_angle = 0;
  std::vector<unsigned int> queue;
  const auto follow = [&](const unsigned int from, const unsigned int to) {
    if (to < u.n_rows() && is_known(from) && !is_known(to) && size(to) > negligible) {
      phase(to, 0) = phase(from, 0) + std::arg(u(to, 0) * std::conj(u(from, 0)));
      queue.push_back(to);
    }
  };

  // Zeros can cut the values into islands. Each is entered at its largest value.
  const double pi = std::acos(-1.);
  for (unsigned int island = 0; island < 100; ++island) {
    std::size_t peak = 0;
    double own = 0;
    for (std::size_t i = 0; i < u.n_rows(); ++i)
      if (!is_known(i) && size(i) > own)
        own = size(peak = i);
    const double largest = comm.max(own);
    if (largest <= negligible)
      break;
    const bool is_here = comm.max(own == largest ? comm.rank() : -1.) == comm.rank();
    const double angle = comm.sum(is_here ? std::arg(u(peak, 0)) : 0);
    if (island == 0) {
      negligible = 1e-9 * largest;
      first_angle = angle;
    } else if (std::cos(angle - first_angle) < 0)
      return true;
    if (is_here) {
      phase(peak, 0) = 0;
      queue.push_back(peak);
    }
    do {
      for (std::size_t k = 0; k < queue.size(); ++k) // NOLINT(modernize-loop-convert): it grows
        for_neighbours(queue[k], [&](const unsigned int j) { follow(queue[k], j); });
      queue.clear();
      partition.update_ghosts(phase.data(), 1);
      for (unsigned int i = 0; i < u.n_rows(); ++i)
        if (!is_known(i))
          for_neighbours(i, [&](const unsigned int j) { follow(j, i); });
    } while (comm.any(!queue.empty()));
  }

  // Across a periodic side, a phase that winds now meets its own beginning.
  auto joined = part.partition().make_fields<double>(1);
  copy_owned_rows(phase, joined);
  part.constraints().distribute(joined, Constraints::Kind::multiplier);
  copy_owned_rows(joined, phase);
  partition.update_ghosts(phase.data(), 1);
  bool jumps = false;
  for (unsigned int i = 0; i < u.n_rows(); ++i)
    for_neighbours(i, [&](const unsigned int j) {
      jumps = jumps || std::abs(phase(i, 0) - phase(j, 0)) > 0.95 * pi;
    });
  return comm.any(jumps);
}
} // namespace lirk::internal
