#pragma once

#include "settings/boundary_settings.h"
#include "settings/column_settings.h"
#include "settings/equation_settings.h"
#include "settings/mesh_settings.h"
#include "settings/time_settings.h"

namespace lirk::internal
{
/// All that a parameter file says about a run.
class Setup
{
public:
  /// Declares the parameters.
  explicit Setup(Equation &definition);
  Setup(const Setup &) = delete;

  /// Read a file, unless its name is empty, and `--set` arguments. This needs no MPI.
  void read(const std::string &file, const std::vector<std::string> &assignments);

  /// Whether to integrate with the rule on the element's nodes, where the cells allow that.
  bool wants_lumping() const;

  const std::string program;
  Input input;

  EquationSettings equation;
  const Model &model = equation.model;
  MeshSettings mesh;
  BoundarySettings boundary;
  TimeSettings time;

  ColumnSettings columns;
  Text directory{"output"};
  unsigned int frame_interval = 1, checkpoint_interval = 0;
  Setting<double> frame_time_interval{0};
  std::string precision = "single";

private:
  const Equation &definition;
};
} // namespace lirk::internal
