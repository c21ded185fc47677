#pragma once

#include "input/parameter_table.h"

#include <cstddef>
#include <string>
#include <vector>

namespace lirk::internal
{
/// Where a value was given.
struct SettingOrigin {
  /// The file as the user would name it; empty for the command line.
  std::string file;
  std::size_t line = 0;

  /// "star.prm:12", or "--set".
  std::string describe() const;
};

struct ParameterSetting {
  const DeclaredParameter *parameter;
  /// The value, not yet checked.
  std::string typed;
  SettingOrigin origin;
};

/// What a .prm or JSON file and the files it includes set, in order.
std::vector<ParameterSetting> read_parameter_file(const std::string &path,
                                                  const ParameterTable &table);

/// Those of the settings that the @p table knows, up to the first error of syntax. Nothing is
/// thrown.
std::vector<ParameterSetting> skim_parameter_file(const std::string &path,
                                                  const ParameterTable &table);
} // namespace lirk::internal
