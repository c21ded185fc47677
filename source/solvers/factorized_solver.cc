#include "base/message.h"
#include "solvers/factors.h"
#include "solvers/shifted_solvers.h"

#include <cmath>

namespace lirk::internal
{
namespace
{
/// The ranks that hold factors are called hosts. Each has the whole matrices, numbered rank after
/// rank, and a share of the shifts.
class FactorizedSolver final : public ShiftedSolver
{
public:
  FactorizedSolver(const LinearPart &part, const ShiftedSystems &systems)
      : comm(part.communicator()), systems(systems), symmetric(part.is_symmetric()),
        n_hosts(std::min(comm.size(), symmetric ? (systems.n_shifts + 1) / 2 : systems.n_shifts)),
        matrices(systems.matrices(part))
  {
    const Partition &partition = part.partition();
    if (comm.size() > 1)
      gather_matrices(partition);
    comm.together<ExcStepFailed>([&] {
      if (is_host())
        order.emplace(matrices);
    });
  }

  /// Whether factoring costs less than about fifty steps with multigrid, and fits in 2 GB.
  bool is_cheap() const
  {
    const double n = matrices.mass.n_rows();
    return !comm.any(is_host() &&
                     (order->n_entries > 6e7 || order->n_operations > 1e9 + 3e4 * n / comm.size()));
  }

  void set_shifts(const std::vector<Complex> &shifts) override
  {
    groups.clear();
    exact = true;
    comm.together<ExcStepFailed>([&] {
      if (is_host())
        factor({shifts.begin() + first_shift(comm.rank()),
                shifts.begin() + first_shift(comm.rank() + 1)});
    });
    exact = !comm.any(!exact);
  }

  bool is_exact() const override { return exact; }

  void solve(Fields<Complex> &vectors) override
  {
    if (comm.size() == 1) {
      solve_here(vectors.data(), systems.n_shifts);
      return;
    }
    copy_shares(vectors, [](Complex &field, Complex &share) { share = field; });
    move_shares(vectors.n_rows(), true);
    if (is_host())
      solve_here(gathered.data(), n_shifts_of(comm.rank()));
    move_shares(vectors.n_rows(), false);
    copy_shares(vectors, [](Complex &field, Complex &share) { field = share; });
  }

private:
  struct Group {
    unsigned int first;
    std::unique_ptr<Factors> factors;
  };

  bool is_host() const { return comm.rank() < n_hosts; }
  unsigned int first_shift(const unsigned int host) const
  {
    return systems.n_shifts * host / n_hosts;
  }
  unsigned int n_shifts_of(const unsigned int host) const
  {
    return first_shift(host + 1) - first_shift(host);
  }

  void gather_matrices(const Partition &partition)
  {
    std::vector<GlobalIndex> owned(partition.n_owned());
    for (unsigned int i = 0; i < owned.size(); ++i)
      owned[i] = partition.to_global(i);
    n_rows_of = comm.gather(std::vector<std::size_t>{owned.size()}, n_hosts);
    owned = comm.gather(owned, n_hosts);
    std::vector<unsigned int> place(owned.size());
    for (unsigned int i = 0; i < owned.size(); ++i)
      place[owned[i]] = i;

    for (SparseRows *matrix : {&matrices.mass, &matrices.real, &matrices.imaginary}) {
      std::vector<unsigned int> lengths(matrix->n_rows());
      for (unsigned int i = 0; i < lengths.size(); ++i)
        lengths[i] = matrix->starts[i + 1] - matrix->starts[i];
      matrix->starts = {0};
      for (const unsigned int length : comm.gather(lengths, n_hosts))
        matrix->starts.push_back(matrix->starts.back() + length);
      matrix->values = comm.gather(matrix->values, n_hosts);
      matrix->columns = comm.gather(matrix->columns, n_hosts);
      for (unsigned int &column : matrix->columns)
        column = place[column];
    }
    shares.resize(std::size_t(partition.n_owned()) * systems.n_shifts);
    gathered.resize(is_host() ? owned.size() * n_shifts_of(comm.rank()) : 0);
    requests.reserve(comm.size() + n_hosts);
  }

  /// `shares` holds the owned rows for the first host's shifts, then those for the next host's.
  template <typename Copy>
  void copy_shares(Fields<Complex> &vectors, const Copy &copy)
  {
    Complex *share = shares.data();
    for (unsigned int host = 0; host < n_hosts; ++host) {
      const unsigned int begin = first_shift(host), end = first_shift(host + 1);
      for (std::size_t i = 0; i < vectors.n_rows(); ++i)
        for (unsigned int k = begin; k < end; ++k)
          copy(vectors(i, k), *share++);
    }
  }

