"""The time to a target error, for lirk and its peers on the same finite element space."""

import csv
import math
from dataclasses import dataclass
from pathlib import Path

from plots import label, panels, save
from programs import HERE
from tuning import Candidate, Problem, Timer, tune

PROBLEMS = [Problem("soliton", "nls", (1e-4, 1e-7), (600, "0 lirk gauss 6 converged 1e-14"), 100),
            Problem("star", "nls", (1e-3,), (400, "0 lirk gauss 4 converged 1e-8"), 100),
            Problem("trap", "nls", (1e-4, 1e-7), (80, "0 lirk gauss 4 converged 1e-11"), 24,
                    is_box=True),
            Problem("allen-cahn", "heat", (1e-4, 1e-7), (40, "0 lirk radau 5 converged 1e-12"), 10,
                    is_box=True)]
SETTINGS = HERE / "best_settings.csv"
BEST, UNCORRECTED, UNTUNED = "lirk", "lirk 0 corrections", "lirk untuned"
STEP_58 = "Strang refactored (step-58)"


@dataclass
class Entry:
    """The best setting of a solver for a target, and what it has measured."""

    problem: str
    target: float
    solver: str
    setting: str
    order: int
    steps: int
    error: float = math.nan
    seconds: float = math.nan
    seconds_on_two_threads: float = math.nan

    @property
    def stretch(self) -> float:
        """How many times the steps it would take, if the run was too long to be made."""
        if self.solver == UNTUNED:
            return 1
        return max(1.0, float((self.error / self.target) ** (1 / self.order)))

    def time(self, threads: int = 1) -> float:
        return self.stretch * (self.seconds if threads == 1 else self.seconds_on_two_threads)


def families(problem: Problem, target: float) -> dict[str, list[Candidate]]:
    is_wave = problem.program == "nls"
    nodes = ["gauss"] if is_wave else ["gauss", "radau"]
    tolerance = f"{target / 100:g}"
    # Either can be the faster one for a peer, whose solves have one shift in double precision.
    exact = ["factorized 0", "box 0"] if problem.is_box else ["factorized 0"]
    solvers = {
        BEST: [Candidate(f"0 lirk {n} {s} converged {tolerance}", 2 * s - (n == "radau"))
               for n in nodes for s in ((3, 4, 6, 8) if is_wave else (2, 3, 4))],
        UNCORRECTED: [Candidate(f"0 lirk {nodes[-1]} {s} 0 {target / 1000:g}", s)
                      for s in (2, 3, 4)],
        "ARKODE": [Candidate(f"0 arkode ARK{name} {solver}", int(name[0])) for solver in exact
                   for name in ("324L2SA", "436L2SA", "437L2SA", "548L2SA", "548L2SAb")],
        "Strang": ([Candidate(f"0 strang 1 {solver}", 2) for solver in exact] if is_wave
                   else [Candidate("0 classical 2 0", 2)]),
        "Crank-Nicolson": [Candidate(f"0 classical 1 {target / 1000:g}", 2)]}
    if is_wave:
        solvers["Strang triple jump"] = [Candidate(f"0 strang 3 {solver}", 4) for solver in exact]
    return solvers


def loosen(timer: Timer, entry: Entry) -> None:
    """Raise the solver's tolerance, the last word of the setting, for as long as that is safe."""
    *words, tolerance = entry.setting.split()
    for factor in (10, 30, 100, 300, 500, 700, 1000, 3000):
        setting = " ".join([*words, f"{float(tolerance) * factor:g}"])
        sample = timer.run(setting, entry.steps)
        if sample.error <= entry.target:
            entry.setting, entry.seconds = setting, min(entry.seconds, sample.seconds)
        elif factor > 30:
            return


def try_step_control(timer: Timer, entry: Entry) -> None:
    """Let ARKODE choose its own steps, if that is faster than the best constant step."""
    constant = timer.run(entry.setting, entry.steps)
    tolerance, table = entry.target, entry.setting.split(maxsplit=1)[1]
    for _ in range(4):
        sample = timer.run(f"{tolerance:g} {table}", entry.steps)
        if sample.error <= entry.target and sample.seconds < constant.seconds:
            constant, entry.setting = sample, f"{tolerance:g} {table}"
        tolerance *= 0.8 * entry.target / sample.error
        if not tolerance or sample.seconds * (sample.error / entry.target) ** (
                1 / entry.order) > constant.seconds:
            return


