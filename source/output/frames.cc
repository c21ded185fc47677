#include "output/frames.h"

#include "stepping/step_sizes.h"

namespace lirk::internal
{
double Frames::time_after(const double t) const
{
  const double start = setup.time.start_time, distance = *setup.frame_time_interval;
  const double slack = std::max(1e-9 * distance, time_resolution(t));
  const double next = start + distance * (std::floor((t - start + slack) / distance) + 1);
  return next < *setup.time.end_time - slack ? next : *setup.time.end_time;
}

void Frames::observe(Simulation &simulation, const StepRecord &record)
{
  const double now = simulation.time(), distance = *setup.frame_time_interval;
  const unsigned int interval = setup.frame_interval;
  const bool is_double = setup.precision == "double";
  if (distance > 0 && record.step > 0) {
    const double slack = std::max(1e-9 * distance, time_resolution(now));
    for (double t = record.start; t < *setup.time.end_time && (t = time_after(t)) <= now + slack;)
      results.add_frame(t < now - slack ? simulation.observe(t) : simulation.observe(), is_double);
  } else if (distance > 0 ||
             (interval > 0 && (record.step % interval == 0 || setup.time.has_ended(now))))
    results.add_frame(simulation.observe(), is_double);
}
} // namespace lirk::internal
