#pragma once

#include "input/parameter_input.h"
#include "model/formula.h"

#include <lirk/exceptions.h>

#include <limits>

namespace lirk::internal
{
/// A parameter's value, with the key that messages about it name.
template <typename Value>
struct Setting {
  Value value{};
  std::string key{};

  const Value &operator*() const { return value; }
};

using Text = Setting<std::string>;

/// What a formula may be.
struct FormulaKind {
  bool is_complex = false;
  bool may_use_time = true;
  /// The name of its variable beyond x, y, z and t.
  std::string extra{};
};

/// The parameters of a program: their declarations, their values and the warnings about them.
class Input
{
public:
  static dealii::Patterns::Double positive()
  {
    return dealii::Patterns::Double(std::numeric_limits<double>::min());
  }

  /// Declare @p key, such as "Mesh/Radius". The @p value is its default, and receives what is read.
  template <typename Value>
  void add(const std::string &key, Value &value, const dealii::Patterns::PatternBase &pattern,
           const std::string &help)
  {
    in_subsection_of(
        key, [&](const std::string &name) { handler.add_parameter(name, value, help, pattern); });
  }

  template <typename Value>
  void add(const std::string &key, Setting<Value> &setting,
           const dealii::Patterns::PatternBase &pattern, const std::string &help)
  {
    setting.key = key;
    add(key, setting.value, pattern, help);
  }

  void add(const std::string &key, Text &setting, const std::string &help)
  {
    add(key, setting, dealii::Patterns::Anything(), help);
  }

  /// Replace a value by the one that is in effect.
  void replace(const std::string &key, const std::string &value)
  {
    in_subsection_of(key, [&](const std::string &name) { handler.set(name, value); });
  }

  Formula formula(const Text &setting, const FormulaKind &kind);
  std::vector<double> numbers(const Text &setting) const;

  /// The result of @p work, whose ExcInvalidInput gets the file and the @p key put in front.
  template <typename Work>
  auto blame(const std::string &key, const Work &work) const
  {
    try {
      return work();
    } catch (const ExcInvalidInput &error) {
      source.fail(key, error.what());
    }
  }

  void warn(const std::string &key, const std::string &cause)
  {
    warnings.push_back(source.locate(key) + cause);
  }

  dealii::ParameterHandler handler;
  ParameterInput source{handler};
  Constants constants;
  unsigned int dim = 3;
  std::vector<std::string> warnings;

private:
  void in_subsection_of(const std::string &key,
                        const std::function<void(const std::string &name)> &work);
};
} // namespace lirk::internal
