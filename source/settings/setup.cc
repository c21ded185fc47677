#include "settings/setup.h"

#include "base/message.h"
#include "input/typed_text.h"
#include "model/switch_times.h"
#include "stepping/step_sizes.h"

namespace lirk::internal
{
Setup::Setup(Equation &equation) : equation(equation), description(equation.describe())
{
  using namespace dealii::Patterns;
  const std::string kind = description.is_complex ? " Complex: real part; imaginary part." : "";
  input.add("Equation/Constants", constants,
            "Names for use in all expressions, such as q = 1, k = 2*pi.");
  equation.declare(input);
  input.add("Equation/Forcing", forcing, "f, in x, y, z and t." + kind);
  input.add("Equation/Initial value", initial,
            "In x, y, z, t and random, which is uniform in [-1, 1), anew at each node and for each "
            "part of a complex value. If it is empty or "
            "not given, an exact solution takes its place." +
                kind);
  input.add("Equation/Initial file", initial_file,
            "Data in place of Initial value, relative to the parameter file: a checkpoint, a .vtu, "
            ".pvtu or .vtk file with point data, or a table on a grid as .csv or .npy.");
  input.add("Equation/Initial field", initial_field,
            "The array or column of that file, by name or number. Empty is real and imag, or u, or "
            "the only one." +
                kind);
  input.add("Equation/Exact solution", exact,
            "In x, y, z and t. It adds the column error to history.csv." + kind);
  input.add("Equation/Random seed", random_seed, Integer(0),
            "Chooses the values of random, which do not depend on the number of ranks.");
  mesh.declare(input);
  boundary.declare(input, description.is_complex);
  time.declare(input, description.default_nodes);

  input.add("Output/Directory", directory, "For all results, relative to the working directory.");
  input.add("Output/Interval", frame_interval, Integer(0),
            "The steps between VTU files; 0 is none. The last step gets one too.");
  input.add(
      "Output/Time interval", frame_time_interval, Double(0),
      "If not 0, VTU files are written at these distances in time instead, whatever the step.");
  input.add("Output/Precision", precision, Selection("single|double"),
            "Of the values in VTU files. Their points always have double precision.");
  columns.declare(input, description.is_complex);
  input.add("Checkpoint/Interval", checkpoint_interval, Integer(0),
            "The steps between checkpoints; 0 writes one only when the run is interrupted.");
}

void Setup::read(const std::string &file, const std::vector<std::string> &assignments)
{
  if (!file.empty())
    input.source.read_file(file);
  for (const std::string &assignment : assignments)
    input.source.assign(assignment);
  input.warnings = input.source.warnings();
  mesh.follow_file(input);
  input.dim = mesh.dim;
  input.constants = input.blame(constants.key, [&] {
    return parse_constants(
        *constants, {"x", "y", "z", "t", description.is_complex ? "rho" : "u", "id", "random"});
  });

  read_data();
  columns.read(input, description.is_complex);
  boundary.read(input, description.is_complex, exact_solution);
  time.read(input, description.is_complex, *mesh.remeshing_interval > 0);
  std::vector<double> &stops = time.stepper.stop_times;
  for (const Formula &formula : formulas_in_time())
    if (const auto switches = switch_times(formula, time.start_time, *time.end_time))
      stops.insert(stops.end(), switches->begin(), switches->end());
    else
      input.warn("", "a condition on t switches over a million times, so steps pass over it");

  if (*time.start == "exact solution" && !exact_solution)
    input.source.fail(time.start.key, exact.key + " is empty");
  if (*time.start == "strang" && *frame_time_interval > 0)
    input.source.fail(time.start.key, "a Strang step has no values for " + frame_time_interval.key);
  const double latest = std::max(std::abs(time.start_time), std::abs(*time.end_time));
  if (*frame_time_interval > 0 && *frame_time_interval < 1e4 * time_resolution(latest))
    input.source.fail(frame_time_interval.key,
                      text(*frame_time_interval, " is too small for times near ", latest));
  if (directory.value.empty())
    input.source.fail(directory.key, "it is empty; write . for the working directory");
}

void Setup::read_data()
{
  const bool is_complex = description.is_complex;
  model = equation.model(input, input.formula(forcing, {is_complex}));
  relaxation = equation.relaxation(input);
  if (!trim_blanks(*exact).empty()) {
    exact_solution = input.formula(exact, {is_complex});
    if (!input.source.is_set(initial.key))
      input.replace(initial.key, "");
  }
  if (initial_file.value.empty() && !initial_field.value.empty())
    input.warn(initial_field.key, "it is unused, since " + initial_file.key + " is empty");
  if (!initial_file.value.empty()) {
    if (!input.source.is_set(initial.key))
      input.replace(initial.key, "");
  } else if (!trim_blanks(*initial).empty())
    initial_value = input.formula(initial, {is_complex, true, "random"});
  else if (exact_solution)
    initial_value = *exact_solution;
  else
    input.source.fail(initial.key, "it is empty, and so is " + exact.key);
}

std::vector<Formula> Setup::formulas_in_time() const
{
  std::vector<Formula> formulas = model.multipliers;
  formulas.insert(formulas.end(),
                  {model.forcing, boundary.dirichlet_value, boundary.neumann_value});
  const auto is_steady = [](const Formula &formula) { return !formula.depends_on("t"); };
  formulas.erase(std::remove_if(formulas.begin(), formulas.end(), is_steady), formulas.end());
  return formulas;
}

bool Setup::wants_lumping() const
{
  // Splitting multiplies nodal values by a phase, which keeps only a diagonal mass.
  const Method method = time.stepper.method;
  return *mesh.mass_matrix == "automatic"
             ? method == Method::strang || method == Method::strang_triple_jump
             : *mesh.mass_matrix == "lumped";
}

std::string Setup::equation_text() const
{
  // Stored checkpoints have a checksum of this, from before Initial file and Initial field.
  std::istringstream all(input.source.to_prm());
  std::string kept;
  for (std::string line; std::getline(all, line) && line != "end";)
    if (const std::string words = folded_name(line);
        words.rfind("set", 0) == 0 && words.rfind("setinitialfi", 0) != 0)
      kept += words;
  return kept;
}
} // namespace lirk::internal
