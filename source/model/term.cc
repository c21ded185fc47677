#include "model/formula.h"

namespace lirk
{
Term::Term(const double value) : Term(std::complex<double>(value)) {}

Term::Term(const std::complex<double> value)
    : formula(value == 0. ? std::make_shared<internal::Formula>()
                          : std::make_shared<internal::Formula>(
                                Callable{Callable::Reads::nothing, value.imag() != 0,
                                         [value](const State &) { return value; }}))
{
}

Term::Term(Callable callable, int)
    : formula(std::make_shared<internal::Formula>(std::move(callable)))
{
}

Term::Term(const internal::Formula *value) : formula(std::make_shared<internal::Formula>(*value)) {}

Term operator*(const std::complex<double> factor, const Term &term)
{
  const internal::Formula product = factor * *term.formula;
  return Term(&product);
}
} // namespace lirk
