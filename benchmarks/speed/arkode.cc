#include "algebra/products.h"
#include "base/message.h"
#include "peers.h"

#include <deal.II/lac/vector.h>
#include <deal.II/sundials/arkode.h>

#include <arkode/arkode_arkstep.h>

namespace lirk::internal
{
namespace
{
using RealVector = dealii::Vector<double>;

void choose_table(void *memory, const std::string &name)
{
  const std::map<std::string, std::pair<ARKODE_DIRKTableID, ARKODE_ERKTableID>> tables = {
      {"ARK324L2SA", {ARKODE_ARK324L2SA_DIRK_4_2_3, ARKODE_ARK324L2SA_ERK_4_2_3}},
      {"ARK436L2SA", {ARKODE_ARK436L2SA_DIRK_6_3_4, ARKODE_ARK436L2SA_ERK_6_3_4}},
      {"ARK437L2SA", {ARKODE_ARK437L2SA_DIRK_7_3_4, ARKODE_ARK437L2SA_ERK_7_3_4}},
      {"ARK548L2SA", {ARKODE_ARK548L2SA_DIRK_8_4_5, ARKODE_ARK548L2SA_ERK_8_4_5}},
      {"ARK548L2SAb", {ARKODE_ARK548L2SAb_DIRK_8_4_5, ARKODE_ARK548L2SAb_ERK_8_4_5}}};
  require(tables.count(name) > 0, "There is no table ", name, ".");
  ARKStepSetTableNum(memory, tables.at(name).first, tables.at(name).second);
}

/// The equation as u' = M⁻¹ K u + N(u) u, on ARKODE's real vectors. It needs no mass solve.
template <typename Number>
class SplitEquation
{
public:
  SplitEquation(const Operator<Number> &op, const SolverSettings &settings)
      : op(op), part(*OperatorAccess::linear_part(op)), n(part.partition().n_owned()), field(n, 1),
        gamma(n, 1), load(n, 1), mass(part.mass_diagonal()), inverse_mass(n),
        solver(part, !is_complex<Number>, settings)
  {
    for (std::size_t i = 0; i < n; ++i) {
      inverse_mass[i] = part.constraints().is_free(i) ? 1 / mass[i] : 0;
      mass[i] = part.constraints().is_free(i) ? mass[i] : 0;
    }
  }

  void nonlinear(const double t, const RealVector &y, RealVector &result)
  {
    time[0] = t;
    std::copy_n(numbers(y), n, field.data());
    op.compute_multiplier(field, time, gamma);
    for_each([&, out = numbers(result)](std::size_t i) { out[i] = gamma(i, 0) * field(i, 0); });
  }

  void linear(const RealVector &y, RealVector &result)
  {
    std::copy_n(numbers(y), n, field.data());
    set_zero(gamma);
    add_linear_product(part, field, gamma);
    for_each([&, out = numbers(result)](std::size_t i) { out[i] = inverse_mass[i] * gamma(i, 0); });
  }

  /// x = (1 − @p shift M⁻¹ K)⁻¹ b
  void solve(const double shift, RealVector &x, const RealVector &b)
  {
    for_each([&, in = numbers(b)](std::size_t i) { load(i, 0) = mass[i] * in[i]; });
    solver.solve(shift, load);
    for_each([&, out = numbers(x)](std::size_t i) { out[i] = to_number<Number>(load(i, 0)); });
  }

  static Number *numbers(RealVector &v) { return reinterpret_cast<Number *>(v.begin()); }
  static const Number *numbers(const RealVector &v)
  {
    return reinterpret_cast<const Number *>(v.begin());
  }

private:
  template <typename Work>
  void for_each(const Work &work) const
  {
    for_ranges(n, n_parts<Number>, [&](const std::size_t begin, const std::size_t end, auto) {
      for (std::size_t i = begin; i < end; ++i)
        work(i);
    });
  }

  const Operator<Number> &op;
  const LinearPart &part;
  const std::size_t n;
  Fields<Number> field, gamma;
  Fields<Complex> load;
  std::vector<double> mass, inverse_mass, time = {0};
  PeerSolver solver;
};
} // namespace

template <typename Number>
void run_arkode(const Operator<Number> &op, const SolverSettings &solver, const std::string &table,
                const double end_time, const double step_size, const double tolerance,
                std::vector<Number> &u)
{
  SplitEquation<Number> equation(op, solver);
  RealVector y(u.size() * n_parts<Number>);
  std::copy(u.begin(), u.end(), equation.numbers(y));

  dealii::SUNDIALS::ARKode<RealVector>::AdditionalData data(0, end_time, step_size, end_time);
  data.minimum_step_size = 0;
  data.implicit_function_is_linear = data.implicit_function_is_time_independent = true;
  data.relative_tolerance = tolerance > 0 ? tolerance : 1e-12;
  data.absolute_tolerance = data.relative_tolerance * y.linfty_norm();
  dealii::SUNDIALS::ARKode<RealVector> arkode(data);
  void *memory = nullptr;
  arkode.explicit_function = [&](const double t, const RealVector &in, RealVector &out) {
    equation.nonlinear(t, in, out);
    return 0;
  };
  arkode.implicit_function = [&](double, const RealVector &in, RealVector &out) {
    equation.linear(in, out);
    return 0;
  };
  arkode.jacobian_times_vector = [&](const RealVector &in, RealVector &out, auto &&...) {
    equation.linear(in, out);
    return 0;
  };
  arkode.solve_linearized_system = [&](auto &, auto &, RealVector &x, const RealVector &b, double) {
    double shift = 0;
    ARKStepGetCurrentGamma(memory, &shift);
    equation.solve(shift, x, b);
    return 0;
  };
  arkode.custom_setup = [&](void *arkode_memory) {
    memory = arkode_memory;
    choose_table(memory, table);
    ARKStepSetMaxNumSteps(memory, 1000000);
    // This saves a product with K in every stage.
    ARKStepSetDeduceImplicitRhs(memory, SUNTRUE);
    if (tolerance == 0)
      ARKStepSetFixedStep(memory, step_size * (1 + 1e-12));
  };
  arkode.solve_ode(y);
  std::copy_n(equation.numbers(y), u.size(), u.begin());
}

template void run_arkode(const Operator<double> &, const SolverSettings &, const std::string &,
                         double, double, double, std::vector<double> &);
template void run_arkode(const Operator<Complex> &, const SolverSettings &, const std::string &,
                         double, double, double, std::vector<Complex> &);
} // namespace lirk::internal
