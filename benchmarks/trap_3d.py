"""The condensate of problems/trap-3d.prm, to an error in space and time together, on one core."""

import subprocess
import time
from dataclasses import dataclass
from typing import Any, Mapping, Sequence

import meshio
import numpy
from scipy.interpolate import BarycentricInterpolator
from scipy.special import roots_legendre

import fourier
import xmds
from programs import BIN, HERE, Line, run
from speed import UNTUNED

Array = Any
FILE = HERE / "problems" / "trap-3d.prm"
Settings = Mapping[str, object]


@dataclass(frozen=True)
class Grid:
    """Cells that mirror about 0. Each direction has the ends of those on its positive side."""

    degree: int
    ends: Sequence[Sequence[float]]

    def breaks(self) -> list[Array]:
        return [numpy.unique([*ends, *numpy.negative(ends)]) for ends in self.ends]

    def settings(self) -> Settings:
        widths = "; ".join(", ".join(f"{h:g}" for h in numpy.diff(line)) for line in self.breaks())
        end = self.ends[0][-1]
        return {"Mesh/Element degree": self.degree, "Mesh/Generator arguments":
                f"{widths} : -{end}, -{end}, -{end} : {end}, {end}, {end} : true"}

    def error(self, settings: Settings, reference: Array) -> float:
        """The relative L² error of a run, by Gauss quadrature on the polynomials of its frame."""
        p, frames = self.degree, []
        run("nls", FILE, {**settings, "Output/Interval": 10 ** 6, "Output/Precision": "double"},
            inspect=lambda directory: frames.append(meshio.read(max(directory.glob("*.vtu")))))
        points, weights = roots_legendre(p + 3)
        shapes = BarycentricInterpolator(numpy.linspace(-1, 1, p + 1), numpy.eye(p + 1))(points)
        places, lines, measures, matrices = [], [], [], []
        for breaks, x in zip(self.breaks(), frames[0].points.T):
            h, n = numpy.diff(breaks), len(breaks) - 1
            places.append(numpy.rint(numpy.interp(x, breaks, p * numpy.arange(n + 1))).astype(int))
            lines.append(numpy.ravel(breaks[:-1, None] + numpy.outer(h, points + 1) / 2))
            measures.append(numpy.outer(h, weights).reshape(1, -1))
            matrices.append(numpy.vstack([numpy.pad(shapes, ((0, 0), (p * k, p * (n - 1 - k))))
                                          for k in range(n)]))
        u = numpy.zeros([place.max() + 1 for place in places], complex)
        u[tuple(places)] = frames[0].point_data["real"] + 1j * frames[0].point_data["imag"]
        exact = fourier.evaluate(reference, 2 * self.ends[0][-1], lines)
        miss, size = (fourier.along_all(measures, abs(values) ** 2).item()
                      for values in (fourier.along_all(matrices, u) - exact, exact))
        return float(numpy.sqrt(miss / size))


def tuned(stages: int, steps: int, tolerance: float) -> Settings:
    return {"Time stepping/Stages": stages, "Time stepping/Corrections": "converged",
            "Time stepping/Step size": f"2/{steps}", "Stage solver/Tolerance": tolerance}


@dataclass(frozen=True)
class Row:
    """The best settings that a search has found for one error. The box is that of the grid."""

    target: float
    reference: fourier.Run
    peers: Sequence[fourier.Run | xmds.Run]
    grid: Grid
    settings: Settings
    repeats: int


# In the box of side 12 the solution is 1e-3 of its maximum on the sides, and in that of 20, 5e-6.
ROWS = [Row(5e-4, fourier.Run(12, (64, 64, 64), 4, 24),
            [fourier.Run(12, (32, 32, 32), 2, 80, single=True),
             fourier.Run(12, (32, 32, 32), 4, 10, single=True),
             xmds.Run(12, (32, 32, 32), 55, single=True)],
            Grid(9, [(0.94, 3.17, 6), (0.95, 3.03, 6), (0.99, 2.98, 6)]), tuned(4, 15, 3e-4), 9),
        Row(1e-6, fourier.Run(20, (120, 120, 120), 4, 44),
            [fourier.Run(20, (80, 80, 80), 2, 1540), fourier.Run(20, (80, 75, 75), 4, 28),
             xmds.Run(20, (80, 80, 80), 260)],
            Grid(16, [(1.2, 3.7, 6.5, 10), (0, 2.6, 5.7, 10), (0, 2.4, 5.4, 10)]),
            tuned(6, 20, 3e-7), 1)]


def launch_seconds() -> float:
    start = time.perf_counter()
    subprocess.run([str(BIN / "lirk-nls"), "--version"], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def measure_row(row: Row) -> list[Line]:
    reference, results = row.reference.solve()[0], []
    for peer in row.peers:
        u, seconds = peer.best_of(row.repeats)
        results.append((peer.name, seconds, fourier.relative_error(u, reference, peer.side)))
    best = min(seconds for _, seconds, _ in results)
    for name, own in (("lirk", row.settings), (UNTUNED, {"Time stepping/Tolerance": row.target})):
        settings = {**row.grid.settings(), **own}
        runs, launches = zip(*[(run("nls", FILE, settings).seconds, launch_seconds())
                               for _ in range(row.repeats)])
        results.append((name, min(runs) - min(launches), row.grid.error(settings, reference)))
    print(f"\ntrap-3d, error {row.target:g} in space and time")
    for name, seconds, error in results:
        print(f"  {name:25}{seconds:8.3f} s {seconds / best:6.1f}x, error {error:.1e}", flush=True)
        if not error <= (2 if name == UNTUNED else 1) * row.target:
            raise RuntimeError(f"{name} has missed the target.")
    return [("trap-3d", row.target, name, seconds) for name, seconds, _ in results]


def measure() -> list[Line]:
    return [line for row in ROWS for line in measure_row(row)]
