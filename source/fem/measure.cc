#include "fem/measure.h"

#include "algebra/products.h"
#include "base/threads.h"

#include <cmath>

namespace lirk::internal
{
namespace
{
std::vector<double> summed_on_owners(const Partition &partition, std::vector<double> values)
{
  partition.add_ghosts_to_owners(values.data(), 1);
  values.resize(partition.n_owned());
  return values;
}

/// The weights with those of hanging and periodic unknowns handed to their masters.
std::vector<double> handed_to_masters(const LinearPart &part, const std::vector<double> &weights)
{
  auto field = part.partition().make_fields<double>(1);
  std::copy(weights.begin(), weights.end(), field.data());
  part.constraints().condense(field);
  return {field.data(), field.data() + field.n_rows()};
}
} // namespace

/// The products of M with the random fields. Condensed, they do not depend on whether M has been
/// assembled with the constraints.
class Measure::Comparison
{
public:
  static constexpr unsigned int n_probes = 4;

  Comparison(const LinearPart &part, const std::vector<unsigned int> &components,
             const unsigned int n_components)
      : part(part), components(components), n_components(n_components), probes(make_fields()),
        by_mass(probes)
  {
    for (unsigned int row = 0; row < probes.n_rows(); ++row)
      for (unsigned int k = 0; k < n_probes; ++k)
        probes(row, k) = noise(1ULL * n_probes * part.partition().to_global(row) + k);
    part.constraints().distribute(probes, Constraints::Kind::increment);
    multiply_by_mass(part, probes, by_mass);
    part.constraints().condense(by_mass);
  }

  Fit with_cells(const std::vector<CellBlock> &blocks) const
  {
    auto product = make_fields(), ones = product;
    std::fill_n(ones.data(), ones.n_stored_rows() * n_probes, 1.);
    for (const CellBlock &block : blocks)
      for (const auto &component : block.components)
        component.second.add_product(ones, probes, product);
    return with(product);
  }

  Fit with_weights(const std::vector<double> &weights) const
  {
    auto product = make_fields();
    for (std::size_t row = 0; row < weights.size(); ++row)
      for (unsigned int k = 0; k < n_probes; ++k)
        product(row, k) = weights[row] * probes(row, k);
    return with(product);
  }

  std::vector<unsigned int> uncoupled_rows() const
  {
    std::vector<unsigned int> rows;
    for (unsigned int row = 0; row < probes.n_rows(); ++row)
      if (const auto found = compare(row, probes); found && found->first < 1e-14)
        rows.push_back(row);
    return rows;
  }

private:
  Fields<double> make_fields() const { return part.partition().make_fields<double>(n_probes); }

  /// The squares of the sine and of the ratio. A row that is constrained or algebraic has none.
  std::optional<std::pair<double, double>> compare(const std::size_t row,
                                                   const Fields<double> &product) const
  {
    double mm = 0, mw = 0, ww = 0;
    for (unsigned int k = 0; k < n_probes; ++k) {
      mm += by_mass(row, k) * by_mass(row, k);
      mw += by_mass(row, k) * product(row, k);
      ww += product(row, k) * product(row, k);
    }
    if (mm == 0 || ww == 0)
      return std::nullopt;
    return std::pair(1 - (mw / mm) * (mw / ww), mm / ww);
  }

  Fit with(Fields<double> &product) const
  {
    part.constraints().condense(product);
    // For each component: the number of rows, and the sums of the logarithms and of their squares.
    std::vector<double> sums(3 * n_components + 1);
    for (std::size_t row = 0; row < product.n_rows(); ++row)
      if (const auto found = compare(row, product)) {
        const double logarithm = std::log(found->second) / 2;
        double *sum = &sums[3 * components[row]];
        sum[0] += 1;
        sum[1] += logarithm;
        sum[2] += logarithm * logarithm;
        sums.back() += found->first;
      }
    part.communicator().sum(sums.data(), sums.size());

    double n = 0, squares = 0, offsets = 0;
    for (const double *sum = sums.data(); sum < &sums.back(); sum += 3)
      if (sum[0] > 0) {
        n += sum[0];
        offsets += sum[1] * sum[1] / sum[0];
        squares += sum[2];
      }
    n = std::max(n, 1.);
    return {std::abs(sums.back()) / n, std::abs(squares - offsets) / n, offsets / n};
  }

