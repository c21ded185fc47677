#include "algebra/linear_part.h"

#include "message.h"

#include <cmath>
#include <limits>

namespace lirk::internal
{
namespace
{
void check_shapes(const MatrixView &matrix, const char *name, const MatrixShape &expected,
                  const Communicator &communicator)
{
  const GlobalIndex n = expected.owned_rows.size();
  for (const MatrixTerm &term : matrix.terms()) {
    const MatrixShape shape = term.shape();
    require(shape.owned_rows.size() == n && shape.n_columns == n, name, " has size ",
            shape.owned_rows.size(), " x ", shape.n_columns, ", but the mass matrix has ", n,
            " rows.");
    require(communicator.matches(shape.communicator), name,
            " lives on another MPI communicator than the mass matrix.");
    require(shape.owned_rows == expected.owned_rows, name,
            " has its rows on other ranks than the mass matrix.");
  }
}

void read_rows(const MatrixView &matrix, const char *name, const dealii::IndexSet &owned,
               SparseRows &real, SparseRows &imaginary)
{
  RowEntries entries;
  SparseRows::Row real_row, imaginary_row;
  for (const GlobalIndex row : owned) {
    for (const MatrixTerm &term : matrix.terms()) {
      entries.clear();
      term.append_row(row, entries);
      for (const auto &[column, entry] : entries) {
        const Complex value = term.factor * entry;
        require(std::isfinite(value.real()) && std::isfinite(value.imag()), name,
                " has an entry that is not finite in row ", row, ".");
        if (value.real() != 0)
          real_row.emplace_back(column, value.real());
        if (value.imag() != 0)
          imaginary_row.emplace_back(column, value.imag());
      }
    }
    real.append(real_row);
    imaginary.append(imaginary_row);
  }
}
} // namespace

double noise(unsigned long long key)
{
  // The output function of the SplitMix64 generator (Steele, Lea and Flood).
  key += 0x9e3779b97f4a7c15ULL;
  key = (key ^ (key >> 30)) * 0xbf58476d1ce4e5b9ULL;
  key = (key ^ (key >> 27)) * 0x94d049bb133111ebULL;
  return std::ldexp(static_cast<double>((key ^ (key >> 31)) >> 11), -52) - 1;
}

LinearPart::LinearPart(const MatrixView &mass, const MatrixView &linear,
                       const ConstraintsView &constraints,
                       const std::vector<GlobalIndex> &prescribed, std::vector<GlobalIndex> ghosts,
                       const bool complex_unknowns)
{
  const MatrixShape shape = mass.terms().front().shape();
  const dealii::IndexSet &owned = shape.owned_rows;
  const Communicator comm(shape.communicator);

  comm.together<ExcInvalidInput>([&] {
    require(owned.size() > 0,
            "The mass matrix is empty. Assemble it before the operator reads it.");
    require(owned.size() < std::numeric_limits<int>::max(), "lirk takes fewer than 2^31 unknowns.");
    check_shapes(mass, "The mass matrix", shape, comm);
    check_shapes(linear, "The linear operator", shape, comm);
    SparseRows imaginary_mass;
    read_rows(mass, "The mass matrix", owned, triple.mass, imaginary_mass);
    read_rows(linear, "The linear operator", owned, triple.real, triple.imaginary);
    require(imaginary_mass.is_zero(), "The mass matrix must be real. Move any factor i to the "
                                      "linear operator and the multiplier.");
    require(complex_unknowns || triple.imaginary.is_zero(),
            "The linear operator is complex, but the unknowns are real.");
    for (const GlobalIndex i : ghosts)
      require(i < owned.size(), "The ghost unknown ", i, " is not a row of the matrices.");
  });

  const std::initializer_list<SparseRows *> parts = {&triple.mass, &triple.real, &triple.imaginary};
  if (comm.size() > 1)
    for (const SparseRows *part : parts)
      for (const unsigned int column : part->columns)
        if (!owned.is_element(column))
          ghosts.push_back(column);
  const auto global_lines = collect_constraints(comm, owned, constraints.reader(), ghosts);
  unknowns.emplace(comm, owned, ghosts);
  lines.emplace(*unknowns, global_lines, prescribed);
  for (SparseRows *part : parts)
    for (unsigned int &column : part->columns)
      column = unknowns->to_local(column);

  comm.together<ExcInvalidInput>([&] {
    require(complex_unknowns || !lines->has_complex_inhomogeneity(),
            "A constraint has a complex inhomogeneity, but the unknowns are real.");
    inspect_rows();
  });
  mass_is_diagonal = !comm.any(!mass_is_diagonal);
  algebraic = comm.any(algebraic);
  require(comm.any(!triple.mass.is_zero()),
          "The mass matrix is zero. Assemble it before the operator reads it.");
  find_symmetries();
}

void LinearPart::inspect_rows()
{
  const std::initializer_list<SparseRows *> parts = {&triple.mass, &triple.real, &triple.imaginary};
  for (unsigned int row = 0; row < unknowns->n_owned(); ++row) {
    mass_is_diagonal = mass_is_diagonal && !triple.mass.has_off_diagonal(row);
    if (lines->is_free(row)) {
      const bool is_zero = triple.mass.starts[row] == triple.mass.starts[row + 1];
      algebraic = algebraic || is_zero;
      require(is_zero || triple.mass.diagonal(row) > 0,
              "The mass matrix has no positive diagonal in row ", unknowns->to_global(row),
              ". Only a row that is zero altogether makes an equation algebraic.");
    } else if (std::none_of(parts.begin(), parts.end(), [row](const SparseRows *part) {
                 return part->has_off_diagonal(row);
               })) {
      // The caller has eliminated this unknown; what is left on the diagonal is a placeholder.
      require(!lines->carries_data(row), "Unknown ", unknowns->to_global(row),
              " has a boundary value, but it has been eliminated from the matrices. Assemble them "
              "without the Dirichlet constraints.");
      for (SparseRows *part : parts)
        std::fill(part->values.begin() + part->starts[row],
                  part->values.begin() + part->starts[row + 1], 0.);
    }
    diagonal.push_back(triple.mass.diagonal(row));
    row_sums.push_back(triple.real.sum(row));
  }
}

void LinearPart::find_symmetries()
{
  // For random x and y, xᵀ A y = ± yᵀ A x holds only if A = ± Aᵀ. That needs no transpose.
  auto probe = unknowns->make_fields<double>(2);
  auto product = probe;
  for (unsigned int row = 0; row < probe.n_rows(); ++row)
    for (unsigned int k = 0; k < 2; ++k)
      probe(row, k) = noise(2ULL * unknowns->to_global(row) + k);
  lines->distribute(probe, Constraints::Kind::increment);

  const auto symmetries = [&](const SparseRows &matrix) {
    matrix.multiply(probe.data(), product.data(), 2);
    double sums[3] = {};
    for (unsigned int row = 0; row < probe.n_rows(); ++row) {
      const double xay = probe(row, 0) * product(row, 1), yax = probe(row, 1) * product(row, 0);
      sums[0] += xay - yax;
      sums[1] += xay + yax;
      sums[2] += xay * xay + yax * yax;
    }
    communicator().sum(sums, 3);
    const double tolerance = 1e-11 * std::sqrt(sums[2]);
    return std::pair(std::abs(sums[0]) <= tolerance, std::abs(sums[1]) <= tolerance);
  };
  const bool symmetric_mass = symmetries(triple.mass).first;
  const auto [symmetric_real, skew_real] = symmetries(triple.real);
  const bool symmetric_imaginary = symmetries(triple.imaginary).first;
  symmetric = symmetric_mass && symmetric_real && symmetric_imaginary;
  conservative = symmetric_mass && skew_real && symmetric_imaginary;
}

MatrixTriple LinearPart::condensed() const
{
  double largest = 0;
  for (const double entry : diagonal)
    largest = std::max(largest, entry);
  largest = communicator().max(largest);
  return {lines->condense(triple.mass, largest > 0 ? largest : 1), lines->condense(triple.real, 0),
          lines->condense(triple.imaginary, 0)};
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
    require(!vector.first_index || *vector.first_index == unknowns->to_global(0),
            "The vector has its entries on other ranks than the operator's matrices.");
  });
}
} // namespace lirk::internal
