#pragma once

#include "model/model.h"

#include <lirk/fem/finite_element_operator.h>

namespace lirk::internal
{
/// The operator of a Model, which also shows step control how its formulas change with time.
template <int dim, typename Number>
class ModelOperator final : public FiniteElementOperator<dim, Number>
{
public:
  using FiniteElementOperator<dim, Number>::FiniteElementOperator;

  /// Take all formulas that depend on t. Of the multiplier, the base class knows the sum only.
  void watch(std::vector<Formula> in_time, const Model &model)
  {
    formulas = std::move(in_time);
    std::copy_if(model.multipliers.begin(), model.multipliers.end(), std::back_inserter(rates),
                 [](const Formula &rate) { return rate.depends_on("t"); });
  }

  void sample_data(const double time, std::vector<double> &signals) const override
  {
    FiniteElementOperator<dim, Number>::sample_data(time, signals);
    // A source can be too narrow for any sample of points, but its factor in t is not.
    for (const Formula &formula : formulas)
      for (const Expression &function : formula.in_time().functions)
        signals.push_back(function.at(time));

    const auto &points = this->nodes().points;
    const std::size_t stride = points.size() / Formula::block_size + 1;
    std::vector<dealii::Point<dim>> few;
    for (std::size_t i = stride / 2; !rates.empty() && i < points.size(); i += stride)
      few.push_back(points[i]);
    constexpr double state = 1;
    for (const Formula &rate : rates) {
      std::array<Complex, Formula::block_size> values;
      rate.evaluate(few.size(), {coordinates(few), dim, time, {&state, 0}}, values.data());
      Complex sum = 0;
      for (std::size_t i = 0; i < few.size(); ++i)
        sum += (1.5 + std::sin(i)) * values[i] / static_cast<double>(few.size());
      signals.insert(signals.end(), {sum.real(), sum.imag()});
    }
  }

private:
  std::vector<Formula> formulas, rates;
};
} // namespace lirk::internal