  void move_shares(const std::size_t n_owned, const bool to_hosts)
  {
    const auto post = [&](Complex *data, std::size_t n, unsigned int rank, bool send) {
      if (send)
        comm.post_send(data, n * sizeof(Complex), rank, requests);
      else
        comm.post_receive(data, n * sizeof(Complex), rank, requests);
    };
    Complex *piece = gathered.data();
    for (unsigned int rank = 0; rank < n_rows_of.size(); ++rank) {
      post(piece, n_rows_of[rank] * n_shifts_of(comm.rank()), rank, !to_hosts);
      piece += n_rows_of[rank] * n_shifts_of(comm.rank());
    }
    for (unsigned int host = 0; host < n_hosts; ++host)
      post(shares.data() + n_owned * first_shift(host), n_owned * n_shifts_of(host), host,
           to_hosts);
    Communicator::wait(requests);
  }

  void solve_here(Complex *vectors, const unsigned int stride)
  {
    for (const Group &group : groups)
      group.factors->solve(vectors + group.first, stride);
  }

  /// Try the cheapest factors first, and keep those that reproduce a known solution.
  void factor(const std::vector<Complex> &shifts)
  {
    const bool real = systems.real_problem && shifts.size() == 1 && shifts[0].imag() == 0;
    const double rough = 0.1 / std::max(30., systems.amplification);
    // The precision, the error that is allowed, and the entries that are dropped.
    const std::tuple<Precision, double, double> kinds[] = {{Precision::single, rough, rough / 50},
                                                           {Precision::single, rough, 1e-10},
                                                           {Precision::full, 1e-7, 1e-18}};
    for (; symmetric && first_kind < std::size(kinds); ++first_kind) {
      const auto [precision, allowed, negligible] = kinds[first_kind];
      bool good = true;
      for (unsigned int first = 0; good && first < shifts.size(); first += max_lanes(precision)) {
        const auto last = std::min<std::size_t>(first + max_lanes(precision), shifts.size());
        const std::vector<Complex> lanes(shifts.begin() + first, shifts.begin() + last);
        groups.push_back(
            {first, factor_symmetric(matrices, *order, lanes, precision, real, negligible)});
        good = error_of(*groups.back().factors, lanes) < allowed;
      }
      exact = precision == Precision::full;
      if (good)
        return;
      groups.clear();
    }
    // Factors without pivoting may do again for the next step size.
    first_kind = 2;
    exact = true;
    groups.push_back({0, factor_general(matrices, shifts)});
  }

  /// The relative error for a solution with both a smooth and a rough part.
  double error_of(Factors &factors, const std::vector<Complex> &shifts) const
  {
    const unsigned int n = matrices.mass.n_rows();
    std::vector<double> known(n), m(n), re(n), im(n);
    for (unsigned int i = 0; i < n; ++i)
      known[i] = 1 + noise(i) / 2;
    matrices.mass.multiply(known.data(), m.data(), 1);
    matrices.real.multiply(known.data(), re.data(), 1);
    matrices.imaginary.multiply(known.data(), im.data(), 1);
    Fields<Complex> vectors(n, shifts.size());
    for (unsigned int i = 0; i < n; ++i)
      for (unsigned int k = 0; k < shifts.size(); ++k)
        vectors(i, k) = m[i] - shifts[k] * Complex(re[i], im[i]);
    factors.solve(vectors.data(), shifts.size());
    double sum = 0;
    for (unsigned int i = 0; i < n; ++i)
      for (unsigned int k = 0; k < shifts.size(); ++k)
        sum += std::norm(vectors(i, k) - known[i]);
    return std::sqrt(sum / n);
  }

  const Communicator comm;
  const ShiftedSystems systems;
  const bool symmetric;
  const unsigned int n_hosts;
  MatrixTriple matrices;
  std::optional<EliminationOrder> order;
  std::vector<Group> groups;
  bool exact = true;
  /// The cheapest kind of factors that has not failed. One shift gains nothing from single
  /// precision.
  unsigned int first_kind = systems.n_shifts == 1 ? 2 : 0;

  /// The number of rows of each rank; on hosts only.
  std::vector<std::size_t> n_rows_of;
  std::vector<Complex> shares, gathered;
  std::vector<MPI_Request> requests;
};
} // namespace

std::unique_ptr<ShiftedSolver> make_factorized_solver(const LinearPart &part,
                                                      const ShiftedSystems &systems,
                                                      const bool only_if_cheap)
{
  // Beyond these sizes it is not worth gathering the matrices to look at their fill.
  const GlobalIndex n = part.partition().owned().size();
  const unsigned int n_ranks = part.communicator().size();
  const MatrixTriple &local = part.matrices();
  const double n_entries = part.communicator().sum(std::max(
      {local.mass.values.size(), local.real.values.size(), local.imaginary.values.size()}));
  if (only_if_cheap && (n_entries > 1.2e7 || (n_ranks > 16 && n > 100000)))
    return nullptr;
  auto solver = std::make_unique<FactorizedSolver>(part, systems);
  return only_if_cheap && !solver->is_cheap() ? nullptr : std::move(solver);
}
} // namespace lirk::internal
