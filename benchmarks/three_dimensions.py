"""The 3D rows. All times are for one core."""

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

TUNED = {"Time stepping/Stages": 4, "Time stepping/Corrections": "converged",
         "Time stepping/Step size": "2/14", "Stage solver/Tolerance": 3e-4}
# The reference, and the best runs of each order that were found for this error.
TRAP_TARGET, EXACT = 5e-4, fourier.Run(12, 64, 4, 24)
PEERS = [fourier.Run(12, 32, 2, 82, single=True), fourier.Run(12, 32, 4, 10, single=True)]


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


def measure_trap() -> list[Line]:
    target, reference, launch = TRAP_TARGET, EXACT.solve()[0], launch_seconds()
    results = []
    for peer in PEERS:
        u, seconds = min((peer.solve() for _ in range(3)), key=lambda pair: pair[1])
        results.append((f"Fourier of order {peer.order}", seconds,
                        fourier.relative_error(fourier.resample(u, EXACT.points), reference)))
    best = min(seconds for _, seconds, _ in results)
    untuned: dict[str, object] = {"Time stepping/Tolerance": target}
    for name, settings in (("lirk", TUNED), ("lirk untuned", untuned)):
        seconds = min(run("nls", PROBLEMS / "trap-3d.prm", settings).seconds for _ in range(2))
        results.append((name, seconds - launch, trap_error(settings, EXACT.side, reference)))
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

    target = 3e-4
    timer = Timer(Problem("ball-3d", "nls", (target,), (6, "0 lirk gauss 4 converged 1e-6"), 0))
    lines = []
    for name, steps, setting in (("lirk", 3, "0 lirk gauss 4 converged 1e-4"),
                                 ("ARKODE", 10, "0 arkode ARK436L2SA multigrid 1e-4")):
        sample = timer.run(setting, steps)
        print(f"  lumped, {name:17}{sample.seconds:8.2f} s, error {sample.error:.1e}", flush=True)
        lines.append(("ball-3d", target, name, sample.seconds))
    timer.close()
    return lines
