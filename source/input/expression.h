#pragma once

#include <cstddef>
#include <map>
#include <memory>
#include <string>
#include <utility>
#include <vector>

// Every error here is an ExcInvalidInput that gives the cause. The caller adds the file and key.
namespace lirk::internal
{
using Constants = std::map<std::string, double>;

/// Read "q = 1, k = 2*pi*q". A constant may use those before it, and takes no @p reserved name.
Constants parse_constants(const std::string &text, const std::vector<std::string> &reserved);

/// The finite values of a comma-separated list of constant expressions.
std::vector<double> parse_numbers(const std::string &text, const Constants &constants);

/// The two halves of "real part; imaginary part". A missing half is "0".
std::pair<std::string, std::string> split_complex(const std::string &text);

/// A real expression of named variables, evaluated for many points at a time. Blank text is 0.
class Expression
{
public:
  /// The values of one variable: value i is data[i * stride], so stride 0 repeats one value.
  struct Column {
    const double *data;
    std::size_t stride;
  };

  Expression(const std::string &text, const std::vector<std::string> &variables,
             const Constants &constants);

  bool depends_on(const std::string &variable) const;
  /// Whether the expression is the constant 0.
  bool is_zero() const;

  /// Set result[i * result_stride] for i < n. There is one column for each variable, in the
  /// constructor's order; those of unused variables are not read. Allocates nothing, and may be
  /// called from several threads.
  void evaluate(std::size_t n, const Column *columns, double *result,
                std::size_t result_stride) const;
  /// The value of an expression of one variable.
  double at(const double variable) const
  {
    const Column column = {&variable, 0};
    double value = 0;
    evaluate(1, &column, &value, 1);
    return value;
  }

private:
  struct Implementation;
  std::shared_ptr<Implementation> implementation;
};
} // namespace lirk::internal
