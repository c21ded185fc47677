#include "algebra/problem.h"
#include "base/message.h"
#include "fem/field_transfer.h"
#include "fem/instantiate.h"
#include "fem/seeds.h"

#include <lirk/fem/adaptivity.h>

#include <deal.II/distributed/shared_tria.h>
#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/fe/fe.h>
#include <deal.II/grid/cell_id.h>

#include <cmath>

namespace lirk
{
namespace internal
{
namespace
{
template <int dim, typename Number, int spacedim>
std::vector<double> component_masses(const FiniteElementOperator<dim, Number, spacedim> &op,
                                     const Fields<Number> &u)
{
  const Nodes<spacedim> &nodes = op.nodes();
  std::vector<double> masses(nodes.n_components);
  for (unsigned int c = 0; c < masses.size(); ++c)
    masses[c] = OperatorAccess::linear_part(op)->mass(
        u, [&](const std::size_t row) { return nodes.components[row] == c; });
  return masses;
}

/// The power of the size with which the L² error on each owned cell falls. The component of the
/// lowest degree decides that.
template <int dim, int spacedim>
std::vector<double> error_orders(const dealii::DoFHandler<dim, spacedim> &dof_handler)
{
  std::vector<double> orders(dof_handler.get_triangulation().n_active_cells());
  for (const auto &cell : dof_handler.active_cell_iterators())
    if (cell->is_locally_owned()) {
      const auto &fe = cell->get_fe();
      unsigned int degree = fe.degree;
      for (unsigned int b = 0; b < fe.n_base_elements(); ++b)
        if (fe.base_element(b).degree > 0)
          degree = std::min(degree, fe.base_element(b).degree);
      orders[cell->active_cell_index()] = degree + 1 + dim / 2.;
    }
  return orders;
}

/// The level that each cell should have, for the cells of this rank.
template <int dim, int spacedim>
class LevelPlan
{
public:
  /**
   * Halving a cell divides its @p indicator by 2^order. A cell is refined until it is below the
   * threshold, and coarsened if its parent would be below half of it.
   */
  LevelPlan(dealii::Triangulation<dim, spacedim> &triangulation, const Communicator &comm,
            const std::vector<double> &indicator, const std::vector<double> &orders,
            const int min_level, const int max_level, const double threshold, const double noise)
      : triangulation(triangulation), comm(comm), wishes(indicator.size())
  {
    double finest = 0;
    for (const auto &cell : triangulation.active_cell_iterators())
      if (cell->is_locally_owned())
        finest = std::max(
            finest, indicator[cell->active_cell_index()] *
                        std::exp2(orders[cell->active_cell_index()] * (cell->level() - max_level)));
    const double allowed = std::max({threshold * comm.max(finest), noise, 1e-300});

    std::vector<Wish> far;
    for (const auto &cell : triangulation.active_cell_iterators())
      if (cell->is_locally_owned()) {
        const double order = orders[cell->active_cell_index()];
        const double halvings =
            std::log2(std::max(indicator[cell->active_cell_index()] / allowed, 1e-30)) / order;
        const int change = halvings > 0 ? static_cast<int>(std::ceil(std::min(halvings, 64.)))
                                        : (halvings < -1 - 1 / order ? -1 : 0);
        const int level = std::clamp(cell->level() + change, min_level, max_level);
        wishes[cell->active_cell_index()] = level - cell->level();
        if (level > cell->level() + 1)
          far.push_back({cell->id().template to_binary<dim>(), level});
      }
    // Children may move to another rank, so wishes that outlast one pass are known to all.
    for (const Wish &wish : comm.gather(far, comm.size()))
      lasting[dealii::CellId(wish.cell)] = wish.level;
  }

