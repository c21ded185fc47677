#include "simulation/run.h"

#include "base/message.h"
#include "checkpoint/bytes.h"
#include "output/history_row.h"
#include "simulation/method_remarks.h"
#include "stepping/names.h"
#include "stepping/step_sizes.h"

#include <csignal>
#include <filesystem>
#include <iomanip>

namespace lirk::internal
{
namespace
{
volatile std::sig_atomic_t interruption = 0;

void catch_interruptions()
{
  struct sigaction action = {};
  action.sa_handler = [](int) { interruption = 1; };
  action.sa_flags = SA_RESTART;
  for (const int signal : {SIGINT, SIGTERM, SIGUSR1})
    sigaction(signal, &action, nullptr);
}

/// The note of a program's checkpoints: lines "name=value", as docs/checkpoints.md lists them.
using Note = std::map<std::string, std::string>;

Note read_note(const std::string &lines)
{
  Note note;
  std::istringstream in(lines);
  for (std::string name, value; std::getline(in, name, '=') && std::getline(in, value);)
    note[name] = value;
  return note;
}

/// What cannot change in a resumed run, beyond what the library checks.
Note fixed_settings(const Setup &setup)
{
  std::string periodic;
  for (const unsigned int d : setup.boundary.periodic_directions)
    periodic += "xyz"[d];
  return {{"program", setup.description.program},
          {"Global refinements", std::to_string(*setup.mesh.refinements)},
          {"Periodic directions", periodic}};
}

class Run
{
public:
  Run(Setup &setup, const Communicator &comm, Console &console)
      : setup(setup), comm(comm), console(console), end_time(*setup.time.end_time),
        equation_checksum(std::to_string(checksum(0, setup.equation_text()))),
        has_checkpoint(setup.checkpoint_interval > 0)
  {
  }

  void start()
  {
    simulation = make_simulation(setup, comm.get());
    console.warn(setup.input.warnings);
    if (!results)
      open_results();
    prepare_and_report(*simulation, console);
    introduce(setup, *simulation, console);
    catch_interruptions();
    begin_results(setup, *results, console);
    if (setup.checkpoint_interval > 0)
      save();
    record(simulation->time(), 0, 0);
  }

  void resume()
  {
    open_results();
    if (!open_checkpoint()) {
      require(!results->has("history.csv"), "Cannot resume: '", *setup.directory,
              "' has results, but no checkpoint. Set Checkpoint/Interval to get some.");
      console.say("There is no checkpoint yet, so the run starts from the beginning.");
      start();
      return;
    }
    Note note = read_note(simulation->note());
    for (const auto &[name, value] : fixed_settings(setup))
      require(note[name] == value, "Cannot resume: the checkpoint has ", name, " = ", note[name],
              ", but this run has ", value.empty() ? "none" : value, ".");
    const double t = simulation->time();
    if (end_time < t - time_resolution(t))
      setup.input.source.fail(setup.time.end_time.key,
                              text(end_time, " is before the checkpoint's time ", t));
    step = std::strtoull(note["step"].c_str(), nullptr, 10);
    horizon = std::strtod(note["horizon"].c_str(), nullptr);
    has_checkpoint = true;

    introduce(setup, *simulation, console);
    console.say(text("Resuming after step ", step, ", at t = ", t, "."));
    if (note["equation"] != equation_checksum) {
      console.say("The equation has changed, so the method starts anew from this solution.");
      simulation->forget_history();
    }
    catch_interruptions();
    // The checkpoint of step 0 is older than that step's row.
    first_row = measure_row(setup, *simulation, {step});
    const Quantities whole_row = with_user_columns(first_row, setup, *simulation);
    const bool has_rows =
        results->truncate(step == 0 ? -1 : static_cast<long long>(step),
                          std::strtoull(note["frames"].c_str(), nullptr, 10), whole_row);
    const std::string parameters = setup.input.source.to_prm();
    if (const std::string kept = text("parameters-until-step-", step, ".prm");
        results->has("parameters.prm") && !results->holds("parameters.prm", parameters) &&
        !results->has(kept)) {
      results->rename("parameters.prm", kept);
      console.say("Parameters have changed. Those of the steps so far are in " +
                  results->path(kept));
    }
    results->write("parameters.prm", parameters);
    if (step == 0)
      record(t, 0, 0);
    else if (!has_rows)
      results->add_row("history.csv", whole_row);
  }

