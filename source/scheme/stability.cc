#include "base/message.h"
#include "scheme/number_list.h"
#include "scheme/polynomial.h"
#include "scheme/tolerances.h"

#include <lirk/scheme/stability.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace lirk::internal::extended
{
namespace
{
/**
 * Σ_j M^(s−j)(x) z^j / s! with M = Π (· − c_i). By Nørsett's formula R = P/Q, where P is this
 * polynomial for x = 1, and Q = det(I − z A) is the one for x = 0.
 */
Polynomial norsett_polynomial(std::vector<Real> nodes, const int x)
{
  const std::size_t s = nodes.size();
  for (Real &node : nodes)
    node -= x;
  const Polynomial taylor = with_roots(nodes);
  Polynomial p(s + 1);
  Real factor = 1; // (s − j)! / s!
  for (std::size_t j = 0; j <= s; ++j) {
    p[j] = factor * taylor[s - j];
    if (j < s)
      factor /= s - j;
  }
  return p;
}

Polynomial norsett_numerator(const std::vector<Real> &nodes)
{
  return norsett_polynomial(nodes, 1);
}

Polynomial norsett_denominator(const std::vector<Real> &nodes)
{
  return norsett_polynomial(nodes, 0);
}

/**
 * E = |Q(iy)|² − |P(iy)|² as a polynomial in y², divided by the power of y² that it always has
 * because R(z) = exp(z) + O(z^(s+1)). |R(iy)| ≤ 1 exactly where E ≥ 0.
 */
Polynomial e_polynomial(const std::vector<Real> &nodes)
{
  const std::size_t s = nodes.size();
  const Polynomial p = norsett_numerator(nodes);
  const Polynomial q = norsett_denominator(nodes);
  Polynomial e;
  for (std::size_t k = s / 2 + 1; k <= s; ++k) {
    Real sum = 0;
    for (std::size_t j = 2 * k - s; j <= s; ++j)
      sum += (q[j] * q[2 * k - j] - p[j] * p[2 * k - j]) * ((j + k) % 2 == 0 ? 1 : -1);
    e.push_back(sum);
  }
  return e;
}

/// A polynomial that depends on the nodes, and what the uncertainty of each node adds to it.
struct UncertainPolynomial {
  UncertainPolynomial(Polynomial (&formula)(const std::vector<Real> &),
                      const std::vector<Real> &nodes)
      : value(formula(nodes))
  {
    for (const auto &perturbed : perturbed_nodes(nodes)) {
      changes.push_back(formula(perturbed));
      for (std::size_t k = 0; k < value.size(); ++k)
        changes.back()[k] -= value[k];
    }
  }

  Polynomial value;
  std::vector<Polynomial> changes;
};

/// Where a root may lie, given the uncertainty of the nodes.
struct RootDisc {
  Complex center;
  double radius;
};

/**
 * The roots of @p p. A change ε of p(z) moves a root z by about (ε k! / |p^(k)(z)|)^(1/k), for the
 * k that makes this least: k = 1 for a simple root, and k = 2 for a double one.
 */
std::vector<RootDisc> root_discs(const UncertainPolynomial &p)
{
  std::vector<RootDisc> discs;
  for (const Complex &root : roots(p.value)) {
    double change = 0;
    for (const Polynomial &part : p.changes)
      change += std::sqrt(static_cast<double>(norm(evaluate(part, root))));

    double radius = std::numeric_limits<double>::infinity();
    Polynomial derived = derivative(p.value);
    for (unsigned int k = 1; !derived.empty(); ++k, derived = derivative(derived)) {
      change *= k;
      const double slope = std::sqrt(static_cast<double>(norm(evaluate(derived, root))));
      if (slope > 0)
        radius = std::min(radius, std::pow(change / slope, 1. / k));
    }
    discs.push_back({root, radius});
  }
  return discs;
}

/// The center of @p disc, moved onto each axis that the disc touches.
std::complex<double> snapped_to_axes(const RootDisc &disc)
{
  const std::complex<double> z = rounded(disc.center);
  return {std::abs(z.real()) <= disc.radius ? 0. : z.real(),
          std::abs(z.imag()) <= disc.radius ? 0. : z.imag()};
}

/// Whether E(t) ≥ 0 for all t ≥ 0, with each coefficient at the top of its uncertainty.
bool may_be_nonnegative(const UncertainPolynomial &e)
{
  Polynomial upper = e.value;
  for (const Polynomial &change : e.changes)
    for (std::size_t k = 0; k < upper.size(); ++k)
      upper[k] += abs(change[k]);
  upper = trimmed(upper);
  if (upper.empty())
    return true;
  if (upper.front() < 0 || upper.back() < 0)
    return false;

  // A negative minimum in between lies at a real root of the derivative. The real parts of its
  // other roots are tried as well, which does no harm and spares deciding which roots are real.
  const std::vector<Complex> critical = roots(derivative(upper));
  return std::all_of(critical.begin(), critical.end(), [&](const Complex &t) {
    return t.real() <= 0 || evaluate(upper, Real(t.real())) >= 0;
  });
}

/// The polynomial with the value 1 at 0 and the centers of @p discs as its roots.
std::vector<double> normalized_polynomial(const std::vector<RootDisc> &discs)
{
  std::vector<Complex> centers(discs.size());
  for (std::size_t k = 0; k < discs.size(); ++k)
    centers[k] = discs[k].center;
  const std::vector<Complex> monic = with_roots(centers);
  std::vector<double> p(monic.size());
  for (std::size_t k = 0; k < p.size(); ++k)
    p[k] = rounded(Complex(monic[k] / monic[0])).real();
  return p;
}

/// Set the numerator, the denominator and both kinds of poles of @p report.
void find_stability_function(const std::vector<Real> &nodes, StabilityReport &report)
{
  std::vector<RootDisc> zeros = root_discs({norsett_numerator, nodes});
  std::vector<RootDisc> poles;
  for (const RootDisc &pole : root_discs({norsett_denominator, nodes})) {
    const auto zero = std::find_if(zeros.begin(), zeros.end(), [&](const RootDisc &candidate) {
      return std::abs(rounded(Complex(candidate.center - pole.center))) <=
             candidate.radius + pole.radius;
    });
    if (zero == zeros.end()) {
      poles.push_back(pole);
      report.poles.push_back(snapped_to_axes(pole));
    } else {
      zeros.erase(zero);
      report.cancelled_poles.push_back(snapped_to_axes(pole));
    }
  }
  report.numerator = normalized_polynomial(zeros);
  report.denominator = normalized_polynomial(poles);

  for (auto *points : {&report.poles, &report.cancelled_poles})
    std::sort(points->begin(), points->end(), [](const auto &z, const auto &w) {
      return std::make_pair(z.real(), z.imag()) < std::make_pair(w.real(), w.imag());
    });
}

/// The @p points that lie in the closed set @p spectrum, as a list to print; empty if none does.
std::string points_in(const Spectrum spectrum, const std::vector<std::complex<double>> &points)
{
  std::string list;
  for (const auto &z : points)
    if (z.real() == 0 || (z.real() < 0 && spectrum == Spectrum::left_half_plane))
      list += (list.empty() ? "" : ", ") + number_text(z, 6);
  return list;
}

/// All points where I − z A is singular.
std::vector<std::complex<double>> singular_points(const StabilityReport &report)
{
  std::vector<std::complex<double>> points = report.poles;
  points.insert(points.end(), report.cancelled_poles.begin(), report.cancelled_poles.end());
  return points;
}
} // namespace
} // namespace lirk::internal::extended

