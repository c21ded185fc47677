#include "base/message.h"
#include "scheme/coefficients.h"
#include "scheme/number_list.h"
#include "scheme/tolerances.h"

#include <lirk/scheme/scheme.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <utility>

namespace lirk::internal
{
namespace
{
/// The least distance between two nodes, and between a node and an end that it does not lie on.
constexpr double min_node_distance = 1e-6;

/// A step loses as many digits as the entries of the tableau have before the point.
constexpr double risky_tableau_entry = 1e4;
constexpr double max_tableau_entry = 1e12;

void check_stage_count(const std::size_t n_stages)
{
  require(n_stages >= 1 && n_stages <= Scheme::max_stages, "A scheme has 1 to ", Scheme::max_stages,
          " stages, one for each node, not ", n_stages, '.');
}

std::vector<double> checked_nodes(std::vector<double> nodes)
{
  check_stage_count(nodes.size());
  for (double &node : nodes) {
    require(node >= -node_uncertainty && node <= 1 + node_uncertainty, "The node ",
            number_text(node), " does not lie in [0, 1].");
    const double end = node < 0.5 ? 0 : 1;
    if (std::abs(node - end) <= node_uncertainty)
      node = end;
    require(node == end || std::abs(node - end) >= min_node_distance, "The node ",
            number_text(node), " is too close to ", end, ". Use ", end,
            " itself, or keep at least ", min_node_distance, " away.");
  }
  std::sort(nodes.begin(), nodes.end());
  for (std::size_t i = 1; i < nodes.size(); ++i) {
    require(nodes[i] != nodes[i - 1], "The node ", number_text(nodes[i]),
            " is repeated. Nodes must be distinct.");
    require(nodes[i] - nodes[i - 1] >= min_node_distance, "The nodes ", number_text(nodes[i - 1]),
            " and ", number_text(nodes[i]), " are too close. Nodes must be distinct, and at least ",
            min_node_distance, " apart.");
  }
  return nodes;
}

/// The @p values as exactly real numbers and exactly conjugate pairs, if rounding is all they lack.
std::optional<Scheme::Eigenvalues> closed_under_conjugation(Scheme::Eigenvalues values)
{
  std::vector<bool> paired(values.size(), false);
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (paired[i])
      continue;
    if (std::abs(values[i].imag()) <= eigenvalue_uncertainty) {
      values[i].imag(0);
      continue;
    }
    std::size_t j = i + 1;
    while (j < values.size() &&
           (paired[j] || std::abs(values[j] - std::conj(values[i])) > eigenvalue_uncertainty))
      ++j;
    if (j == values.size())
      return std::nullopt;
    values[j] = std::conj(values[i]);
    paired[j] = true;
  }
  return values;
}

Scheme::Eigenvalues checked_eigenvalues(Scheme::Eigenvalues values, const std::size_t n_stages)
{
  if (values.empty())
    values.resize(n_stages);
  require(values.size() == n_stages, "The number of relaxation eigenvalues is ", values.size(),
          ", but the number of stages is ", n_stages, ". Give one for each stage, or none.");
  for (const auto &value : values)
    require(std::abs(value) <= 1 + eigenvalue_uncertainty, "The relaxation eigenvalue ",
            number_text(value), " does not lie in the unit disc. Its modulus must be at most 1.");
  return closed_under_conjugation(values).value_or(values);
}

double largest_tableau_entry(const SchemeCoefficients &coefficients)
{
  double largest = 0;
  for (std::size_t j = 0; j < coefficients.b.size(); ++j) {
    largest = std::max(largest, std::abs(coefficients.b[j]));
    for (const auto &row : coefficients.a)
      largest = std::max(largest, std::abs(row[j]));
  }
  return largest;
}

/// Drop what 50 digits leave of the imaginary parts in a product of conjugate pairs.
void drop_imaginary_parts(SchemeCoefficients &coefficients)
{
  for (std::size_t i = 0; i < coefficients.c.size(); ++i) {
    coefficients.theta[i].imag(0);
    coefficients.theta_coefficients[i].imag(0);
    for (auto &entry : coefficients.d[i])
      entry.imag(0);
  }
}

std::shared_ptr<const SchemeCoefficients> shared_coefficients(SchemeCoefficients coefficients,
                                                              const bool is_real)
{
  const double largest = largest_tableau_entry(coefficients);
  require(largest <= max_tableau_entry, "The nodes are too close together: the tableau has an ",
          "entry of size ", number_text(largest, 2), ", and at most ", max_tableau_entry,
          " is accepted. Spread them over [0, 1].");
  if (is_real)
    drop_imaginary_parts(coefficients);
  return std::make_shared<const SchemeCoefficients>(std::move(coefficients));
}

template <typename Entry>
const Entry &stage_entry(const std::vector<Entry> &entries, const unsigned int index)
{
  require(index < entries.size(), "The index ", index, " must be less than the number of stages, ",
          entries.size(), '.');
  return entries[index];
}

/// read_number_list(), with errors that name the list and say what is @p accepted.
std::vector<std::complex<double>> read_scheme_list(const char *name, const std::string &list,
                                                   const char *accepted)
{
  try {
    return read_number_list(list);
  } catch (const ExcInvalidInput &error) {
    throw ExcInvalidInput(
        text("Invalid ", name, " \"", list, "\". ", error.what(), " Give ", accepted, '.'));
  }
}
} // namespace
} // namespace lirk::internal

