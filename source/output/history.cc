#include "output/history.h"

#include "base/message.h"
#include "input/typed_text.h"

#include <set>

namespace lirk::internal
{
namespace
{
double integral_of(const Expression &integrand, const std::vector<std::string> &variables,
                   Snapshot &solution)
{
  return solution.integral([&](const std::size_t n, const Formula::Arguments &at, Complex *values) {
    static constexpr double zero = 0;
    std::array<double, Formula::block_size> rho, result;
    for (std::size_t i = 0; i < n; ++i)
      rho[i] = std::norm(values[i]);
    std::array<Expression::Column, 7> columns;
    columns.fill({&zero, 0});
    for (unsigned int d = 0; d < at.dim; ++d)
      columns[d] = {at.points + d, at.dim};
    columns[3] = {&at.time, 0};
    const auto *parts = reinterpret_cast<const double *>(values);
    for (std::size_t k = 4; k < variables.size(); ++k)
      if (variables[k] == "rho")
        columns[k] = {rho.data(), 1};
      else
        columns[k] = {variables[k] == "im" ? parts + 1 : parts, 2};
    integrand.evaluate(n, columns.data(), result.data(), 1);
    std::copy_n(result.begin(), n, values);
  });
}

/// The columns of the program.
Quantities measure_row(const Setup &setup, Simulation &simulation, const StepRecord &record)
{
  Snapshot &solution = simulation.observe();
  Quantities row = {{"step", record.step},
                    {"time", solution.time},
                    {"step_size", record.step_size},
                    {"dofs", solution.part->partition().owned().size()},
                    {"l2_norm", std::sqrt(solution.mass())},
                    {"max_abs", solution.max_abs()},
                    {"iterations", record.n_iterations}};
  if (setup.exact_solution)
    row.emplace_back("error", solution.error(*setup.exact_solution));
  for (auto &quantity : setup.equation.measure(solution))
    row.push_back(std::move(quantity));
  if (*setup.mesh.remeshing_interval > 0)
    row.emplace_back("mass_correction", record.mass_correction);
  return row;
}

/// @p row with the user's probes and integrals after it.
Quantities with_user_columns(Quantities row, const Setup &setup, Simulation &simulation)
{
  const ColumnSettings &columns = setup.columns;
  if (columns.probes.empty() && columns.integrals.empty())
    return row;
  Snapshot &solution = simulation.observe();
  const std::vector<Complex> values = simulation.probe(solution);
  for (std::size_t p = 0; p < values.size(); ++p) {
    const std::string name = text("probe_", p + 1);
    row.emplace_back(setup.description.is_complex ? name + "_real" : name, values[p].real());
    if (setup.description.is_complex)
      row.emplace_back(name + "_imag", values[p].imag());
  }
  for (const auto &[name, integrand] : columns.integrals)
    row.emplace_back(name, integral_of(integrand, columns.variables, solution));
  return row;
}
} // namespace

Quantities History::measure(Simulation &simulation, const StepRecord &record)
{
  last_row = measure_row(setup, simulation, record);
  if (first_row.empty())
    first_row = last_row;
  return with_user_columns(last_row, setup, simulation);
}

void History::observe(Simulation &simulation, const StepRecord &record)
{
  results.add_row("history.csv", measure(simulation, record));
}

void check_column_names(const Setup &setup, Simulation &simulation)
{
  if (setup.columns.integrals.empty())
    return;
  std::set<std::string> names;
  for (const auto &column :
       with_user_columns(measure_row(setup, simulation, {}), setup, simulation))
    if (!names.insert(column.first).second)
      setup.input.source.fail(setup.columns.integral_list.key,
                              text("history.csv already has a column ", in_quotes(column.first),
                                   "; give the integral another name"));
}
} // namespace lirk::internal
