#pragma once

#include "settings/boundary_settings.h"
#include "settings/column_settings.h"
#include "settings/equation.h"
#include "settings/mesh_settings.h"
#include "settings/time_settings.h"

namespace lirk::internal
{
/// All that a parameter file says about a run.
class Setup
{
public:
  /// Declares the parameters.
  explicit Setup(Equation &equation);
  Setup(const Setup &) = delete;

  /// Read a file, unless its name is empty, and `--set` arguments. This needs no mesh and no MPI.
  void read(const std::string &file, const std::vector<std::string> &assignments);

  /// Whether to integrate with the rule on the element's nodes, where the cells allow that.
  bool wants_lumping() const;
  /// The terms of the equation and the boundary data that depend on t.
  std::vector<Formula> formulas_in_time() const;
  /// The text of the settings that the multiplier's history depends on.
  std::string equation_text() const;

  const Equation &equation;
  const Equation::Description description;
  Input input;

  Model model;
  std::optional<Relaxation> relaxation;
  /// Zero if there is an initial file.
  Formula initial_value;
  Text initial_file, initial_field;
  std::optional<Formula> exact_solution;
  unsigned int random_seed = 1;

  MeshSettings mesh;
  BoundarySettings boundary;
  TimeSettings time;

  ColumnSettings columns;
  Text directory{"output"};
  unsigned int frame_interval = 1, checkpoint_interval = 0;
  Setting<double> frame_time_interval{0};
  std::string precision = "single";

private:
  void read_data();

  Text constants, initial{"exp(-x^2)"}, exact, forcing;
};
} // namespace lirk::internal