  /// Flag the cells for the next pass, and return whether any will change.
  bool flag()
  {
    if (wishes.empty()) {
      if (lasting.empty())
        return false;
      wishes.resize(triangulation.n_active_cells());
      for (const auto &cell : triangulation.active_cell_iterators())
        for (typename dealii::Triangulation<dim, spacedim>::cell_iterator old = cell;
             cell->is_locally_owned() && old->level() > 0;) {
          old = old->parent();
          if (const auto wish = lasting.find(old->id()); wish != lasting.end())
            wishes[cell->active_cell_index()] = std::max(0, wish->second - cell->level());
        }
    }
    // Every rank has all cells of a shared triangulation, and must flag them alike.
    const bool is_shared = dynamic_cast<dealii::parallel::shared::Triangulation<dim, spacedim> *>(
                               &triangulation) != nullptr;
    if (is_shared)
      comm.sum(wishes.data(), wishes.size());
    for (const auto &cell : triangulation.active_cell_iterators())
      if (const double wish = wishes[cell->active_cell_index()]; wish > 0)
        cell->set_refine_flag();
      else if (wish < 0)
        cell->set_coarsen_flag();
    wishes.clear();

    triangulation.prepare_coarsening_and_refinement();
    bool changes = false;
    for (const auto &cell : triangulation.active_cell_iterators())
      changes = changes ||
                (cell->is_locally_owned() && (cell->refine_flag_set() || cell->coarsen_flag_set()));
    return comm.any(changes);
  }

private:
  struct Wish {
    dealii::CellId::binary_type cell;
    int level;
  };

  dealii::Triangulation<dim, spacedim> &triangulation;
  const Communicator comm;
  /// The change of level for each active cell; empty after the first pass.
  std::vector<double> wishes;
  std::map<dealii::CellId, int> lasting;
};
} // namespace
} // namespace internal

template <int dim, typename Number, int spacedim>
struct MeshTransfer<dim, Number, spacedim>::Implementation {
  const FiniteElementOperator<dim, Number, spacedim> &op;
  TimeStepper<Number> &stepper;
  std::weak_ptr<const internal::LinearPart> old_part{};
  StepperState<Number> state{};
  /// Empty if the equation does not conserve mass.
  std::vector<double> masses{};
  std::optional<internal::FieldTransfer<dim, spacedim>> transfer{};
};

template <int dim, typename Number, int spacedim>
MeshTransfer<dim, Number, spacedim>::MeshTransfer(
    const FiniteElementOperator<dim, Number, spacedim> &op, TimeStepper<Number> &stepper)
    : self(new Implementation{op, stepper})
{
  internal::require_adaptable(op.dof_handler().get_triangulation());
}

template <int dim, typename Number, int spacedim>
MeshTransfer<dim, Number, spacedim>::~MeshTransfer() = default;

template <int dim, typename Number, int spacedim>
void MeshTransfer<dim, Number, spacedim>::prepare_for_coarsening_and_refinement(
    VectorView<Number> solution)
{
  const internal::Problem<Number> problem(self->op);
  const std::vector<double> now = {self->stepper.time()};
  auto u = problem.make_fields(1), gamma = u;
  problem.part->load(solution, u);
  problem.constrain(now, u);
  problem.multiplier(u, now, gamma);
  self->masses = problem.conserves_mass(u, gamma) ? internal::component_masses(self->op, u)
                                                  : std::vector<double>();
  self->old_part = problem.part;
  self->state = self->stepper.state();
  self->transfer.emplace(self->op.dof_handler(), problem.part->partition(),
                         internal::to_real_fields<Number>({&u, &self->state.multipliers}));
}

template <int dim, typename Number, int spacedim>
double MeshTransfer<dim, Number, spacedim>::interpolate(VectorView<Number> solution)
{
  const internal::Problem<Number> problem(self->op);
  internal::require(self->transfer.has_value(),
                    "Call prepare_for_coarsening_and_refinement() before interpolate().");
  internal::require(self->old_part.lock() != problem.part,
                    "Call the operator's reinit() before interpolate().");
  problem.part->check(solution.storage());

  auto u = problem.make_fields(1),
       history = problem.make_fields(self->state.multipliers.n_fields());
  internal::from_real_fields<Number>(self->transfer->interpolate(problem.part->partition()),
                                     {&u, &history});
  self->transfer.reset();
  problem.constrain({self->stepper.time()}, u);
  if (history.n_fields() > 0)
    problem.part->constraints().distribute(history, internal::Constraints::Kind::multiplier);
  self->state.multipliers = history;
  self->stepper.set_state(self->state);

  double correction = 0;
  if (!self->masses.empty()) {
    std::vector<double> factors = internal::component_masses(self->op, u);
    for (unsigned int c = 0; c < factors.size(); ++c) {
      const double ratio = factors[c] > 0 ? self->masses[c] / factors[c] : 1;
      correction = std::max(correction, std::abs(ratio - 1));
      factors[c] = std::sqrt(ratio);
    }
    for (std::size_t i = 0; i < u.n_rows(); ++i)
      u(i, 0) *= factors[self->op.nodes().components[i]];
  }
  internal::store(u, solution);
  return correction;
}

template <int dim, typename Number, int spacedim>
struct Adaptivity<dim, Number, spacedim>::Implementation {
  dealii::Triangulation<dim, spacedim> &triangulation;
  FiniteElementOperator<dim, Number, spacedim> &op;
  TimeStepper<Number> &stepper;
  AdditionalData data;

