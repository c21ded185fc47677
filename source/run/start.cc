#include "run/start.h"

#include "base/message.h"
#include "output/commentary.h"

#include <filesystem>

namespace lirk::internal
{
std::unique_ptr<Results> open_results(const Setup &setup, const Communicator &comm,
                                      Console &console)
{
  auto results = std::make_unique<Results>(comm, *setup.directory, setup.description.is_complex);
  if (!results->warning().empty())
    console.complain("Warning: " + results->warning());
  return results;
}

void prepare_and_report(Setup &setup, Simulation &simulation, Console &console)
{
  if (const auto state = simulation.prepare_initial_value())
    console.say(text("Ground state: energy ", state->energy, ", chemical potential ",
                     state->chemical_potential, ", after ", state->n_iterations, " iterations"));
  introduce(setup, simulation, console);
}

void begin_results(Setup &setup, Results &results, Console &console)
{
  if (const std::string target = results.move_earlier_aside(); !target.empty()) {
    console.complain(text("Warning: '", *setup.directory,
                          "' had the results of an earlier run. They are now in '", target, "'."));
    // The run may have started from one of them.
    const std::filesystem::path source = setup.input.source.input_path(setup.initial_file.key);
    std::error_code error;
    if (!source.empty() && !std::filesystem::exists(source, error))
      setup.input.replace(setup.initial_file.key,
                          std::filesystem::absolute(target, error) / source.filename());
  }
  results.write("parameters.prm", setup.input.source.to_prm());
}

} // namespace lirk::internal
