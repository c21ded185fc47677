#include "solvers/collocation.h"

#include <Eigen/Eigenvalues>
#include <Eigen/LU>

namespace lirk::internal
{
Collocation::Collocation(const Scheme &scheme)
    : first_unknown(scheme.c(0) == 0 ? 1 : 0), n_nodes(scheme.n_stages())
{
  const unsigned int s = scheme.n_stages();
  for (unsigned int i = 0; i < s; ++i) {
    c.push_back(scheme.c(i));
    for (unsigned int j = 0; j < s; ++j)
      a[i][j] = scheme.a(i, j);
  }
  if (first_unknown == 1 && c.back() != 1) {
    c.push_back(1);
    for (unsigned int j = 0; j < s; ++j)
      a[s][j] = scheme.b(j);
  }
}

Collocation::Weights Collocation::interpolation(const double x) const
{
  Weights weights{};
  for (unsigned int i = first_unknown; i < size(); ++i)
    weights[i] = lagrange(c, size(), i, x) * (first_unknown == 0 ? x / c[i] : 1);
  return weights;
}

Collocation::Weights Collocation::slope(const double x) const
{
  Weights weights{};
  for (unsigned int i = first_unknown; i < size(); ++i) {
    double value = x / c[i], derivative = 1 / c[i];
    for (unsigned int j = first_unknown; j < size(); ++j)
      if (j != i) {
        derivative = (derivative * (x - c[j]) + value) / (c[i] - c[j]);
        value *= (x - c[j]) / (c[i] - c[j]);
      }
    weights[i] = derivative;
  }
  return weights;
}

Collocation::Weights Collocation::legendre_coefficient(const unsigned int from_the_top) const
{
  // On [0, 1] the Legendre polynomial of degree p has the leading coefficient (2p)! / p!², and its
  // derivative p − 1 vanishes at 1/2.
  const unsigned int degree = size() - first_unknown - from_the_top;
  double legendre = 1;
  for (unsigned int k = 1; k <= degree; ++k)
    legendre *= static_cast<double>(degree + k) / k;
  Weights weights{};
  for (unsigned int i = first_unknown; i < size(); ++i) {
    weights[i] = 1 / (legendre * c[i]);
    double distances = 0.5;
    for (unsigned int j = first_unknown; j < size(); ++j)
      if (j != i) {
        weights[i] /= c[i] - c[j];
        distances += 0.5 - c[j];
      }
    weights[i] *= from_the_top == 1 ? distances : 1;
  }
  return weights;
}

Diagonalisation::Diagonalisation(const Collocation &collocation, const bool real_problem)
{
  const unsigned int first = collocation.first_unknown, n = collocation.size() - first;
  Eigen::MatrixXd a(n, n);
  for (unsigned int i = 0; i < n; ++i)
    for (unsigned int j = 0; j < n; ++j)
      a(i, j) = collocation.a[first + i][first + j];

  // A may lack a basis of eigenvectors. A nearby matrix has one, and preconditions as well.
  Eigen::EigenSolver<Eigen::MatrixXd> solver;
  Eigen::MatrixXcd vectors, inverse;
  for (double nudge = 1e-8;; nudge *= 10) {
    solver.compute(a);
    vectors = solver.eigenvectors();
    inverse = vectors.partialPivLu().inverse();
    condition = vectors.norm() * inverse.norm() / n;
    if (condition < 1e7 || nudge > 1e-3)
      break;
    a.diagonal() += nudge * Eigen::VectorXd::LinSpaced(n, 0, 1);
  }

  for (unsigned int k = 0; k < n; ++k) {
    const Complex eigenvalue = solver.eigenvalues()[k];
    if (real_problem && eigenvalue.imag() < 0)
      continue;
    eigenvalues.push_back(eigenvalue);
    auto &in = to_shifts.emplace_back(), &out = to_stages.emplace_back();
    for (unsigned int i = 0; i < n; ++i) {
      in[first + i] = inverse(k, i);
      out[first + i] = vectors(i, k) * (real_problem && eigenvalue.imag() > 0 ? 2. : 1.);
    }
  }
}
} // namespace lirk::internal
