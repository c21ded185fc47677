#include "algebra/line_matrix.h"

#include "base/threads.h"

#include <cmath>

namespace lirk::internal
{
template <typename Real>
LineMatrix<Real>::LineMatrix(const std::vector<double> &entries, const bool transpose)
    : size(std::lround(std::sqrt(entries.size())))
{
  const unsigned int n = size;
  const auto entry = [&](const unsigned int i, const unsigned int j) {
    return entries[transpose ? j * n + i : i * n + j];
  };
  double likeness = 0;
  for (unsigned int e = 0; e < n * n; ++e)
    likeness += entries[e] * entries[n * n - 1 - e];
  sign = likeness < 0 ? -1 : 1;
  for (unsigned int i = 0; i < (n + 1) / 2; ++i) {
    for (unsigned int j = 0; j < (n + 1) / 2; ++j)
      halves.push_back((entry(i, j) + entry(i, n - 1 - j)) / 2);
    for (unsigned int j = 0; j < n / 2; ++j)
      halves.push_back((entry(i, j) - entry(i, n - 1 - j)) / 2);
  }
  constexpr decltype(kernel) kernels[] = {
      apply_to_lines<0>, apply_to_lines<0>, apply_to_lines<2>,  apply_to_lines<3>,
      apply_to_lines<4>, apply_to_lines<5>, apply_to_lines<6>,  apply_to_lines<7>,
      apply_to_lines<8>, apply_to_lines<9>, apply_to_lines<10>, apply_to_lines<11>};
  kernel = kernels[n < std::size(kernels) ? n : 0];
}

template <typename Real>
template <unsigned int known_size>
void LineMatrix<Real>::apply_to_lines(const LineMatrix &matrix, const Lanes<Real> *const in,
                                      Lanes<Real> *const out, const unsigned int stride,
                                      const unsigned int n_values, const bool add, const Real scale)
{
  with_best_instructions([=, &matrix] {
    using Vector = typename Lanes<Real>::Vector;
    constexpr unsigned int capacity = known_size > 0 ? known_size : max_size;
    const unsigned int n = known_size > 0 ? known_size : matrix.size, half = (n + 1) / 2;
    const std::size_t step = stride, block = n * step, end = n_values;
    const Real sign = matrix.sign;
    const bool adds = add;
    const Lanes<Real> *const from = in;
    Lanes<Real> *const to = out;
    // The compiler keeps a local copy in registers, since no store can change it.
    Real weights[capacity * (capacity + 1) / 2];
    for (unsigned int e = 0; e < half * n; ++e)
      weights[e] = scale * matrix.halves[e];

    for (std::size_t start = 0; start < end; start += block)
      for (std::size_t first = start; first < start + step; ++first) {
        Lanes<Real> parts[capacity];
        for (unsigned int j = 0; j < n / 2; ++j) {
          const Vector near = from[first + j * step].v, far = from[first + (n - 1 - j) * step].v;
          parts[j].v = near + far;
          parts[half + j].v = near - far;
        }
        if (n % 2 == 1)
          parts[n / 2] = from[first + n / 2 * step];
#pragma GCC unroll 6
        for (unsigned int i = 0; i < half; ++i) {
          const Real *const row = weights + i * n;
          Vector even = row[0] * parts[0].v, odd = row[half] * parts[half].v;
          for (unsigned int j = 1; j < half; ++j)
            even += row[j] * parts[j].v;
          for (unsigned int j = half + 1; j < n; ++j)
            odd += row[j] * parts[j].v;
          Vector &near = to[first + i * step].v, &far = to[first + (n - 1 - i) * step].v;
          near = adds ? near + (even + odd) : even + odd;
          if (2 * i + 1 < n)
            far = adds ? far + sign * (even - odd) : sign * (even - odd);
        }
      }
  });
}

template class LineMatrix<float>;
template class LineMatrix<double>;
} // namespace lirk::internal
