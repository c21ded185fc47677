#include "convolution.h"
#include "finite_volume_star.h"

#include <chrono>
#include <iostream>

namespace paper
{
namespace
{
constexpr const char *usage = R"(Usage: lirk-paper EXPERIMENT ARGUMENTS
Runs the paper's experiments that are not finite elements, and prints CSV.
A METHOD is "LI UP", "LI GP", "Strang" or "C-N".

  star METHOD:STEPS...    errors and times on the star with 10,092 triangles
  invariants METHOD       mass and energy there, for the step 1e-4
  snapshots N             centres and densities at six times, on 12 N^2 triangles
  matrix                  centres, area and Laplace matrix of the star with 10,092 triangles
  convolution STEP...     errors of the five-stage method, at the multiple of STEP nearest to 1
)";

constexpr double star_time = 0.1;
constexpr int star_size = 29;

struct NamedMethod {
  explicit NamedMethod(const std::string &name)
      : scheme(name == "LI UP" ? lirk::Scheme::uniform(2, {0.5, -0.5})
                               : lirk::Scheme::gauss(2, {0.5, -0.5}))
  {
    settings.corrections = 0;
    if (name == "Strang" || name == "C-N")
      settings.method = name == "C-N" ? lirk::Method::crank_nicolson : lirk::Method::strang;
    else if (name != "LI UP" && name != "LI GP")
      throw lirk::ExcInvalidInput("There is no method '" + name + "'.");
  }

  lirk::Scheme scheme;
  lirk::StepperSettings settings;
};

lirk::TimeStepper<Complex> accurate_stepper(const FiniteVolumeStar &star)
{
  lirk::StepperSettings settings;
  settings.corrections = lirk::StepperSettings::converged;
  return {star, lirk::Scheme::gauss(4), settings};
}

double distance(const std::vector<Complex> &a, const std::vector<Complex> &b)
{
  double sum = 0;
  for (std::size_t i = 0; i < a.size(); ++i)
    sum += std::norm(a[i] - b[i]);
  return std::sqrt(sum);
}

void print_star_errors(const std::vector<std::string> &runs)
{
  const FiniteVolumeStar star(star_size);
  auto reference = star.initial_value();
  accurate_stepper(star).advance_to(reference, star_time, star_time / 500);
  std::cout << "method,steps,error,seconds\n";
  for (const std::string &run : runs) {
    const std::string name = run.substr(0, run.find(':'));
    const NamedMethod method(name);
    const int n_steps = std::stoi(run.substr(run.find(':') + 1));
    auto u = star.initial_value();
    const auto start = std::chrono::steady_clock::now();
    lirk::TimeStepper(star, method.scheme, method.settings)
        .advance_to(u, star_time, star_time / n_steps);
    const std::chrono::duration<double> time = std::chrono::steady_clock::now() - start;
    std::cout << name << ',' << n_steps << ',' << std::sqrt(star.area()) * distance(u, reference)
              << ',' << time.count() << '\n';
  }
}

void print_invariants(const std::string &name)
{
  const FiniteVolumeStar star(star_size);
  NamedMethod method(name);
  // What is kept must be kept by the method itself.
  method.settings.restore_mass = false;
  method.settings.solver.tolerance = 1e-14;
  lirk::TimeStepper stepper(star, method.scheme, method.settings);
  auto u = star.initial_value();
  stepper.monitor = [&](const double t) {
    const auto [mass, energy] = star.invariants(u);
    std::cout << t << ',' << mass << ',' << energy << '\n';
  };
  std::cout << "time,mass,energy\n";
  stepper.monitor(0);
  stepper.advance_to(u, star_time, 1e-4);
}

void print_snapshots(const int n)
{
  if (n < 1 || n > 1000)
    throw lirk::ExcInvalidInput("N must be from 1 to 1000.");
  const FiniteVolumeStar star(n);
  auto stepper = accurate_stepper(star);
  auto u = star.initial_value();
  std::cout << "time,x,y,density\n";
  for (const double t : {0., 0.01, 0.02, 0.04, 0.07, star_time}) {
    stepper.advance_to(u, t, 1e-3);
    for (std::size_t i = 0; i < u.size(); ++i)
      std::cout << t << ',' << star.centres[i].real() << ',' << star.centres[i].imag() << ','
                << std::norm(u[i]) << '\n';
  }
}

void print_matrix()
{
  const FiniteVolumeStar star(star_size);
  std::cout << "row,column,value,x,y,area\n";
  for (const auto &entry : star.laplace)
    std::cout << entry.row() << ',' << entry.column() << ',' << entry.value() << ','
              << star.centres[entry.row()].real() << ',' << star.centres[entry.row()].imag() << ','
              << star.area() << '\n';
}

void print_convolution_errors(const std::vector<std::string> &step_sizes)
{
  const Convolution equation;
  const auto scheme = lirk::Scheme::parse("1/4, 1/2 - sqrt(7)/14, 1/2, 1/2 + sqrt(7)/14, 3/4", 5,
                                          "1/6, 2/6, 3/6, 4/6, 5/6");
  lirk::StepperSettings settings;
  settings.solver.type = lirk::SolverType::assembled;
  std::cout << "step_size,error,failure\n";
  for (const std::string &typed : step_sizes) {
    const double h = std::stod(typed), end_time = h * std::round(1 / h);
    lirk::Fields<Complex> stages(Convolution::n_modes, 5);
    for (unsigned int stage = 0; stage < 5; ++stage) {
      const auto values = Convolution::exact((scheme.c(stage) - 1) * h);
      for (unsigned int i = 0; i < values.size(); ++i)
        stages(i, stage) = values[i];
    }
    settings.corrections = 0;
    lirk::TimeStepper stepper(equation, scheme, settings);
    stepper.set_starting_values(stages, h);
    auto c = Convolution::exact(0);
    try {
      stepper.advance_to(c, end_time, h);
      std::cout << h << ',' << distance(c, Convolution::exact(end_time)) << ",\n";
    } catch (const lirk::ExcStepFailed &failure) {
      std::cout << h << ",nan,\"" << failure.what() << "\"\n";
    }
  }
}
} // namespace
} // namespace paper

int main(int argc, char **argv)
{
  const std::string experiment = argc > 1 ? argv[1] : "";
  const std::vector<std::string> arguments(argv + std::min(argc, 2), argv + argc);
  std::cout.precision(17);
  try {
    if (experiment == "star")
      paper::print_star_errors(arguments);
    else if (experiment == "invariants" && arguments.size() == 1)
      paper::print_invariants(arguments[0]);
    else if (experiment == "snapshots" && arguments.size() == 1)
      paper::print_snapshots(std::stoi(arguments[0]));
    else if (experiment == "matrix")
      paper::print_matrix();
    else if (experiment == "convolution")
      paper::print_convolution_errors(arguments);
    else {
      std::cerr << paper::usage;
      return 2;
    }
  } catch (const lirk::ExcStepFailed &failure) {
    std::cerr << "Error: " << failure.what() << '\n';
    return 1;
  } catch (const std::exception &error) {
    std::cerr << "Error: bad argument (" << error.what() << ")\n" << paper::usage;
    return 2;
  }
  return 0;
}
