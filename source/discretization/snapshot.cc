#include "discretization/snapshot.h"

#include "algebra/combination.h"
#include "algebra/products.h"
#include "base/message.h"
#include "discretization/blocks.h"
#include "discretization/energy_density.h"

#include <array>
#include <numeric>

namespace lirk::internal
{
namespace
{
Complex sum_over_ranks(const Communicator &comm, Complex value)
{
  comm.sum(reinterpret_cast<double *>(&value), 2);
  return value;
}
} // namespace

Snapshot::Snapshot(const Sampler &sampler, std::shared_ptr<const LinearPart> linear_part,
                   const Model &model, const std::vector<unsigned int> &components,
                   const Sampler::Points rule)
    : sampler(sampler), part(std::move(linear_part)), model(model), components(components),
      u(part->partition().make_fields<Complex>(1)), rule(rule)
{
}

const CellSamples &Snapshot::points(const Sampler::Points kind, const bool with_coordinates) const
{
  CellSamples &found = known_points[kind];
  if (found.dim == 0 || (with_coordinates && found.points.size() < found.weights.size()))
    found = sampler.sample(part->partition(), kind, with_coordinates);
  return found;
}

template <typename Integrand>
Complex Snapshot::integrate(const CellSamples &at, const ComponentSet read, const bool is_serial,
                            const Integrand &integrand) const
{
  std::array<Complex, max_threads> sums{};
  std::array<std::vector<SampledValues>, max_threads> sampled;
  const auto work = [&](const std::size_t first, const std::size_t n, StateBlock &state,
                        const unsigned int thread) {
    std::array<Complex, points_per_block> values;
    std::array<double, points_per_block> regions;
    for (unsigned int c = 0; c < model.n_components(); ++c) {
      if (c == sampled[thread].size())
        sampled[thread].emplace_back(at, u, c);
      if (!read[c])
        continue;
      sampled[thread][c].copy(first, n, values.data());
      state.set(c, n, [&](const std::size_t i) -> const Complex & { return values[i]; });
    }
    Formula::Arguments arguments = at.arguments(first, n, regions.data());
    arguments.time = now;
    arguments.state = &state;
    integrand(n, arguments, values.data());
    sums[thread] += std::inner_product(values.begin(), values.begin() + n,
                                       at.weights.begin() + first, Complex());
  };
  part->communicator().together<ExcStepFailed>([&] {
    for_point_blocks(at.weights.size(), 4, model.n_components(), model.is_complex, is_serial, work);
  });
  return sum_over_ranks(part->communicator(), std::accumulate(sums.begin(), sums.end(), Complex()));
}

double Snapshot::integral_of(const Formula &integrand) const
{
  const Formula local = integrand.given(*this);
  const auto evaluate = [&](std::size_t n, const Formula::Arguments &at, Complex *values) {
    local.evaluate(n, at, values);
  };
  return integrate(points(rule), local.uses().components, local.is_compiled(), evaluate).real();
}

std::vector<Solution::Sample> Snapshot::samples(const unsigned int component) const
{
  require(component < model.n_components(), "The program asks for the component ", component,
          " of ", model.n_components(), ".");
  const CellSamples &at = points(rule);
  SampledValues values(at, u, component);
  std::vector<Sample> own(at.weights.size());
  for (std::size_t i = 0; i < own.size(); ++i) {
    Sample &sample = own[i];
    for (unsigned int d = 0; d < at.dim; ++d)
      *std::array{&sample.x, &sample.y, &sample.z}[d] = at.points[i * at.dim + d];
    sample.region = at.regions[i / at.n_points];
    sample.weight = at.weights[i];
    sample.value = values.at(i);
  }
  return part->communicator().gather(own, part->communicator().size());
}

double Snapshot::mass(const unsigned int component) const
{
  if (model.n_components() == 1 && masses.empty())
    masses = {part->mass(u)};
  for (unsigned int c = masses.size(); c < model.n_components(); ++c)
    masses.push_back(part->mass(u, [&](const std::size_t row) { return components[row] == c; }));
  return masses[component];
}

double Snapshot::squared_norm(const unsigned int component) const
{
  return model.components[component].capacity ? squared_error(component, {}) : mass(component);
}

double Snapshot::max_abs(const unsigned int component) const
{
  double largest = 0;
  for (std::size_t i = 0; i < u.n_rows(); ++i)
    largest = std::max(largest, components[i] == component ? std::norm(u(i, 0)) : 0);
  return std::sqrt(part->communicator().max(largest));
}

double Snapshot::squared_error(const unsigned int component, const Formula &exact) const
{
  const auto squared = [&](std::size_t n, const Formula::Arguments &at, Complex *values) {
    exact.evaluate(n, at, values);
    for (std::size_t i = 0; i < n; ++i)
      values[i] = std::norm(values[i] - at.state->at(component, i));
  };
  return integrate(points(Sampler::Points::error), ComponentSet().set(component), false, squared)
      .real();
}

Complex Snapshot::linear_form() const
{
  auto product = part->partition().make_fields<Complex>(1);
  add_linear_product(*part, u, product);
  if (add_change_of_linear)
    add_change_of_linear(u, now, product);
  Complex sum = 0;
  for (std::size_t i = 0; i < u.n_rows(); ++i)
    sum += std::conj(u(i, 0)) * product(i, 0);
  return sum_over_ranks(part->communicator(), sum);
}

double Snapshot::energy() const
{
  Complex potential = linear_form();
  if (EnergyDensity density(model); !density.is_zero()) {
    const CellSamples &at = points(Sampler::Points::assembly, density.needs_points());
    std::vector<double> moduli(model.n_components());
    for (unsigned int c = 0; c < moduli.size(); ++c)
      moduli[c] = max_abs(c);
    density.shorten_rule(moduli, now);
    potential += integrate(at, ComponentSet().set(), density.is_compiled(), density);
  }
  return -std::real(std::conj(*model.unit) * potential);
}

double Snapshot::angular_momentum(const unsigned int component) const
{
  if (!rotation)
    rotation = sampler.rotation_form();
  auto own = rotation->partition().make_fields<Complex>(1), turned = own;
  copy_owned_rows(u, own);
  rotation->partition().update_ghosts(doubles(own), 2);
  add_linear_product(*rotation, own, turned);
  double sum = 0;
  for (std::size_t i = 0; i < u.n_rows(); ++i)
    sum += components[i] == component ? std::imag(std::conj(u(i, 0)) * turned(i, 0)) : 0;
  return part->communicator().sum(sum);
}
} // namespace lirk::internal
