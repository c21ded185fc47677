#include "algebra/linear_part.h"
#include "base/message.h"
#include "base/threads.h"

namespace lirk
{
namespace internal
{
template <typename Number>
const std::shared_ptr<const LinearPart> &OperatorAccess::linear_part(const Operator<Number> &op)
{
  require(op.linear_part != nullptr, "The operator has no matrices: call set_linear_part().");
  return op.linear_part;
}

template const std::shared_ptr<const LinearPart> &
OperatorAccess::linear_part(const Operator<double> &);
template const std::shared_ptr<const LinearPart> &
OperatorAccess::linear_part(const Operator<Complex> &);

namespace
{
const std::vector<double> &lumped_mass(const LinearPart &part)
{
  require(part.has_diagonal_mass(), "The mass matrix is not diagonal, so the operator must "
                                    "override add_weighted_mass_product() and, for the assembled "
                                    "solver, visit_weighted_mass().");
  return part.mass_diagonal();
}
} // namespace
} // namespace internal

template <typename Number>
void Operator<Number>::set_linear_part(
    const MatrixView &mass, const MatrixView &linear, const ConstraintsView &constraints,
    const std::vector<dealii::types::global_dof_index> &prescribed,
    const std::vector<dealii::types::global_dof_index> &ghosts)
{
  linear_part = std::make_shared<internal::LinearPart>(mass, linear, constraints, prescribed,
                                                       ghosts, internal::is_complex<Number>);
}

template <typename Number>
void Operator<Number>::add_weighted_mass_product(const Fields<Number> &gamma,
                                                 const Fields<Number> &u,
                                                 Fields<Number> &result) const
{
  const std::vector<double> &mass = internal::lumped_mass(*linear_part);
  const unsigned int n = u.n_fields();
  internal::for_ranges(u.n_rows(), internal::width(u),
                       [&](const std::size_t begin, const std::size_t end, unsigned int) {
                         for (std::size_t i = begin; i < end; ++i)
                           for (unsigned int k = 0; k < n; ++k)
                             result(i, k) += mass[i] * gamma(i, k) * u(i, k);
                       });
}

template <typename Number>
void Operator<Number>::visit_weighted_mass(const Fields<Number> &gamma, const unsigned int k,
                                           const EntryVisitor &visit) const
{
  const std::vector<double> &mass = internal::lumped_mass(*linear_part);
  for (unsigned int i = 0; i < gamma.n_rows(); ++i)
    visit(i, i, mass[i] * gamma(i, k));
}

template <typename Number>
const dealii::IndexSet &Operator<Number>::locally_owned_unknowns() const
{
  return internal::OperatorAccess::linear_part(*this)->partition().owned();
}

template <typename Number>
Spectrum Operator<Number>::spectrum() const
{
  return internal::OperatorAccess::linear_part(*this)->is_conservative()
             ? Spectrum::imaginary_axis
             : Spectrum::left_half_plane;
}

template class Operator<double>;
template class Operator<std::complex<double>>;
} // namespace lirk