  /// Raise @p largest to the indicator of @p u.
  void measure(Fields<Number> &u, std::vector<double> &largest) const
  {
    const internal::Problem<Number> problem(op);
    std::vector<double> values(largest.size());
    if (data.indicator)
      problem.communicator().template together<ExcInvalidInput>([&] {
        data.indicator({u.data(), u.n_rows()}, stepper.time(), values);
        internal::require(values.size() == largest.size() &&
                              std::all_of(values.begin(), values.end(),
                                          [](double v) { return v >= 0 && std::isfinite(v); }),
                          "The refinement indicator must be finite and not negative on each cell.");
      });
    else
      internal::kelly_indicator(op.mapping(), op.dof_handler(), problem.part->partition(),
                                internal::to_real_fields<Number>({&u}), values);
    for (std::size_t cell = 0; cell < values.size(); ++cell)
      largest[cell] = std::max(largest[cell], values[cell]);
  }

  /// Step a copy @p u ahead and measure it on the way. The stepper is left as it was.
  void look_ahead(Fields<Number> &u, const unsigned int n_steps, const double step_size,
                  std::vector<double> &largest)
  {
    constexpr unsigned int n_samples = 3;
    const StepperState<Number> state = stepper.state();
    const double tolerance = stepper.set_solver_tolerance(1e-4);
    auto monitor = std::exchange(stepper.monitor, nullptr);
    const auto restore = [&] {
      stepper.monitor = monitor;
      stepper.set_solver_tolerance(tolerance);
      stepper.set_state(state);
    };
    try {
      for (unsigned int k = 1; k <= n_steps; ++k) {
        stepper.step({u.data(), u.n_rows()}, step_size);
        if (k * n_samples / n_steps > (k - 1) * n_samples / n_steps)
          measure(u, largest);
      }
    } catch (const ExcStepFailed &) {
      // The real steps will fail too, or be shortened. Refine for as far as these have come.
      measure(u, largest);
    } catch (...) {
      restore();
      throw;
    }
    restore();
  }