  /// Returns whether the end has been reached.
  bool advance()
  {
    try {
      while (!is_over()) {
        take_step();
        const bool interrupted = comm.any(interruption != 0) && !is_over();
        const unsigned int interval = setup.checkpoint_interval;
        // A checkpoint that lagged behind the end would make the next resume discard results.
        if (interrupted || (interval > 0 && step % interval == 0) || (has_checkpoint && is_over()))
          save();
        if (interrupted) {
          console.complain(text("Interrupted after step ", step, ", at t = ", simulation->time(),
                                ". A checkpoint is written; add --resume to go on."));
          return false;
        }
      }
    } catch (const ExcStepFailed &failure) {
      results->flush(false);
      throw ExcStepFailed(text(failure.what(), " The results up to step ", step, " are in '",
                               *setup.directory, "'."));
    }
    results->flush(false);
    summarise();
    return true;
  }

private:
  void open_results()
  {
    results.emplace(comm, *setup.directory, setup.description.is_complex);
    if (!results->warning().empty())
      console.complain("Warning: " + results->warning());
  }

  /// Returns whether there is one. A damaged one gives way to the one before.
  bool open_checkpoint()
  {
    std::string damage;
    for (const char *name : {"checkpoint", "checkpoint.previous"})
      if (results->has(name))
        try {
          simulation = make_simulation(setup, comm.get(), results->path(name));
          if (!damage.empty()) {
            console.complain("Warning: " + damage + "Falling back to the previous checkpoint.");
            // The next checkpoint must not push the damaged one onto the good one.
            results->rename("checkpoint", "checkpoint.damaged");
          }
          return true;
        } catch (const ExcFileFailed &failure) {
          damage += text(failure.what(), ' ');
        }
    if (!damage.empty())
      throw ExcFileFailed(damage + "There is no other to resume from.");
    return false;
  }

  bool is_over() const { return setup.time.has_ended(simulation->time()); }

  void take_step()
  {
    const double before = simulation->time();
    const unsigned int interval = *setup.mesh.remeshing_interval;
    mass_correction = 0;
    if (interval > 0) {
      // Under step control a growing step can outrun the time that the mesh was made for.
      const double h = simulation->next_step_size();
      if (step % interval == 0 || (setup.time.stepper.tolerance > 0 && before + h / 2 > horizon)) {
        const double n_steps = std::min<double>(interval, std::ceil((end_time - before) / h));
        mass_correction = simulation->remesh(static_cast<unsigned int>(n_steps), h);
        horizon = before + interval * h;
      }
    }

    // The classical methods have no dense output of their own order.
    const bool stops_for_frames = setup.time.is_classical() && *setup.frame_time_interval > 0;
    const Statistics &statistics = simulation->statistics();
    const unsigned long n_steps_before = statistics.n_steps;
    simulation->step_towards(stops_for_frames ? frame_time_after(before) : end_time);
    ++step;
    ++n_steps_taken;
    const bool is_counted = statistics.n_steps > n_steps_before;
    const double step_size = is_counted ? statistics.last_step_size : simulation->time() - before;
    record(before, step_size, is_counted ? statistics.last_iterations : 0);

    if (statistics.solver != solver) {
      solver = statistics.solver;
      console.say(text("Stage solver: ", solver_names[static_cast<std::size_t>(solver)],
                       setup.time.stepper.solver.type == solver ? "" : " (chosen automatically)"));
    }
    remarks.update(setup.time, statistics, console);
    const double start = setup.time.start_time, t = simulation->time();
    console.show_progress((t - start) / (end_time - start), step, t);
  }

  /// The next of the fixed times, or the end.
  double frame_time_after(const double t) const
  {
    const double start = setup.time.start_time, distance = *setup.frame_time_interval;
    const double slack = std::max(1e-9 * distance, time_resolution(t));
    const double next = start + distance * (std::floor((t - start + slack) / distance) + 1);
    return next < end_time - slack ? next : end_time;
  }

  /// Write the row and the frames of the step that began at the time @p before.
  void record(double before, const double h, const unsigned int n_iterations)
  {
    last_row = measure_row(setup, *simulation, {step, h, n_iterations, mass_correction});
    if (first_row.empty())
      first_row = last_row;
    results->add_row("history.csv", with_user_columns(last_row, setup, *simulation));
    watch_energy();

    const double now = simulation->time();
    if (*setup.frame_time_interval > 0 && step > 0) {
      const double slack = std::max(1e-9 * *setup.frame_time_interval, time_resolution(now));
      while (before < end_time && (before = frame_time_after(before)) <= now + slack)
        results->add_frame(before < now - slack ? simulation->observe(before)
                                                : simulation->observe(),
                           setup.precision == "double");
    } else if (const unsigned int interval = setup.frame_interval;
               *setup.frame_time_interval > 0 ||
               (interval > 0 && (step % interval == 0 || is_over())))
      results->add_frame(simulation->observe(), setup.precision == "double");
  }

