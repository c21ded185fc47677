#pragma once

#include "algebra/pack.h"
#include "input/expression.h"

#include <optional>

namespace lirk::internal
{
/// A real or complex expression from a parameter file, in x, y, z, t and one more variable.
class Formula
{
public:
  /// Callers with buffers on the stack pass this many points at a time.
  static constexpr std::size_t block_size = 256;

  /// The values of the variables at the points. Coordinates beyond `dim` are 0.
  struct Arguments {
    const double *points = nullptr;
    unsigned int dim = 0;
    double time = 0;
    /// The further variable. The imaginary part sees `imaginary_extra` instead, if that is set.
    Expression::Column extra = {nullptr, 0}, imaginary_extra = {nullptr, 0};
  };

  /// Zero.
  Formula() = default;
  /// @p extra names the further variable, or is empty. Messages start with @p origin.
  Formula(const std::string &typed, const std::string &extra, const Constants &constants,
          std::string origin);

  friend Formula operator*(const Complex factor, Formula formula)
  {
    formula.factor *= factor;
    return formula;
  }

  bool is_zero() const { return !real && !imaginary; }
  bool is_typed_complex() const { return imaginary.has_value(); }
  /// Whether the value, with its factor, can have a real part.
  bool may_be_real() const
  {
    return (real && factor.real() != 0) || (imaginary && factor.imag() != 0);
  }
  bool may_be_imaginary() const
  {
    return (real && factor.imag() != 0) || (imaginary && factor.real() != 0);
  }
  bool depends_on(const std::string &variable) const;
  bool depends_on_position() const { return uses_position; }
  bool depends_on_time() const { return uses_time; }
  bool depends_on_extra() const { return depends_on(extra_name); }

  /// The parts that depend on t alone, as FormulaParts describes them.
  struct InTime {
    std::vector<Expression> conditions, functions;
  };
  const InTime &in_time() const { return time_parts; }

  /// Add the values at @p n points to result[i * stride].
  template <typename Number>
  void add_to(std::size_t n, const Arguments &arguments, Number *result,
              std::size_t stride = 1) const;

  /// Set result[i] to the values at @p n points.
  template <typename Number>
  void evaluate(const std::size_t n, const Arguments &arguments, Number *result) const
  {
    std::fill_n(result, n, Number(0));
    add_to(n, arguments, result);
  }

  /// Like evaluate(), but a value that is not finite is an ExcInvalidInput that names its point.
  template <typename Number>
  void evaluate_finite(std::size_t n, const Arguments &arguments, Number *result) const;

  /// Throw an ExcInvalidInput that names the file and the key.
  [[noreturn]] void fail(const std::string &cause) const;

private:
  std::optional<Expression> real, imaginary;
  InTime time_parts;
  bool uses_position = false, uses_time = false;
  Complex factor = 1;
  std::string extra_name, origin;
};
} // namespace lirk::internal