  internal::LevelPlan<dim, spacedim> plan(const VectorView<Number> &solution,
                                          const unsigned int n_steps, const double step_size)
  {
    const internal::Problem<Number> problem(op);
    auto u = problem.make_fields(1);
    problem.part->load(solution, u);
    problem.constrain({stepper.time()}, u);
    const double noise = data.indicator ? 0 : 1e-12 * problem.norm(u);
    std::vector<double> indicator(triangulation.n_active_cells());
    measure(u, indicator);
    if (n_steps > 0)
      look_ahead(u, n_steps, step_size, indicator);
    return internal::LevelPlan<dim, spacedim>(
        triangulation, problem.communicator(), indicator, internal::error_orders(op.dof_handler()),
        data.min_level, data.max_level, data.threshold, noise);
  }
};

template <int dim, typename Number, int spacedim>
Adaptivity<dim, Number, spacedim>::Adaptivity(dealii::Triangulation<dim, spacedim> &triangulation,
                                              FiniteElementOperator<dim, Number, spacedim> &op,
                                              TimeStepper<Number> &stepper,
                                              const AdditionalData &data)
    : self(new Implementation{triangulation, op, stepper, data})
{
  internal::require_adaptable(triangulation);
  internal::require(&triangulation == &op.dof_handler().get_triangulation(),
                    "The operator lives on another triangulation.");
  internal::require(data.min_level <= data.max_level && data.max_level <= 29,
                    "The levels must satisfy minimum <= maximum <= 29, but are ", data.min_level,
                    " and ", data.max_level, ".");
  internal::require(data.threshold > 0 && data.threshold <= 1, "The refinement threshold is ",
                    data.threshold, ", but must be above 0 and at most 1.");
}

template <int dim, typename Number, int spacedim>
Adaptivity<dim, Number, spacedim>::~Adaptivity() = default;

template <int dim, typename Number, int spacedim>
double Adaptivity<dim, Number, spacedim>::adapt(VectorView<Number> solution,
                                                const unsigned int n_steps, const double step_size,
                                                const Rebuild &rebuild)
{
  auto plan = self->plan(solution, n_steps, step_size);
  double correction = 0;
  while (plan.flag()) {
    MeshTransfer<dim, Number, spacedim> transfer(self->op, self->stepper);
    transfer.prepare_for_coarsening_and_refinement(solution);
    self->triangulation.execute_coarsening_and_refinement();
    solution = rebuild();
    self->op.reinit();
    correction += transfer.interpolate(solution);
  }
  return correction;
}

template <int dim, typename Number, int spacedim>
bool Adaptivity<dim, Number, spacedim>::adapt_to_initial_value(VectorView<Number> solution,
                                                               const Rebuild &rebuild)
{
  if (!self->plan(solution, 0, 0).flag())
    return false;
  self->triangulation.execute_coarsening_and_refinement();
  rebuild();
  self->op.reinit();
  return true;
}

template <int dim, typename Number, int spacedim>
bool Adaptivity<dim, Number, spacedim>::refine_to_seeds(
    const Source<spacedim, Number> &initial_value, const Rebuild &rebuild)
{
  const unsigned int n_components = self->op.nodes().n_components;
  internal::require(bool(initial_value.evaluate), "The initial value is empty.");
  internal::require(initial_value.n_components <= 1 || initial_value.n_components == n_components,
                    "The initial value has ", initial_value.n_components,
                    " components, but the element has ", n_components, ".");
  std::vector<Number> numbers;
  internal::SeedSearch<dim, spacedim> search(
      self->triangulation, self->op.dof_handler().get_fe_collection().max_degree(),
      self->data.max_level, n_components,
      [&](const auto &points, const unsigned int component, auto &values) {
        numbers.resize(points.size());
        initial_value.evaluate(points, self->stepper.time(), component, numbers);
        values.assign(numbers.begin(), numbers.end());
      });
  bool has_changed = false;
  for (; search.flag(self->op.mapping()); has_changed = true) {
    self->triangulation.execute_coarsening_and_refinement();
    rebuild();
    self->op.reinit();
  }
  return has_changed;
}

LIRK_INSTANTIATE_CLASS(MeshTransfer);
LIRK_INSTANTIATE_CLASS(Adaptivity);
LIRK_INSTANTIATE_ON_SURFACES(MeshTransfer);
LIRK_INSTANTIATE_ON_SURFACES(Adaptivity);
} // namespace lirk