namespace lirk
{
Scheme::Scheme(std::vector<double> nodes, Eigenvalues eigenvalues)
    : nodes(internal::checked_nodes(std::move(nodes))),
      relaxation_eigenvalues(internal::checked_eigenvalues(std::move(eigenvalues), n_stages())),
      coefficients(internal::shared_coefficients(
          internal::scheme_coefficients(this->nodes, relaxation_eigenvalues), is_real()))
{
}

Scheme::Scheme(const internal::NodeFamily family, const unsigned int n_stages,
               Eigenvalues eigenvalues)
{
  internal::check_stage_count(n_stages);
  internal::require(family != internal::NodeFamily::lobatto || n_stages >= 2,
                    "Lobatto nodes include both 0 and 1, so they need at least 2 stages.");
  relaxation_eigenvalues = internal::checked_eigenvalues(std::move(eigenvalues), n_stages);
  coefficients = internal::shared_coefficients(
      internal::scheme_coefficients(family, relaxation_eigenvalues), is_real());
  nodes = coefficients->c;
}

Scheme Scheme::gauss(const unsigned int n_stages, const Eigenvalues &eigenvalues)
{
  return {internal::NodeFamily::gauss, n_stages, eigenvalues};
}

Scheme Scheme::radau(const unsigned int n_stages, const Eigenvalues &eigenvalues)
{
  return {internal::NodeFamily::radau, n_stages, eigenvalues};
}

Scheme Scheme::lobatto(const unsigned int n_stages, const Eigenvalues &eigenvalues)
{
  return {internal::NodeFamily::lobatto, n_stages, eigenvalues};
}

Scheme Scheme::uniform(const unsigned int n_stages, const Eigenvalues &eigenvalues)
{
  return {internal::NodeFamily::uniform, n_stages, eigenvalues};
}

Scheme Scheme::besse()
{
  return gauss(1, {-1.});
}

Scheme Scheme::parse(const std::string &nodes, const unsigned int n_stages,
                     const std::string &eigenvalues)
{
  using internal::NodeFamily;
  const std::map<std::string, NodeFamily> families = {{"gauss", NodeFamily::gauss},
                                                      {"radau", NodeFamily::radau},
                                                      {"lobatto", NodeFamily::lobatto},
                                                      {"uniform", NodeFamily::uniform}};
  const Eigenvalues values = internal::read_scheme_list("relaxation eigenvalues", eigenvalues,
                                                        "a list such as \"0.5i, -0.5i\"");
  const auto family = families.find(internal::trimmed_lower_case(nodes));
  if (family != families.end())
    return {family->second, n_stages, values};

  const char *const accepted = "gauss, radau, lobatto, uniform or a list such as \"1/4, 1/3\"";
  std::vector<double> listed;
  for (const auto &node : internal::read_scheme_list("nodes", nodes, accepted)) {
    internal::require(node.imag() == 0, "The node ", internal::number_text(node),
                      " is not real. Nodes lie in [0, 1].");
    listed.push_back(node.real());
  }
  internal::require(!listed.empty(), "The nodes are missing. Give ", accepted, '.');
  return Scheme(listed, values);
}

double Scheme::a(const unsigned int i, const unsigned int j) const
{
  return internal::stage_entry(internal::stage_entry(coefficients->a, i), j);
}

double Scheme::b(const unsigned int i) const
{
  return internal::stage_entry(coefficients->b, i);
}

double Scheme::c(const unsigned int i) const
{
  return internal::stage_entry(nodes, i);
}

std::complex<double> Scheme::d(const unsigned int i, const unsigned int j) const
{
  return internal::stage_entry(internal::stage_entry(coefficients->d, i), j);
}

std::complex<double> Scheme::theta(const unsigned int i) const
{
  return internal::stage_entry(coefficients->theta, i);
}

std::complex<double> Scheme::theta_coefficient(const unsigned int k) const
{
  return internal::stage_entry(coefficients->theta_coefficients, k);
}

bool Scheme::is_real() const
{
  return internal::closed_under_conjugation(relaxation_eigenvalues).has_value();
}

unsigned int Scheme::collocation_order() const
{
  return coefficients->collocation_order;
}

bool Scheme::satisfies_cooper_condition() const
{
  // Tested against c_i^(k−1) c_j^(l−1) for k, l = 1, ..., s, the condition says that the weights
  // integrate x^(k+l−1) exactly.
  return collocation_order() == 2 * n_stages();
}

std::vector<std::string> Scheme::warnings() const
{
  std::string on_circle;
  for (const auto &value : relaxation_eigenvalues)
    if (!internal::is_inside_unit_circle(std::abs(value)))
      on_circle += (on_circle.empty() ? "" : ", ") + internal::number_text(value, 6);

  std::vector<std::string> sentences;
  if (!on_circle.empty())
    sentences.push_back("Relaxation eigenvalues on the unit circle (" + on_circle +
                        ") leave errors in the multiplier undamped.");
  const double largest = internal::largest_tableau_entry(*coefficients);
  if (largest > internal::risky_tableau_entry)
    sentences.push_back(
        internal::text("The nodes are so close together that each step loses about ",
                       std::lround(std::log10(largest)), " digits to rounding."));
  return sentences;
}
} // namespace lirk