namespace lirk
{
StabilityReport::StabilityReport(const Scheme &scheme) : n_stages(scheme.n_stages())
{
  namespace extended = internal::extended;
  std::vector<extended::Real> nodes(n_stages);
  for (unsigned int i = 0; i < n_stages; ++i)
    nodes[i] = scheme.c(i);
  extended::find_stability_function(nodes, *this);

  // The vectors A^k (1, ..., 1)ᵀ = c^k / k! for k < s are a basis, and z bᵀ (I − z A)⁻¹ maps them
  // to (R(z) − Σ_{j ≤ k} z^j / j!) / z^k. So it has the poles of R, and is bounded at infinity if R
  // is.
  const bool bounded_at_infinity = numerator.size() <= denominator.size();
  is_stable = bounded_at_infinity && extended::points_in(Spectrum::imaginary_axis, poles).empty();
  as_stable = bounded_at_infinity && extended::points_in(Spectrum::left_half_plane, poles).empty();

  // With distinct nodes, 0 is at most a simple eigenvalue of A: (I − z A)⁻¹ is bounded at infinity.
  const auto singular = extended::singular_points(*this);
  isi_stable = extended::points_in(Spectrum::imaginary_axis, singular).empty();
  asi_stable = extended::points_in(Spectrum::left_half_plane, singular).empty();

  // Without poles in the half plane, the maximum principle carries the bound inwards from the axis.
  i_stable = is_stable && extended::may_be_nonnegative({extended::e_polynomial, nodes});
  a_stable = i_stable && as_stable;

  i_hat_stable = i_stable && is_stable && isi_stable;
  a_hat_stable = a_stable && as_stable && asi_stable;

  for (const auto &eigenvalue : scheme.eigenvalues())
    spectral_radius = std::max(spectral_radius, std::abs(eigenvalue));
  if (!internal::is_inside_unit_circle(spectral_radius))
    spectral_radius = 1;
}

std::vector<std::string> StabilityReport::failed_hypotheses(const Spectrum spectrum) const
{
  using internal::text;
  using internal::extended::points_in;
  const bool on_axis = spectrum == Spectrum::imaginary_axis;
  const std::string opening = on_axis ? "The scheme is not I" : "The scheme is not A";
  const char *const where = on_axis ? "on the imaginary axis" : "in the closed left half plane";

  std::vector<std::string> sentences;
  if (!(on_axis ? i_stable : a_stable))
    sentences.push_back(
        text(opening, "-stable: its stability function exceeds 1 in modulus ", where, '.'));
  if (!(on_axis ? is_stable : as_stable)) {
    const std::string points = points_in(spectrum, poles);
    sentences.push_back(text(opening, "S-stable: z b^T (I - zA)^-1 is unbounded ", where,
                             points.empty() ? ", as z grows" : ", near z = " + points, '.'));
  }
  if (!(on_axis ? isi_stable : asi_stable))
    sentences.push_back(text(opening, "SI-stable: I - zA is singular ", where, ", at z = ",
                             points_in(spectrum, internal::extended::singular_points(*this)), '.'));
  if (spectral_radius >= 1)
    sentences.emplace_back(
        "The relaxation is not strongly stable: the spectral radius of D is 1, not less.");
  return sentences;
}

unsigned int StabilityReport::guaranteed_order(const Spectrum spectrum) const
{
  return failed_hypotheses(spectrum).empty() ? n_stages : 0;
}

std::complex<double> StabilityReport::stability_function(const std::complex<double> z) const
{
  return internal::extended::evaluate(numerator, z) / internal::extended::evaluate(denominator, z);
}
} // namespace lirk