  /// A run can keep its mass and yet be far off.
  void watch_energy()
  {
    const auto value_of = [](const Quantities &row, const std::string &name) {
      const auto column =
          std::find_if(row.begin(), row.end(), [&](auto &c) { return c.first == name; });
      return column != row.end() ? column->second : 0.;
    };
    const auto change_of = [&](const std::string &name) {
      return std::abs(value_of(last_row, name) / value_of(first_row, name) - 1);
    };
    // An energy of 0 has no digits to keep; a change matters if it can turn the phase.
    const double phase = std::abs(value_of(last_row, "energy") - value_of(first_row, "energy")) *
                         (end_time - setup.time.start_time) / value_of(first_row, "mass");
    const auto &terms = setup.model.multipliers;
    if (has_warned_of_energy || remarks.has_warned() ||
        !(change_of("energy") > 0.02 && phase > 1e-6) || change_of("mass") > 1e-8 ||
        std::any_of(terms.begin(), terms.end(), [](auto &term) { return term.depends_on("t"); }))
      return;
    has_warned_of_energy = true;
    console.complain(text(
        "Warning: at t = ", simulation->time(),
        " the energy is over 2% from its "
        "first value, although the equation conserves it. Take a smaller step or a finer mesh."));
  }

  void save()
  {
    results->flush(true);
    Note note = fixed_settings(setup);
    note["step"] = std::to_string(step);
    note["horizon"] = text(std::setprecision(17), horizon);
    note["frames"] = std::to_string(results->n_frames());
    note["equation"] = equation_checksum;
    std::string lines;
    for (const auto &[name, value] : note)
      lines += text(name, '=', value, '\n');
    simulation->save(results->path("checkpoint"), lines);
  }

  void summarise()
  {
    const Statistics &statistics = simulation->statistics();
    console.say(text("Reached t = ", simulation->time(), " in ", n_steps_taken, " steps and ",
                     duration_text(console.seconds()), " (iterations: ", statistics.n_iterations,
                     ", solver set-ups: ", statistics.n_factorizations,
                     ", rejected steps: ", statistics.n_rejected_steps, ")."));
    const std::set<std::string> levels = {"max_abs", "error"};
    const std::set<std::string> invariants = {"mass", "energy", "angular_momentum"};
    for (std::size_t k = 0; k < last_row.size(); ++k)
      if (const auto &[name, value] = last_row[k]; levels.count(name) + invariants.count(name) > 0)
        console.say(text(
            "  ", std::left, std::setw(18), name, std::setw(18), rounded(value, 10),
            levels.count(name) > 0 ? "" : "changed by " + rounded(value - first_row[k].second, 2)));
    console.say("History: " + results->path("history.csv"));
    if (results->n_frames() > 0)
      console.say("To see the solution: paraview " + shell_word(results->path("solution.pvd")));
  }

  Setup &setup;
  const Communicator comm;
  Console &console;
  const double end_time;
  const std::string equation_checksum;
  std::unique_ptr<Simulation> simulation;
  std::optional<Results> results;

  unsigned long long step = 0, n_steps_taken = 0;
  bool has_checkpoint;
  /// The time up to which the mesh has been planned.
  double horizon = 0;
  double mass_correction = 0;
  SolverType solver = SolverType::automatic;
  Quantities first_row, last_row;
  MethodRemarks remarks;
  bool has_warned_of_energy = false;
};
} // namespace

void introduce(Setup &setup, Simulation &simulation, Console &console)
{
  console.warn(setup.input.warnings);
  check_column_names(setup, simulation);
  const LinearPart &part = *simulation.observe().part;
  console.say(text(setup.description.program, ": ", setup.mesh.dim, "D, ", simulation.n_cells(),
                   " cells of degree ", *setup.mesh.degree, ", ", part.partition().owned().size(),
                   " unknowns; ranks: ", part.communicator().size(),
                   ", threads on each: ", n_threads()));
  console.say("Method: " + setup.time.describe());
  if (!simulation.initial_report().empty())
    console.say(simulation.initial_report());
}

void prepare_and_report(Simulation &simulation, Console &console)
{
  if (const auto state = simulation.prepare_initial_value())
    console.say(text("Ground state: energy ", state->energy, ", chemical potential ",
                     state->chemical_potential, ", after ", state->n_iterations, " iterations"));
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

bool run_simulation(Setup &setup, const Communicator &comm, Console &console, const bool resume)
{
  Run run(setup, comm, console);
  if (resume)
    run.resume();
  else
    run.start();
  return run.advance();
}
} // namespace lirk::internal
