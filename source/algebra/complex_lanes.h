#pragma once

#include "algebra/pack.h"

#include <utility>
#ifdef __SSE2__
#include <xmmintrin.h>
#endif

// The scalars of the solvers. Each holds one number for each of a few shifts, with the arithmetic
// of a single number, so that one pass over the common pattern serves all shifted matrices. A Wide
// scalar is as many of them as fill a register, and a Factor is one made ready for many products.
namespace lirk::internal
{
/// Factors decay exponentially away from the diagonal, and x86 is slow on subnormal numbers.
class FlushSubnormals
{
#ifdef __SSE2__
public:
  FlushSubnormals()
  {
    _mm_setcsr(saved | 0x8040U);
  }
  ~FlushSubnormals()
  {
    _mm_setcsr(saved);
  }

private:
  unsigned int saved = _mm_getcsr();
#endif
};

template <typename RealType, unsigned int n>
struct alignas(2 * n * sizeof(RealType)) ComplexLanes {
  using Real = RealType;
  using Wide = ComplexLanes<Real, 16 / sizeof(Real)>;
  typedef Real Vector // NOLINT(modernize-use-using): an alias would lose the attribute
      __attribute__((vector_size(2 * n * sizeof(Real))));
  using Doubles = typename Register<2 * n>::Type;
  static constexpr unsigned int n_lanes = n;

  /// Real and imaginary parts take turns.
  Vector v;

  struct Factor {
    Vector real, signed_imaginary;
  };

  Complex get(const unsigned int lane) const { return {v[2 * lane], v[2 * lane + 1]}; }
  void set(const unsigned int lane, const Complex &value)
  {
    v[2 * lane] = static_cast<Real>(value.real());
    v[2 * lane + 1] = static_cast<Real>(value.imag());
  }

  static ComplexLanes all(const Complex &value)
  {
    ComplexLanes result;
    for (unsigned int lane = 0; lane < n; ++lane)
      result.set(lane, value);
    return result;
  }

  /// From and to the first @p count parts. The others are 0.
  template <unsigned int count>
  static ComplexLanes load_parts(const Real *from)
  {
    if constexpr (count < 2 * n)
      return first_of<count>(from, parts);
    ComplexLanes result;
    std::memcpy(&result.v, from, sizeof(Vector));
    return result;
  }
  template <unsigned int count>
  void store_parts(Real *to) const
  {
    if constexpr (count == 2 * n)
      store_register(v, to);
    else
      for (unsigned int i = 0; i < count; ++i)
        to[i] = v[i];
  }

  /// From and to @p n complex doubles, times a @p scale.
  static ComplexLanes load(const Complex *from, const double scale)
  {
    Doubles values;
    std::memcpy(&values, from, sizeof(values));
    return {__builtin_convertvector(values * scale, Vector)};
  }
  void store(Complex *to, const double scale) const
  {
    const Doubles values = __builtin_convertvector(v, Doubles) * scale;
    store_register(values, reinterpret_cast<double *>(to));
  }

  Factor factor() const { return {pick<~1U, 0>(parts), pick<~1U, 1>(parts) * signs(parts)}; }
  void subtract_product(const ComplexLanes &a, const Factor &b)
  {
    v = v - a.v * b.real - a.pick<~0U, 1>(parts) * b.signed_imaginary;
  }
  ComplexLanes times(const Factor &b) const
  {
    return {v * b.real + pick<~0U, 1>(parts) * b.signed_imaginary};
  }
  ComplexLanes inverse() const
  {
    ComplexLanes result;
    for (unsigned int lane = 0; lane < n; ++lane)
      result.set(lane, std::conj(get(lane)) * (1 / std::norm(get(lane))));
    return result;
  }
  /// The squared moduli, in both parts.
  Vector norms() const { return v * v + pick<~0U, 1>(parts) * pick<~0U, 1>(parts); }
  ComplexLanes conjugate() const { return {-v * signs(parts)}; }
  Wide repeated() const { return repeated(std::make_index_sequence<2 * Wide::n_lanes>()); }

  /// The sum of all parts.
  Real sum() const
  {
    Real total = 0;
    for (unsigned int lane = 0; lane < n; ++lane)
      total += v[2 * lane] + v[2 * lane + 1];
    return total;
  }

private:
  static constexpr auto parts = std::make_index_sequence<2 * n>();

  template <unsigned int count, std::size_t... i>
  static ComplexLanes first_of(const Real *from, std::index_sequence<i...> /*parts*/)
  {
    return {Vector{(i < count ? from[i] : Real(0))...}};
  }
  template <unsigned int keep, unsigned int flip, std::size_t... i>
  Vector pick(std::index_sequence<i...> /*parts*/) const
  {
    return Vector{v[(i & keep) ^ flip]...};
  }
  template <std::size_t... i>
  static Vector signs(std::index_sequence<i...> /*parts*/)
  {
    return Vector{Real(i % 2 == 0 ? -1 : 1)...};
  }
  template <std::size_t... i>
  Wide repeated(std::index_sequence<i...> /*parts*/) const
  {
    return {typename Wide::Vector{v[i % (2 * n)]...}};
  }
};

/// The scalar of a real matrix with one real shift, for @p n = 1.
template <unsigned int n>
struct alignas(n * sizeof(double)) RealLanes {
  using Real = double;
  using Wide = RealLanes<4>;
  using Factor = RealLanes;
  static constexpr unsigned int n_lanes = n;

  typename Register<n>::Type v;

  static RealLanes load(const Complex *from, const double scale) { return {from->real() * scale}; }
  void store(Complex *to, const double scale) const { *to = v * scale; }
  void set(unsigned int /*lane*/, const Complex &value) { v = value.real(); }
  Factor factor() const { return *this; }
  void subtract_product(const RealLanes &a, const Factor &b) { v -= a.v * b.v; }
  RealLanes times(const Factor &b) const { return {v * b.v}; }
  RealLanes inverse() const { return {1 / v}; }
  Wide repeated() const { return {Register<4>::Type{v, v, v, v}}; }
  double sum() const { return v; }
};

/// Whether the @p n scalars entry(k) together are larger than @p bound, or no numbers.
template <typename Entry>
bool exceed(const int n, const Entry &entry, const double bound)
{
  decltype(entry(0)) squares{};
  for (int k = 0; k < n; ++k)
    squares.v += entry(k).v * entry(k).v;
  return !(squares.sum() <= bound * bound);
}
} // namespace lirk::internal