  const LinearPart &part;
  const std::vector<unsigned int> &components;
  const unsigned int n_components;
  Fields<double> probes, by_mass;
};

Measure::Measure(const LinearPart &part, const std::vector<unsigned int> &components,
                 const unsigned int n_components, std::vector<double> nodal_weights,
                 const std::function<std::vector<CellBlock>()> &make_blocks)
{
  // An M from lirk's own cells holds no surprise.
  if (part.cells() != nullptr) {
    lumped = part.has_diagonal_mass();
    const std::vector<Complex> &capacities = part.cells()->terms.capacities;
    if (!lumped)
      blocks = make_blocks();
    else if (part.communicator().any(std::any_of(capacities.begin(), capacities.end(),
                                                 [](const Complex m) { return m != 1.; })))
      lumped_weights = summed_on_owners(part.partition(), std::move(nodal_weights));
    else
      lumped_weights = part.mass_diagonal();
    return;
  }

  const Comparison comparison(part, components, n_components);
  const auto need_blocks = [&] {
    if (blocks.empty())
      blocks = make_blocks();
  };

  if (part.has_diagonal_mass()) {
    lumped = true;
    fit = choose_weights(part, comparison, std::move(nodal_weights), need_blocks);
    // Without a capacity the weights are M's own, so that W(1) = M to the last digit.
    if (fit.is_exact() ? fit.offset < 1e-20 : keeps_volumes(part))
      for (std::size_t row = 0; row < lumped_weights.size(); ++row)
        if (const double own = part.mass_diagonal()[row]; own != 0 || !part.has_algebraic_rows())
          lumped_weights[row] = own;
  } else {
    need_blocks();
    fit = comparison.with_cells(blocks);
    if (!fit.is_exact()) {
      // Constraints that are applied to diagonal cell matrices couple the masters.
      const Fit as_lumped = choose_weights(part, comparison, std::move(nodal_weights), need_blocks);
      lumped = as_lumped.shape < 0.1 * fit.shape;
      if (lumped)
        fit = as_lumped;
      else
        uncoupled = comparison.uncoupled_rows();
    }
  }
  if (lumped)
    blocks.clear();
  else
    lumped_weights = {};
}

Measure::Fit Measure::choose_weights(const LinearPart &part, const Comparison &comparison,
                                     std::vector<double> nodal_weights,
                                     const std::function<void()> &need_blocks)
{
  const Partition &partition = part.partition();
  Fit best{HUGE_VAL};
  const auto consider = [&](const std::vector<double> &weights) {
    const Fit found = comparison.with_weights(weights);
    if (found.shape + found.spread < 0.5 * (best.shape + best.spread)) {
      best = found;
      lumped_weights = weights;
    }
    return best.is_exact();
  };
  const auto settles_it = [&](const std::vector<double> &weights) {
    return consider(weights) ||
           (part.has_diagonal_mass() && consider(handed_to_masters(part, weights)));
  };
  // The integrals of some shape functions vanish, as at the vertices of a quadratic triangle.
  const auto are_positive = [&](const std::vector<double> &weights,
                                const std::vector<double> &sizes) {
    return !part.communicator().any(
        !std::equal(weights.begin(), weights.end(), sizes.begin(),
                    [](const double weight, const double size) { return weight > 1e-6 * size; }));
  };

  nodal_weights = summed_on_owners(partition, std::move(nodal_weights));
  if (!part.has_algebraic_rows() && comparison.with_weights(nodal_weights).is_exact() &&
      settles_it(nodal_weights))
    return best;
  need_blocks();
  const std::vector<double> shares = volume_shares(partition);
  for (const std::vector<double> &weights : {row_sums(partition), nodal_weights, shares})
    if (are_positive(weights, shares) && settles_it(weights))
      break;
  // Cells that are inside out have no positive weights.
  if (best.shape == HUGE_VAL)
    consider(shares);
  return best;
}

std::vector<double> Measure::row_sums(const Partition &partition) const
{
  const double one = 1;
  std::vector<double> sums(partition.n_local());
  for (const CellBlock &block : blocks)
    for (const auto &component : block.components)
      component.second.integrate(&one, 0, 1, sums.data());
  return summed_on_owners(partition, std::move(sums));
}

std::vector<double> Measure::volume_shares(const Partition &partition) const
{
  std::vector<double> sums(partition.n_local());
  for (const CellBlock &block : blocks)
    for (const auto &component : block.components)
      component.second.share_volumes([&](const unsigned int *rows, const auto &shares) {
        for (std::size_t i = 0; i < shares.size(); ++i)
          sums[rows[i]] += shares[i];
      });
  return summed_on_owners(partition, std::move(sums));
}

bool Measure::keeps_volumes(const LinearPart &part) const
{
  // Each entry of M goes back to the cells around it, in proportion to their shares. The entries
  // of constrained unknowns may have been moved or replaced, so their cells are not judged.
  const Partition &partition = part.partition();
  std::vector<double> ratios = volume_shares(partition);
  for (unsigned int row = 0; row < ratios.size(); ++row)
    ratios[row] = part.constraints().is_free(row) ? part.mass_diagonal()[row] / ratios[row] : 0;
  ratios.resize(partition.n_local());
  partition.update_ghosts(ratios.data(), 1);

  std::array<double, 3> totals{};
  double &n_cells = totals[0], &n_off = totals[1], &excess = totals[2];
  for (const CellBlock &block : blocks)
    for (const auto &component : block.components)
      component.second.share_volumes([&](const unsigned int *rows, const auto &shares) {
        double mass = 0, volume = 0;
        for (std::size_t i = 0; i < shares.size(); ++i) {
          if (ratios[rows[i]] == 0)
            return;
          mass += ratios[rows[i]] * shares[i];
          volume += shares[i];
        }
        n_cells += 1;
        n_off += std::abs(mass / volume - 1) > 0.01 ? 1 : 0;
        excess += mass / volume - 1;
      });
  part.communicator().sum(totals.data(), totals.size());
  return n_cells > 0 && n_off == 0 && std::abs(excess) < 1e-3 * n_cells;
}

template <typename Number>
void Measure::add_product(const Fields<Number> &gamma, const Fields<Number> &u,
                          Fields<Number> &result) const
{
  for (const CellBlock &block : blocks)
    for (const auto &component : block.components)
      component.second.add_product(gamma, u, result);
  if (!lumped)
    return;
  with_width_of(u, [&](auto w) {
    constexpr unsigned int n = decltype(w)::value;
    for_ranges(u.n_rows(), n, [&](const std::size_t begin, const std::size_t end, auto) {
      for (std::size_t i = begin; i < end; ++i) {
        auto sum = Pack<n>::load(doubles(result) + i * n);
        sum.template add_number_products<n_parts<Number>>(lumped_weights[i], doubles(gamma) + i * n,
                                                          doubles(u) + i * n);
        sum.store(doubles(result) + i * n);
      }
    });
  });
}

template <typename Number>
void Measure::visit_entries(const Fields<Number> &gamma, const unsigned int k,
                            const VisitEntry<Number> &visit) const
{
  for (unsigned int i = 0; i < lumped_weights.size(); ++i)
    visit(i, i, lumped_weights[i] * gamma(i, k));
  for (const CellBlock &block : blocks)
    for (const auto &component : block.components) {
      const WeightedMass &cells = component.second;
      Fields<Number> values(cells.n_points(), gamma.n_fields());
      cells.evaluate(doubles(gamma), width(gamma), doubles(values), width(gamma));
      cells.visit_entries(cells, values.data() + k, gamma.n_fields(), visit);
    }
}

template void Measure::add_product(const Fields<double> &, const Fields<double> &,
                                   Fields<double> &) const;
template void Measure::add_product(const Fields<Complex> &, const Fields<Complex> &,
                                   Fields<Complex> &) const;
template void Measure::visit_entries(const Fields<double> &, unsigned int,
                                     const VisitEntry<double> &) const;
template void Measure::visit_entries(const Fields<Complex> &, unsigned int,
                                     const VisitEntry<Complex> &) const;
} // namespace lirk::internal
