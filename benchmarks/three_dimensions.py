"""The 3D rows. Times are those of whole runs, less the launch of the process, on one core."""

import math
import subprocess
import time
from pathlib import Path
from typing import Any, Mapping

import meshio
import numpy

import fourier
from programs import BIN, HERE, Line, Outcome, run
from tuning import Problem, Timer

PROBLEMS = HERE / "problems"

TUNED = {"Time stepping/Stages": 4, "Time stepping/Corrections": "converged"}
# For each target: the reference, the best Fourier runs found, and lirk's mesh and steps.
TRAP_ROWS: dict[float, tuple[fourier.Run, list[fourier.Run], dict[str, object], dict[str, object]]]
TRAP_ROWS = {
    5e-4: (fourier.Run(12, 64, 4, 24),
           [fourier.Run(12, 32, 2, 82, single=True), fourier.Run(12, 32, 4, 10, single=True)], {},
           {"Time stepping/Step size": "2/14", "Stage solver/Tolerance": 3e-4}),
    1e-6: (fourier.Run(16, 96, 4, 70), [fourier.Run(16, 64, 4, 44)],
           {"Mesh/Subdivisions": 8, "Mesh/Element degree": 12},
           {"Time stepping/Step size": "2/30", "Stage solver/Tolerance": 3e-7})}


def launch_seconds() -> float:
    times = []
    for _ in range(3):
        start = time.perf_counter()
        subprocess.run([str(BIN / "lirk-nls"), "--version"], check=True, stdout=subprocess.DEVNULL)
        times.append(time.perf_counter() - start)
    return min(times)


def trap_error(settings: Mapping[str, object], side: float, reference: Any) -> float:
    """The points of a frame make an even grid, on which the reference can be evaluated."""
    errors = []

    def compare(directory: Path) -> None:
        frame = meshio.read(max(directory.glob("*.vtu")))
        n = round(len(frame.points) ** (1 / 3)) - 1
        i, j, k = (numpy.rint((frame.points / side + 0.5) * n).astype(int) % n).T
        u = frame.point_data["real"] + 1j * frame.point_data["imag"]
        errors.append(fourier.relative_error(u, fourier.resample(reference, n)[i, j, k]))

    run("nls", PROBLEMS / "trap-3d.prm",
        {**settings, "Output/Interval": 10 ** 6, "Output/Precision": "double"}, inspect=compare)
    return errors[0]


def measure_trap(target: float) -> list[Line]:
    exact, peers, mesh, steps = TRAP_ROWS[target]
    reference, launch = exact.solve()[0], launch_seconds()
    n_repeats = 3 if target > 1e-5 else 1
    box: dict[str, object] = {"Mesh/Lower corner": -exact.side / 2,
                              "Mesh/Upper corner": exact.side / 2, **mesh}
    results = []
    for peer in peers:
        u, seconds = min((peer.solve() for _ in range(n_repeats)), key=lambda pair: pair[1])
        results.append((f"Fourier of order {peer.order}", seconds,
                        fourier.relative_error(fourier.resample(u, exact.points), reference)))
    best = min(seconds for _, seconds, _ in results)
    for name, settings in (("lirk", {**box, **TUNED, **steps}),
                           ("lirk untuned", {**box, "Time stepping/Tolerance": target})):
        seconds = min(run("nls", PROBLEMS / "trap-3d.prm", settings).seconds
                      for _ in range(n_repeats))
        results.append((name, seconds - launch, trap_error(settings, exact.side, reference)))
    print(f"\ntrap-3d, error {target:g} in space and time")
    for name, seconds, error in results:
        print(f"  {name:25}{seconds:8.2f} s {seconds / best:6.1f}x, error {error:.1e}", flush=True)
        if error > (2 if name == "lirk untuned" else 1) * target:
            raise RuntimeError(f"{name} has missed the target.")
    return [("trap-3d", target, name, seconds) for name, seconds, _ in results]


def describe(name: str, outcome: Outcome) -> None:
    iterations = sum(row["iterations"] for row in outcome.rows)
    print(f"\n{name}: {max(row['dofs'] for row in outcome.rows):.0f} unknowns, "
          f"{len(outcome.rows) - 1} steps, {iterations:.0f} iterations, {outcome.seconds:.1f} s, "
          f"{outcome.gigabytes:.2f} GB", flush=True)


def measure_ball() -> list[Line]:
    outcome = run("nls", PROBLEMS / "ball-3d.prm", {})
    describe("ball-3d", outcome)
    print(f"  energy {outcome.rows[-1]['energy']:.12g}, max_abs {outcome.rows[-1]['max_abs']:.12g}")

    target = 1e-4
    timer = Timer(Problem("ball-3d", "nls", (target,), (12, "0 lirk gauss 4 converged 1e-7"), 0))
    lines = []
    for name, steps, setting in (("lirk untuned", 0, f"{target:g} untuned"),
                                 ("ARKODE", 6, "0 arkode ARK436L2SA multigrid 1e-4")):
        sample = timer.run(setting, steps)
        print(f"  lumped, {name:17}{sample.seconds:8.2f} s, error {sample.error:.1e}", flush=True)
        lines.append(("ball-3d", target, name, sample.seconds))
    timer.close()
    return lines


def measure_allen_cahn() -> list[Line]:
    outcome = run("heat", PROBLEMS / "allen-cahn-3d.prm", {})
    describe("allen-cahn-3d", outcome)
    first, last = ((3 * row["volume"] / (4 * math.pi)) ** (2 / 3)
                   for row in (outcome.rows[0], outcome.rows[-1]))
    rate = (first - last) / (4 * 0.02 ** 2 * 40)
    print(f"  R² falls at {rate:.3f} of the rate of a sharp interface")
    return [("allen-cahn-3d", 1e-3, "lirk untuned", outcome.seconds)]