def best_entry(timer: Timer, problem: Problem, target: float, solver: str,
               candidates: list[Candidate]) -> Entry:
    first_steps = problem.first_steps // (2 if solver == BEST else 1)
    budget = 15 if solver in ("Crank-Nicolson", "Strang") else 40
    best, sample = tune(timer, candidates, target, first_steps, budget)
    # A looser solver helps some candidates more than others, so the runners-up get their chance.
    finalists = [c for c in candidates if c is best or (
        solver == BEST and c.seconds_for(c.steps_needed(target)) < 1.25 * sample.seconds)]
    entries = []
    for candidate in finalists:
        _, sample = tune(timer, [candidate], target, first_steps, budget)
        entry = Entry(problem.name, target, solver, candidate.setting, candidate.order,
                      sample.steps, sample.error, sample.seconds)
        if sample.error <= target and solver in (BEST, UNCORRECTED):
            loosen(timer, entry)
        if sample.error <= target and solver == "ARKODE":
            try_step_control(timer, entry)
        entries.append(entry)
    return min(entries, key=Entry.time)


def search(timer: Timer, problem: Problem) -> list[Entry]:
    entries = []
    known: dict[str, Candidate] = {}
    for target in problem.targets:
        for solver, fresh in families(problem, target).items():
            entry = best_entry(timer, problem, target, solver,
                               [known.setdefault(c.setting, c) for c in fresh])
            print(f"{problem.name} {target:g} {solver}: {entry.steps} steps, {entry.setting}",
                  flush=True)
            entries.append(entry)
    return entries


def measure(timer: Timer, entries: list[Entry]) -> list[Entry]:
    """Time the entries of one target. Returns those of untuned lirk and of the step-58 recipe."""
    for entry in entries:
        sample = timer.run(entry.setting, entry.steps)
        while entry.target < sample.error < 1.3 * entry.target:
            entry.steps = math.ceil(1.04 * entry.steps)
            sample = timer.run(entry.setting, entry.steps)
        entry.error, entry.seconds = sample.error, sample.seconds

    problem, target = entries[0].problem, entries[0].target
    sample = timer.run(f"{target:g} untuned", 0)
    if sample.error > 2 * target:
        raise RuntimeError(f"On {problem}, the tolerance {target:g} gave {sample.error:g}.")
    untuned = Entry(problem, target, UNTUNED, f"{target:g} untuned", 0, 0, sample.error,
                    sample.seconds)

    # Those that decide the comparison take turns, and each keeps its best time.
    rivals = [best_peer(entries), untuned, next(entry for entry in entries if entry.solver == BEST)]
    for _ in range(min(15, math.ceil(7 / rivals[0].seconds))):
        for entry in rivals:
            entry.seconds = min(entry.seconds, timer.run(entry.setting, entry.steps).seconds)
        for entry in rivals[:2]:
            entry.seconds_on_two_threads = min(timer.run(entry.setting, entry.steps, 2).seconds,
                                               entry.seconds_on_two_threads)

    strang = next(entry for entry in entries if entry.solver == "Strang")
    one_step = timer.run("0 step-58 3", strang.steps).seconds
    return [untuned, Entry(problem, target, STEP_58, "", 2, strang.steps, strang.error,
                           one_step * strang.steps)]


def best_peer(entries: list[Entry]) -> Entry:
    return min((entry for entry in entries if not entry.solver.startswith("lirk")), key=Entry.time)


def load_settings() -> list[Entry]:
    with open(SETTINGS) as file:
        return [Entry(row["problem"], float(row["target"]), row["solver"], row["setting"],
                      int(row["order"]), int(row["steps"])) for row in csv.DictReader(file)]


def store_settings(entries: list[Entry]) -> None:
    with open(SETTINGS, "w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["problem", "target", "solver", "setting", "order", "steps"])
        writer.writerows([e.problem, e.target, e.solver, e.setting, e.order, e.steps]
                         for e in entries if e.solver not in (UNTUNED, STEP_58))


def draw(entries: list[Entry], path: Path) -> None:
    figure, grid = panels(2, 2, height=4)
    solvers = list(dict.fromkeys(entry.solver for entry in entries))
    for axes, problem in zip(grid, PROBLEMS):
        for k, solver in enumerate(solvers):
            own = [e for e in entries if (e.problem, e.solver) == (problem.name, solver)]
            axes.loglog([e.target for e in own], [e.time() for e in own], color=f"C{k}",
                        linewidth=2.5 if solver == UNTUNED else 1, label=solver)
            for entry in own:
                is_estimate = entry.stretch > 1 or solver == STEP_58
                axes.loglog(entry.target, entry.time(), "o", color=f"C{k}",
                            markerfacecolor="white" if is_estimate else f"C{k}")
        if len(problem.targets) == 1:
            axes.set_xlim(problem.targets[0] / 3, problem.targets[0] * 30)
        label(axes, "relative L² error", "seconds on one core", problem.name,
              legend=problem.name == "star")
    figure.suptitle("Hollow points are extrapolated from shorter runs.", fontsize="medium")
    save(figure, path)
