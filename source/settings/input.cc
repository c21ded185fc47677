#include "settings/input.h"

#include "base/message.h"

namespace lirk::internal
{
Formula Input::formula(const Text &setting, const FormulaKind &kind)
{
  Formula result(*setting, kind.extra, constants, source.locate(setting.key));
  if (!kind.is_complex && result.is_typed_complex())
    result.fail("this value is real, but has an imaginary part after the ';'");
  if (!kind.may_use_time && result.depends_on("t"))
    result.fail("this value may depend on x, y and z, but not on t");
  for (unsigned int d = dim; d < 3; ++d)
    if (const std::string name(1, "xyz"[d]); result.depends_on(name))
      warn(setting.key, text(name, " is 0 in ", dim, "D"));
  return result;
}

std::vector<double> Input::numbers(const Text &setting) const
{
  return blame(setting.key, [&] { return parse_numbers(*setting, constants); });
}

void Input::in_subsection_of(const std::string &key,
                             const std::function<void(const std::string &name)> &work)
{
  std::size_t begin = 0, depth = 0;
  for (std::size_t end = 0; (end = key.find('/', begin)) != std::string::npos; ++depth) {
    handler.enter_subsection(key.substr(begin, end - begin));
    begin = end + 1;
  }
  work(key.substr(begin));
  while (depth-- > 0)
    handler.leave_subsection();
}
} // namespace lirk::internal
