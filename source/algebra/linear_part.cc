#include "algebra/linear_part.h"

#include "base/message.h"

#include <cmath>
#include <limits>

namespace lirk::internal
{
namespace
{
constexpr const char *mass_name = "The mass matrix", *linear_name = "The linear operator";

void check_shapes(const std::vector<MatrixTerm> &terms, const char *name,
                  const MatrixShape &expected, const Communicator &communicator)
{
  const GlobalIndex n = expected.owned_rows.size();
  for (const MatrixTerm &term : terms) {
    // An operator makes vectors to find its shape, which all ranks must do.
    const MatrixShape shape = term.shape();
    communicator.together<ExcInvalidInput>([&] {
      require(!shape.problem, name, " cannot be read. ", shape.problem ? shape.problem : "");
      require(n > 0, "The mass matrix is empty. Assemble it before the operator reads it.");
      require(n < std::numeric_limits<int>::max(), "lirk takes fewer than 2^31 unknowns.");
      require(shape.owned_rows.size() == n && shape.n_columns == n, name, " has size ",
              shape.owned_rows.size(), " x ", shape.n_columns, ", but the mass matrix has ", n,
              " rows.");
      require(communicator.matches(shape.communicator), name,
              " lives on another MPI communicator than the mass matrix.");
      require(shape.owned_rows == expected.owned_rows, name,
              " has its rows on other ranks than the mass matrix.");
    });
  }
}

bool is_real(const MatrixSum &sum)
{
  return sum.imaginary.is_zero() &&
         std::all_of(sum.profiles.begin(), sum.profiles.end(), [](const TermProfile &profile) {
           return std::equal(profile.norms.begin(), profile.norms.end(), profile.real_norms.begin(),
                             [](double norm, double real) { return norm <= (1 + 1e-14) * real; });
         });
}

/// The diagonal of a mass matrix is a good part of its row, which mends a poor estimate.
void bound_mass_estimates(MatrixSum &mass, const Communicator &communicator)
{
  for (TermProfile &profile : mass.profiles)
    if (profile.action) {
      double trace = 0;
      for (std::size_t row = 0; row < profile.diagonal.size(); ++row)
        trace += profile.is_coupled[row] ? profile.diagonal[row].real() : 0;
      const double sign = communicator.sum(trace) > 0 ? 1 : -1;
      for (std::size_t row = 0; row < profile.diagonal.size(); ++row)
        profile.diagonal[row] =
            sign * std::max(sign * profile.diagonal[row].real(), 0.25 * profile.norms[row]);
    }
}

/// Whether A = Aᵀ and whether A = −Aᵀ, for the real and the imaginary part of a matrix. For random
/// x and y, xᵀ A y = ± yᵀ A x holds only then. That needs no transpose.
std::array<std::pair<bool, bool>, 2> symmetries(const MatrixSum &sum, const Fields<double> &probe,
                                                const Communicator &communicator)
{
  const std::size_t n = probe.n_rows();
  Fields<Complex> by_actions(sum.actions.empty() ? 0 : n, 2), complex_probe = by_actions;
  std::copy_n(probe.data(), 2 * by_actions.n_rows(), complex_probe.data());
  sum.actions.add_product(communicator, 1, complex_probe, by_actions);

  std::array<std::pair<bool, bool>, 2> result;
  Fields<double> product(n, 2);
  for (unsigned int part = 0; part < 2; ++part) {
    (part == 0 ? sum.real : sum.imaginary).multiply(probe.data(), product.data(), 2);
    for (std::size_t e = 0; e < 2 * by_actions.n_rows(); ++e)
      product.data()[e] += doubles(by_actions)[2 * e + part];
    double sums[3] = {};
    for (std::size_t row = 0; row < n; ++row) {
      const double xay = probe(row, 0) * product(row, 1), yax = probe(row, 1) * product(row, 0);
      sums[0] += xay - yax;
      sums[1] += xay + yax;
      sums[2] += xay * xay + yax * yax;
    }
    communicator.sum(sums, 3);
    const double tolerance = 1e-11 * std::sqrt(sums[2]);
    result[part] = {std::abs(sums[0]) <= tolerance, std::abs(sums[1]) <= tolerance};
  }
  return result;
}

MatrixTriple take_entries(MatrixSum &mass, MatrixSum &linear)
{
  return {std::move(mass.real), std::move(linear.real), std::move(linear.imaginary)};
}
} // namespace

LinearPart::LinearPart(const MatrixView &mass, const MatrixView &linear,
                       const ConstraintsView &constraints,
                       const std::vector<GlobalIndex> &prescribed, std::vector<GlobalIndex> ghosts,
                       const bool complex_unknowns)
{
  const MatrixShape shape = mass.terms().front().shape();
  const dealii::IndexSet &owned = shape.owned_rows;
  const Communicator comm(shape.communicator);
  check_shapes(mass.terms(), mass_name, shape, comm);
  check_shapes(linear.terms(), linear_name, shape, comm);

  // M and K, and then their approximations if they have no entries.
  std::vector<MatrixSum> sums;
  sums.reserve(4);
  MatrixSum &m = sums.emplace_back(mass.terms(), mass_name, owned, comm);
  MatrixSum &k = sums.emplace_back(linear.terms(), linear_name, owned, comm);
  comm.together<ExcInvalidInput>([&] {
    require(is_real(m), "The mass matrix must be real. Move any factor i to the linear operator "
                        "and the multiplier.");
    require(complex_unknowns || is_real(k),
            "The linear operator is complex, but the unknowns are real.");
    for (const GlobalIndex i : ghosts)
      require(i < owned.size(), "The ghost unknown ", i, " is not a row of the matrices.");
  });
  bound_mass_estimates(m, comm);
  if (!m.actions.empty() || !k.actions.empty())
    for (const auto &[view, sum] : {std::pair(&mass, &m), {&linear, &k}}) {
      check_shapes(view->approximations(), "An approximation", shape, comm);
      sums.push_back(sum->approximation(view->approximations(), owned, comm));
    }

  if (comm.size() > 1)
    for (const MatrixSum &sum : sums)
      sum.find_ghosts(owned, ghosts);
  number_unknowns(comm, owned, constraints, prescribed, std::move(ghosts), complex_unknowns);
  for (MatrixSum &sum : sums)
    sum.use_local_columns(*unknowns);

  slips = std::make_unique<Slips>(m, k, *unknowns, *lines);
  inspect_mass(m);
  slips->inspect_sign(k, diagonal);
  find_symmetries(sums);
  if (sums.size() > 2)
    adopt_approximations(k, sums[2], sums[3]);
  triple = take_entries(m, k);
  mass_terms = std::move(m.actions);
  linear_terms = std::move(k.actions);
  for (unsigned int row = 0; row < unknowns->n_owned(); ++row)
    row_sums.push_back(triple.real.sum(row));
}

void LinearPart::number_unknowns(const Communicator &comm, const dealii::IndexSet &owned,
                                 const ConstraintsView &constraints,
                                 const std::vector<GlobalIndex> &prescribed,
                                 std::vector<GlobalIndex> ghosts, const bool complex_unknowns)
{
  const auto global_lines = collect_constraints(comm, owned, constraints.reader(), ghosts);
  unknowns.emplace(comm, owned, ghosts);
  lines.emplace(*unknowns, global_lines, prescribed);
  require(complex_unknowns || !comm.any(lines->has_complex_inhomogeneity()),
          "A constraint has a complex inhomogeneity, but the unknowns are real.");
}

void LinearPart::inspect_mass(const MatrixSum &mass)
{
  const Communicator &comm = communicator();
  bool is_zero = true;
  mass_is_diagonal = mass.actions.empty();
  comm.together<ExcInvalidInput>([&] {
    for (unsigned int row = 0; row < unknowns->n_owned(); ++row) {
      mass_is_diagonal = mass_is_diagonal && !mass.real.has_off_diagonal(row);
      double entry = mass.real.diagonal(row);
      bool is_empty = mass.real.starts[row] == mass.real.starts[row + 1];
      for (const TermProfile &profile : mass.profiles)
        if (profile.action) {
          entry += profile.diagonal[row].real();
          is_empty = is_empty && profile.norms[row] == 0;
        }
      diagonal.push_back(entry);
      is_zero = is_zero && is_empty;
      if (lines->is_free(row)) {
        algebraic = algebraic || is_empty;
        require(is_empty || entry > 0, "The mass matrix has no positive diagonal in row ",
                unknowns->to_global(row),
                ". Only a row that is zero altogether makes an equation algebraic.");
      }
    }
  });
  require(comm.any(!is_zero), "The mass matrix is zero. Assemble it before the operator reads it.");
  mass_is_diagonal = !comm.any(!mass_is_diagonal);
  algebraic = comm.any(algebraic);
}

void LinearPart::find_symmetries(const std::vector<MatrixSum> &sums)
{
  auto probe = unknowns->make_fields<double>(2);
  for (unsigned int row = 0; row < probe.n_rows(); ++row)
    for (unsigned int k = 0; k < 2; ++k)
      probe(row, k) = noise(2ULL * unknowns->to_global(row) + k);
  lines->distribute(probe, Constraints::Kind::increment);

  for (std::size_t s = 0; s < sums.size(); ++s) {
    const auto [real, imaginary] = symmetries(sums[s], probe, communicator());
    symmetric = symmetric && real.first && imaginary.first;
    if (s < 2)
      conservative = conservative && (s == 0 ? real.first : real.second && imaginary.first);
  }
}

void LinearPart::adopt_approximations(const MatrixSum &exact_linear, MatrixSum &mass,
                                      MatrixSum &linear)
{
  const unsigned int n = unknowns->n_owned();
  bool is_coupled = false;
  for (MatrixSum *sum : {&mass, &linear})
    for (TermProfile &profile : sum->profiles)
      for (unsigned int row = 0; row < n; ++row)
        if (profile.is_coupled[row])
          is_coupled = is_coupled || sum == &linear;
        else if (!lines->is_free(row))
          sum->remove_diagonal(profile, row);

  hidden_norms.resize(n);
  approximated = communicator().any(is_coupled);
  for (const TermProfile &profile : exact_linear.profiles)
    if (profile.action) {
      approximated = approximated && profile.term.is_approximated;
      for (unsigned int row = 0; row < n; ++row)
        hidden_norms[row] += profile.norms[row];
    }
  approximations = take_entries(mass, linear);
}

Complex LinearPart::linear_diagonal(const unsigned int row) const
{
  return matrix_free ? matrix_free_diagonal[row]
                     : Complex(matrices().real.diagonal(row), matrices().imaginary.diagonal(row));
}

template <typename Number>
void LinearPart::add_unassembled_product(double mass, const double linear, const Fields<Number> &x,
                                         Fields<Number> &result) const
{
  if (mass != 0)
    mass_terms.add_product(communicator(), mass, x, result);
  if (linear != 0)
    linear_terms.add_product(communicator(), linear, x, result);
  mass = mass_is_diagonal ? 0 : mass;
  if (matrix_free && (mass != 0 || linear != 0)) {
    cell_operator->add_product({Lanes<double>::all(mass), Lanes<double>::all(linear)}, doubles(x),
                               doubles(result), width(x));
    unknowns->add_ghosts_to_owners(doubles(result), width(x));
  }
}

template void LinearPart::add_unassembled_product(double, double, const Fields<double> &,
                                                  Fields<double> &) const;
template void LinearPart::add_unassembled_product(double, double, const Fields<Complex> &,
                                                  Fields<Complex> &) const;

MatrixTriple LinearPart::condensed() const
{
  if (matrix_free)
    return condensed(cell_operator->assemble(unknowns->n_local()));
  return condensed(matrices());
}

MatrixTriple LinearPart::condensed(const MatrixTriple &rows) const
{
  double largest = 0;
  for (const double entry : diagonal)
    largest = std::max(largest, entry);
  largest = communicator().max(largest);
  return {lines->condense(rows.mass, largest > 0 ? largest : 1), lines->condense(rows.real, 0),
          lines->condense(rows.imaginary, 0)};
}

void LinearPart::check(const VectorStorage &vector) const
{
  communicator().together<ExcInvalidInput>([&] {
    require(!vector.problem, vector.problem ? vector.problem : "");
    require(!vector.communicator || communicator().matches(vector.communicator),
            "The vector lives on another MPI communicator than the operator's matrices.");
    require(vector.size == unknowns->n_owned(), "The vector has ", vector.size, " entries on rank ",
            communicator().rank(), ", but the operator has ", unknowns->n_owned(),
            " unknowns there. After a change of mesh, resize the vector and "
            "call the operator's reinit().");
    std::size_t row = 0;
    for (const VectorStorage::Segment &segment : vector.segments) {
      require(segment.size == 0 || !segment.first_index ||
                  *segment.first_index == unknowns->to_global(row),
              "The vector has its entries on other ranks than the operator's matrices.");
      row += segment.size;
    }
  });
}
} // namespace lirk::internal
