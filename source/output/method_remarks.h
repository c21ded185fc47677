#pragma once

#include "base/message.h"
#include "output/console.h"
#include "settings/time_settings.h"

#include <lirk/stepping/time_stepper.h>

namespace lirk::internal
{
/// Tells the user, once each, where the stepper has left the published method or ought to have.
class MethodRemarks
{
public:
  explicit MethodRemarks(const Model &model) : has_told_of_prediction(!model.has_multipliers()) {}

  void update(const TimeSettings &time, const Statistics &statistics, Console &console)
  {
    if (statistics.unstable_since && !std::exchange(has_told_of_prediction, true)) {
      const std::string finding = text("rom t = ", *statistics.unstable_since,
                                       " the predicted multipliers are unstable at this step size");
      warned = time.stepper.corrections == 0;
      if (warned)
        console.complain("Warning: f" + finding +
                         ", and may ruin the solution. Set Corrections = automatic.");
      else
        console.say("F" + finding + ", so the steps are corrected.");
    }
    if (statistics.n_subdivided_steps > 0 && !std::exchange(has_told_of_inner_steps, true))
      console.say("Steps that are too hard for one solve are taken in smaller inner steps.");
  }

  bool has_warned() const { return warned; }

private:
  bool has_told_of_prediction, has_told_of_inner_steps = false, warned = false;
};
} // namespace lirk::internal
