#include "initial/nodal_lines.h"

#include <cmath>

namespace lirk::internal
{
bool has_node_or_vortex(const LinearPart &part, const Fields<Complex> &u)
{
  const Communicator &comm = part.communicator();
  const auto for_neighbours = [&](const unsigned int row, const auto &visit) {
    part.matrices().visit_shifted_row(row, 1., [&](const unsigned int j, Complex) { visit(j); });
  };
  const auto size = [&](const std::size_t i) { return std::abs(u(i, 0)); };

  // The phase, relative to that of the largest value; no number where it has not been followed yet.
  auto phase = part.partition().make_fields<double>(1);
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
      part.partition().update_ghosts(phase.data(), 1);
      for (unsigned int i = 0; i < u.n_rows(); ++i)
        if (!is_known(i))
          for_neighbours(i, [&](const unsigned int j) { follow(j, i); });
    } while (comm.any(!queue.empty()));
  }

  // Across a periodic side, a phase that winds now meets its own beginning.
  part.constraints().distribute(phase, Constraints::Kind::multiplier);
  bool jumps = false;
  for (unsigned int i = 0; i < u.n_rows(); ++i)
    for_neighbours(i, [&](const unsigned int j) {
      jumps = jumps || std::abs(phase(i, 0) - phase(j, 0)) > 0.95 * pi;
    });
  return comm.any(jumps);
}
} // namespace lirk::internal
