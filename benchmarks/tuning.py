"""Finds each solver's fastest way to a target error."""

import math
import subprocess
from dataclasses import dataclass, field

from programs import BIN, HERE


@dataclass(frozen=True)
class Problem:
    name: str
    program: str
    targets: tuple[float, ...]
    # The run that errors are measured against, and the number of steps that a search starts with.
    reference: tuple[int, str]
    first_steps: int
    is_box: bool = False


@dataclass(frozen=True)
class Sample:
    steps: int
    error: float
    seconds: float


class Timer:
    """A lirk-speed process that holds one problem."""

    def __init__(self, problem: Problem) -> None:
        file = HERE / "problems" / f"{problem.name}.prm"
        self.process = subprocess.Popen([str(BIN / "lirk-speed"), problem.program, str(file)],
                                        stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        self.run(problem.reference[1], problem.reference[0], threads=2)

    def ask(self, request: str) -> list[float]:
        assert self.process.stdin and self.process.stdout
        print(request, file=self.process.stdin, flush=True)
        answer = self.process.stdout.readline()
        if not answer:
            raise RuntimeError(f"lirk-speed has failed on '{request}'.")
        return [float(word) for word in answer.split()]

    def run(self, setting: str, steps: int, threads: int = 1) -> Sample:
        error, seconds = self.ask(f"{threads} {steps} {setting}")
        return Sample(steps, error if error < 10 else math.inf, seconds)

    def close(self) -> None:
        self.process.communicate()


@dataclass
class Candidate:
    """One setting of a solver, with the runs made so far."""

    setting: str
    order: int
    samples: list[Sample] = field(default_factory=list)

    def passing(self, target: float) -> Sample | None:
        good = [sample for sample in self.samples if sample.error <= target]
        return min(good, key=lambda sample: sample.steps) if good else None

    def steps_needed(self, target: float) -> int:
        """An estimate, which errs on the low side so that no candidate is dropped too early."""
        good = self.passing(target)
        limit = good.steps if good else math.inf
        bad = sorted((s for s in self.samples if s.error > target and s.steps < limit),
                     key=lambda sample: sample.steps)
        if good and not bad:
            return math.ceil(good.steps * max(0.4, math.pow(good.error / target, 1 / self.order)))
        last = bad[-1]
        if last.error > 0.5:
            return math.ceil(math.sqrt(last.steps * limit)) if good else 2 * last.steps
        other = good or (bad[-2] if len(bad) > 1 and bad[-2].error < 0.5 else None)
        order = float(self.order)
        if other:
            observed = math.log(last.error / other.error) / math.log(other.steps / last.steps)
            order = observed if good else min(max(order, observed), 1.5 * order)
        return math.ceil(last.steps * max(1.03, 1.01 * math.pow(last.error / target, 1 / order)))

    def seconds_for(self, steps: int) -> float:
        nearest = min(self.samples, key=lambda sample: abs(math.log(sample.steps / steps)))
        # Set-up and iteration counts make the time grow more slowly than the number of steps.
        return float(nearest.seconds * (steps / nearest.steps) ** 0.85)

    def has_stalled(self, target: float) -> bool:
        """Whether more steps no longer help: an instability, or the solver's tolerance."""
        best = min(self.samples, key=lambda sample: sample.error)
        return target < best.error < 0.01 and max(s.steps for s in self.samples) > 1.15 * best.steps


def tune(timer: Timer, candidates: list[Candidate], target: float, first_steps: int,
         budget: float) -> tuple[Candidate, Sample]:
    """Always try the most promising candidate, until one cannot be bettered by 5%.

    No run is planned to take over `budget` seconds. The result may then miss the target.
    """
    for candidate in candidates:
        if not candidate.samples:
            candidate.samples.append(timer.run(candidate.setting, first_steps))
    while True:
        alive = [c for c in candidates if not c.has_stalled(target)]
        best = min(alive or candidates, key=lambda c: c.seconds_for(c.steps_needed(target)))
        steps, good = best.steps_needed(target), best.passing(target)
        if good and steps >= 0.95 * good.steps:
            return best, good
        if best.seconds_for(steps) > budget or not alive:
            finest = max(best.samples, key=lambda sample: sample.steps)
            if good or finest.seconds > budget / 5 or not alive:
                return best, good or min(best.samples, key=lambda sample: sample.error)
            steps = math.ceil(finest.steps * budget / 3 / finest.seconds)
        best.samples.append(timer.run(best.setting, steps))
