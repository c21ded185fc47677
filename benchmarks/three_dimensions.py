"""The 3D rows on curved and on adaptive meshes. All times are for one core."""

import math

from programs import HERE, Line, Outcome, run
from tuning import Candidate, Problem, Timer, tune

PROBLEMS = HERE / "problems"


def classical(method: str, n_steps: int) -> dict[str, object]:
    """A constant step, and about as many meshes as under step control."""
    return {"Time stepping/Method": method, "Time stepping/Tolerance": 0,
            "Time stepping/Step size": f"50/{n_steps}", "Stage solver/Tolerance": 1e-5,
            "Mesh/Adaptivity/Interval": n_steps // 5}


def describe(name: str, outcome: Outcome) -> None:
    iterations = sum(row["iterations"] for row in outcome.rows)
    print(f"{name}: {max(row['dofs'] for row in outcome.rows):.0f} unknowns, "
          f"{len(outcome.rows) - 1} steps, {iterations:.0f} iterations, {outcome.seconds:.1f} s, "
          f"{outcome.gigabytes:.2f} GB", flush=True)


def measure_ball() -> list[Line]:
    outcome = run("nls", PROBLEMS / "ball-3d.prm", {})
    describe("\nball-3d", outcome)
    print(f"  energy {outcome.rows[-1]['energy']:.12g}, max_abs {outcome.rows[-1]['max_abs']:.12g}")

    target = 3e-4
    timer = Timer(Problem("ball-3d", "nls", (target,), (6, "0 lirk gauss 4 converged 1e-6"), 0))
    lines = []
    for name, first_steps, candidates in (
            ("lirk", 3, [Candidate("0 lirk gauss 4 converged 1e-4", 8)]),
            ("ARKODE", 8, [Candidate(f"0 arkode ARK{table} multigrid {tolerance}", int(table[0]))
                           for table in ("436L2SA", "437L2SA", "548L2SAb")
                           for tolerance in (1e-4, 5e-4)])):
        best, sample = tune(timer, candidates, target, first_steps, 30)
        print(f"  lumped, {name:17}{sample.seconds:8.2f} s, error {sample.error:.1e}, "
              f"{sample.steps} steps, {best.setting}", flush=True)
        lines.append(("ball-3d", target, name, sample.seconds))
    timer.close()
    return lines


def radius(outcome: Outcome) -> float:
    return math.cbrt(6 / math.pi * outcome.rows[-1]["volume"])


def measure_drop() -> list[Line]:
    """The error is that of the last radius, against a far finer run on the finest mesh."""
    file, target = PROBLEMS / "allen-cahn-3d.prm", 1e-3
    uniform: dict[str, object] = {"Mesh/Global refinements": 5, "Mesh/Adaptivity/Interval": 0,
                                  "Mesh/Adaptivity/Initial cycles": 0}
    exact = radius(run("heat", file, {**uniform, "Time stepping/Tolerance": 1e-5}, threads=None))
    print(f"\nallen-cahn-3d: the radius ends at {exact:.5f}")
    lines = []
    runs: dict[str, dict[str, object]] = {
        "lirk untuned": {}, "lirk on the finest mesh": uniform,
        "Crank-Nicolson": classical("crank-nicolson", 20), "Strang": classical("strang", 420)}
    for name, settings in runs.items():
        outcome = run("heat", file, settings)
        error = abs(radius(outcome) / exact - 1)
        describe(f"  {name}, error {error:.1e}", outcome)
        lines.append(("allen-cahn-3d", target, name, outcome.seconds))
    return lines
