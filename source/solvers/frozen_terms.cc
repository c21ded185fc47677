#include "solvers/frozen_terms.h"

namespace lirk::internal
{
template <typename Number>
FrozenPart FrozenTerms<Number>::renew(const Fields<Number> &stages, const Fields<Number> *gamma,
                                      const bool follows, const std::vector<double> &times,
                                      const double h)
{
  const unsigned int middle = stages.n_fields() / 2;
  const std::vector<double> time = {times[middle]};
  const auto is_middle = [&](auto, const unsigned int j) { return j == middle ? 1. : 0.; };
  auto u = problem.make_fields(1), rate = u;
  combine(stages, u, is_middle);
  if (gamma != nullptr && follows) {
    auto own = u, scratch = u;
    problem.multiplier(u, time, own);
    problem.sensitivity(u, time, own, scratch, rate);
    // Of a function of |u|², half the derivative acts on the conjugate, which no factor can hold.
    combine(rate, rate, [](auto, auto) { return 1. / n_parts<Number>; });
    add(own, rate);
  } else if (gamma != nullptr)
    combine(*gamma, rate, is_middle);

  bool matters = false;
  for (std::size_t i = 0; i < rate.n_rows() && !matters; ++i)
    matters = std::abs(h * (rate(i, 0) - (is_in_use() ? frozen_rate(i, 0) : Number(0)))) > 1;
  if (!problem.communicator().any(matters) && !problem.op.has_source())
    return {};

  frozen_rate = rate;
  if (const auto *cells = problem.part->cells(); cells != nullptr && !problem.op.has_source())
    return {nullptr, std::make_shared<CellOperator<double>>(with_multiplier(
                         cells->terms, {rate.data(), rate.data() + rate.n_stored_rows()}))};
  try {
    return {std::make_shared<MatrixTriple>(condense_entries<Number>(
                *problem.part,
                [&](const auto &visit) {
                  problem.op.visit_weighted_mass(rate, 0, visit);
                  problem.op.visit_source_derivative(u, problem.within_window(time)[0], visit);
                })),
            nullptr};
  } catch (const ExcStepFailed &) {
    // An operator need not have the entries.
    return {};
  }
}

template class FrozenTerms<double>;
template class FrozenTerms<Complex>;
} // namespace lirk::internal
