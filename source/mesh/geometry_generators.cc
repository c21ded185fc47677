#include "base/message.h"
#include "mesh/geometry.h"

#include <deal.II/base/utilities.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <functional>
#include <numeric>

namespace lirk::internal
{
namespace
{
/// The arguments of a call, each as the numbers in it.
struct GeneratorCall {
  unsigned int dim;
  std::vector<std::vector<double>> lists;

  double operator[](const unsigned int i) const { return lists[i][0]; }

  /// Whether arguments i and i + 1 are radii of a shell. Its thickness sets the cell size.
  bool is_shell(const unsigned int i) const { return lists[i][0] * 1.001 <= lists[i + 1][0]; }

  /// Whether the point i is below the point i + 1 in every direction.
  bool is_box(const unsigned int i) const
  {
    return std::equal(lists[i].begin(), lists[i].end(), lists[i + 1].begin(), std::less<>());
  }
};

struct GeneratorSignature {
  const char *name;
  unsigned int min_dim, max_dim;
  /// The kind and the name of each argument. docs/meshes.md explains the kinds.
  const char *arguments;
  /// What the kinds do not say, in words and as a test.
  const char *rule = "";
  std::function<bool(const GeneratorCall &)> holds = [](const GeneratorCall &) { return true; };
  /// With the product of all counts, this bounds the number of cells.
  double cells_per_count = 1;
};

bool is_full_shell_count(const double n, const unsigned int dim)
{
  const std::set<double> in_3d = {6, 12, 24, 48, 96, 192};
  return n == 0 || (dim == 2 ? n >= 3 : in_3d.count(n) > 0);
}

bool steps_fill_box(const GeneratorCall &a)
{
  auto step = a.lists[0].begin();
  for (unsigned int d = 0; d < a.dim; ++d) {
    const double extent = a.lists[2][d] - a.lists[1][d];
    double sum = 0;
    while (step != a.lists[0].end() && sum < extent * (1 - 1e-12))
      sum += *step++;
    if (std::abs(sum - extent) > 1e-12 * extent)
      return false;
  }
  return step == a.lists[0].end();
}

std::vector<GeneratorSignature> generator_signatures()
{
  using A = const GeneratorCall &;
  const auto ordered = [](A a) { return a[0] < a[1]; };
  const char *const interval = "number left : number right : flag colorize";
  const char *const ball = "point center : length radius";
  const char *const shell =
      "point center : length inner_radius : length outer_radius : index n_cells : flag colorize";
  return {
      {"channel_with_cylinder", 2, 3,
       "extent shell_region_width : index n_shells : extent skewness : flag colorize",
       "shell_region_width < 0.05", [](A a) { return a[0] < 0.05; }, 4000},
      {"cheese", 2, 3, "counts holes", "", [](A) { return true; }, 27},
      {"concentric_hyper_shells", 2, 3,
       "point center : length inner_radius : length outer_radius : count n_shells : "
       "extent skewness : index n_cells : flag colorize",
       "inner_radius < outer_radius, skewness <= 5, and n_cells as for hyper_shell",
       [](A a) { return a.is_shell(1) && a[4] <= 5 && is_full_shell_count(a[5], a.dim); }, 400},
      {"cylinder", 2, 3, "length radius : length half_length"},
      {"cylinder_shell", 3, 3,
       "length length : length inner_radius : length outer_radius : index n_radial_cells : "
       "index n_axial_cells",
       "inner_radius < outer_radius, n_radial_cells 0 or at least 3, and at most 4 million cells",
       [](A a) {
         const double around = a[3] > 0 ? a[3] : 4 * (a[2] + a[1]) / (a[2] - a[1]);
         const double along = a[4] > 0 ? a[4] : 1 + a[0] * around / (3 * (a[1] + a[2]));
         return a.is_shell(1) && around >= 3 && around * along <= max_coarse_cells;
       }},
      {"eccentric_hyper_shell", 2, 3,
       "point inner_center : point outer_center : length inner_radius : length outer_radius : "
       "index n_cells",
       "the inner sphere inside the outer one, and n_cells as for hyper_shell",
       [](A a) {
         double distance = 0;
         for (unsigned int d = 0; d < a.dim; ++d)
           distance = std::hypot(distance, a.lists[0][d] - a.lists[1][d]);
         return a.is_shell(2) && distance + a[2] < a[3] && is_full_shell_count(a[4], a.dim);
       }},
      {"enclosed_hyper_cube", 2, 3, "number left : number right : length thickness : flag colorize",
       "left < right", ordered},
      {"general_cell", 1, 3, "points vertices : flag colorize", "2^dim vertices",
       [](A a) { return a.lists[0].size() == a.dim << a.dim; }},
      {"half_hyper_ball", 2, 3, ball},
      {"half_hyper_shell", 2, 3, shell,
       "inner_radius < outer_radius, and n_cells other than 1 (in 3D 0 or 5)",
       [](A a) { return a.is_shell(1) && (a.dim == 2 ? a[3] != 1 : a[3] == 0 || a[3] == 5); }},
      {"hyper_L", 2, 3, interval, "left < right", ordered},
      {"hyper_ball", 2, 3, "point center : length radius : flag spherical_boundary_cells"},
      {"hyper_ball_balanced", 2, 3, ball},
      {"hyper_cross", 1, 3, "indices sizes : flag colorize", "2 * dim sizes",
       [](A a) { return a.lists[0].size() == 2 * a.dim; }},
      {"hyper_cube", 1, 3, interval, "left < right", ordered},
      {"hyper_cube_slit", 2, 3, interval, "left < right", ordered},
      {"hyper_cube_with_cylindrical_hole", 2, 3,
       "length inner_radius : length outer_radius : length L : count repetitions : flag colorize",
       "inner_radius < outer_radius", [](A a) { return a.is_shell(0); }, 8},
      {"hyper_rectangle", 1, 3, "point lower : point upper : flag colorize", "lower < upper",
       [](A a) { return a.is_box(0); }},
      {"hyper_shell", 2, 3, shell,
       "inner_radius < outer_radius, and n_cells 0 or at least 3 (in 3D 0, 6, 12, 24, 48, 96 or "
       "192)",
       [](A a) { return a.is_shell(1) && is_full_shell_count(a[3], a.dim); }},
      {"moebius", 3, 3, "count n_cells : index n_rotations : length R : length r",
       "n_cells >= 5, n_rotations <= 4 and r < R",
       [](A a) { return a[0] >= 5 && a[1] <= 4 && a[3] < a[2]; }},
      {"pipe_junction", 3, 3, "discs openings = discs bifurcation = length aspect_ratio",
       "three openings within 1000 radii of one bifurcation, and aspect_ratio <= 10",
       [](A a) {
         bool good = a.lists[0].size() == 12 && a.lists[1].size() == 4 && a[2] <= 10;
         for (unsigned int i = 0; good && i < 12; i += 4) {
           const double *const opening = &a.lists[0][i], *const fork = a.lists[1].data();
           const double radius = std::min(opening[3], fork[3]);
           const double length =
               std::hypot(opening[0] - fork[0], opening[1] - fork[1], opening[2] - fork[2]);
           good = length > radius && length <= 1000 * radius;
         }
         return good;
       }},
      {"plate_with_a_hole", 2, 3,
       "length inner_radius : length outer_radius : extent pad_bottom : extent pad_top : "
       "extent pad_left : extent pad_right : point center : index polar_manifold_id : "
       "index tfi_manifold_id : length L : count n_slices : flag colorize",
       "inner_radius < outer_radius, pads of at most 50 outer radii, two different ids and "
       "n_slices >= 2",
       [](A a) {
         return a.is_shell(0) && std::max({a[2], a[3], a[4], a[5]}) <= 50 * a[1] && a[7] != a[8] &&
                a[10] >= 2;
       },
       1e4},
      {"quarter_hyper_ball", 2, 3, ball},
      {"quarter_hyper_shell", 2, 3, shell, "inner_radius < outer_radius, and in 3D n_cells 0 or 3",
       [](A a) { return a.is_shell(1) && (a.dim == 2 || a[3] == 0 || a[3] == 3); }},
      {"simplex", 2, 3, "points vertices", "dim + 1 vertices",
       [](A a) { return a.lists[0].size() == a.dim * (a.dim + 1); }},
      {"subdivided_cylinder", 3, 3, "count x_subdivisions : length radius : length half_length", "",
       [](A) { return true; }, 5},
      {"subdivided_hyper_cube", 1, 3,
       "count repetitions : number left : number right : flag colorize",
       "left < right, and at most 4 million cells",
       [](A a) { return a[1] < a[2] && std::pow(a[0], a.dim) <= max_coarse_cells; }},
      {"subdivided_hyper_rectangle", 1, 3,
       "counts repetitions : point lower : point upper : flag colorize", "lower < upper",
       [](A a) { return a.is_box(1); }},
      {"subdivided_hyper_rectangle", 2, 3,
       "steps step_sizes : point lower : point upper : flag colorize",
       "steps that add up to upper - lower", [](A a) { return a.is_box(1) && steps_fill_box(a); }},
      {"torus", 3, 3, "length R : length r : count n_cells_toroidal : length angle",
       "r < R, n_cells_toroidal >= 3 and angle <= 2 pi",
       [](A a) { return a[1] < a[0] && a[2] >= 3 && a[3] <= 2 * dealii::numbers::PI; }, 400},
      {"truncated_cone", 2, 3, "length radius_0 : length radius_1 : length half_length",
       "half_length at most 1000 radii", [](A a) { return a[2] <= 1000 * std::max(a[0], a[1]); }}};
}

/// Append the numbers in a comma-separated @p list, if they are all of the given @p kind.
bool parse_generator_numbers(const std::string &list, const std::string &kind,
                             std::vector<double> &numbers)
{
  const bool is_count = kind == "count" || kind == "counts";
  const bool is_whole = is_count || kind == "index" || kind == "indices";
  const bool is_positive = is_count || kind == "length" || kind == "steps";
  for (const std::string &word : dealii::Utilities::split_string_list(list, ',')) {
    double x = 0;
    const char *const end = word.data() + word.size();
    const auto result = std::from_chars(word.data(), end, x);
    if (result.ec != std::errc() || result.ptr != end || !(std::abs(x) <= max_coordinate) ||
        (is_whole && word.find_first_not_of("0123456789") != std::string::npos) ||
        (is_positive && x < 1 / max_coordinate) || (kind == "extent" && x < 0))
      return false;
    numbers.push_back(x);
  }
  return true;
}

/// Parse one argument, and multiply @p n_cells by the counts in it.
bool parse_generator_argument(const std::string &argument, const std::string &kind,
                              const unsigned int dim, std::vector<double> &numbers, double &n_cells)
{
  if (kind == "flag")
    return argument == "true" || argument == "false";

  const auto rows = dealii::Utilities::split_string_list(argument, ';');
  if (rows.empty() ||
      (kind != "points" && kind != "discs" && rows.size() != (kind == "steps" ? dim : 1)))
    return false;
  for (std::string row : rows) {
    if (kind == "discs")
      std::replace(row.begin(), row.end(), ':', ',');
    const std::size_t n_before = numbers.size();
    if (!parse_generator_numbers(row, kind, numbers))
      return false;
    const std::size_t n = numbers.size() - n_before;
    const bool has_dim_entries = kind == "point" || kind == "points" || kind == "counts";
    const std::size_t expected = has_dim_entries ? dim : kind == "discs" ? dim + 1 : 1;
    if (kind == "steps" || kind == "indices" ? n == 0 : n != expected)
      return false;
    if (kind == "steps")
      n_cells *= n;
  }
  if (kind == "indices")
    n_cells *= 1 + std::accumulate(numbers.begin(), numbers.end(), 0.);
  else if (kind == "count" || kind == "counts" || kind == "index")
    for (const double count : numbers)
      n_cells *= std::max(count, 1.);
  return true;
}

/// What is wrong with the @p arguments; empty if nothing is.
std::string generator_objection(const GeneratorSignature &signature, const std::string &arguments,
                                const unsigned int dim)
{
  // deal.II takes the next separator where an argument itself holds colons.
  const char separator = std::string(signature.name) == "pipe_junction" ? '=' : ':';
  const auto expected = dealii::Utilities::split_string_list(signature.arguments, separator);
  const auto given = dealii::Utilities::split_string_list(arguments, separator);
  if (given.size() != expected.size())
    return text("it needs all ", expected.size(), " arguments, not ", given.size());

  GeneratorCall call{dim, std::vector<std::vector<double>>(given.size())};
  double n_cells = signature.cells_per_count;
  for (unsigned int i = 0; i < given.size(); ++i) {
    const std::string kind = expected[i].substr(0, expected[i].find(' '));
    if (!parse_generator_argument(given[i], kind, dim, call.lists[i], n_cells))
      return text("'", given[i], "' is not valid as '", expected[i], "' in ", dim, "D");
  }
  if (n_cells > max_coarse_cells)
    return "the counts are too large for a coarse mesh (use Mesh/Global refinements)";
  return signature.holds(call) ? "" : text("it needs ", signature.rule);
}
} // namespace

void check_generator_call(const std::string &name, const std::string &arguments,
                          const unsigned int dim)
{
  std::set<std::string> names;
  std::string objections;
  for (const GeneratorSignature &signature : generator_signatures()) {
    if (dim < signature.min_dim || dim > signature.max_dim)
      continue;
    names.insert(signature.name);
    if (name != signature.name)
      continue;
    const std::string objection = generator_objection(signature, arguments, dim);
    if (objection.empty())
      return;
    objections += text(" ", name, " takes '", signature.arguments, "': ", objection, ".");
  }
  require(objections.empty(), "Mesh/Generator arguments is '", arguments, "'.", objections,
          " Write a point as '0, 1' and a flag as true or false.");

  std::string list;
  for (const std::string &known : names)
    list += (list.empty() ? "" : ", ") + known;
  throw ExcInvalidInput(
      text("Mesh/Generator name is '", name, "', but in ", dim, "D it must be one of ", list, "."));
}
} // namespace lirk::internal
