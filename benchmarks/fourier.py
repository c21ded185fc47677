"""Split-step Fourier for the condensate of problems/trap-3d.prm, with scipy.fft on one core."""

import math
import time
from dataclasses import dataclass
from typing import Any, Sequence

import numpy
import scipy.fft

Array = Any

# The fractions of a step that the potential and the Laplacian take in turn, up to the middle. Those
# of order 4 are the Runge-Kutta-Nystrom method SRKN6b of Blanes and Moan (2002).
KICKS = [0.0829844064174052, 0.396309801498368, -0.0390563049223486]
DRIFTS = [0.245298957184271, 0.604872665711080]


def fractions(order: int) -> tuple[list[float], list[float]]:
    if order == 2:
        return [0.5, 0.5], [1.0]
    drifts = [*DRIFTS, 0.5 - sum(DRIFTS)]
    return [*KICKS, 1 - 2 * sum(KICKS), *KICKS[::-1]], drifts + drifts[::-1]


def wave_numbers(side: float, n: int) -> Array:
    return 2 * math.pi * scipy.fft.fftfreq(n, side / n)


@dataclass(frozen=True)
class Run:
    """On a periodic cube of this side, with so many points in each direction."""

    side: float
    points: tuple[int, int, int]
    order: int
    steps: int
    single: bool = False

    @property
    def name(self) -> str:
        return f"Fourier of order {self.order}"

    def best_of(self, repeats: int) -> tuple[Array, float]:
        return min((self.solve() for _ in range(repeats)), key=lambda pair: pair[1])

    def solve(self, end_time: float = 2) -> tuple[Array, float]:
        """The solution on the grid, and the seconds."""
        start = time.perf_counter()
        real, number = ((numpy.float32, numpy.complex64) if self.single
                        else (numpy.float64, numpy.complex128))
        x, y, z = numpy.ix_(*[self.side * (numpy.arange(n) / n - 0.5) for n in self.points])
        waves = [wave_numbers(self.side, n) for n in self.points]
        potential = ((x ** 2 + 1.5 * y ** 2 + 2 * z ** 2) / 2).astype(real)
        u = (math.pi ** -0.75 * numpy.exp(-((x - 1) ** 2 + y ** 2 + z ** 2) / 2)).astype(number)
        h = end_time / self.steps
        kicks, drifts = fractions(self.order)
        turns = {part: numpy.asarray(math.prod(numpy.ix_(
            *[numpy.exp(-0.5j * part * h * k ** 2) for k in waves])), number)
            for part in set(drifts)}
        factor = numpy.empty_like(u)

        def kick(part: float) -> None:
            angle = (potential + 30 * (u.real ** 2 + u.imag ** 2)) * real(-part * h)
            numpy.cos(angle, out=factor.real)
            numpy.sin(angle, out=factor.imag)
            numpy.multiply(u, factor, out=u)

        for step in range(self.steps):
            for k, part in enumerate(drifts):
                kick(kicks[k] + (kicks[-1] if k == 0 < step else 0))
                u = scipy.fft.fftn(u, overwrite_x=True)
                u *= turns[part]
                u = scipy.fft.ifftn(u, overwrite_x=True)
        kick(kicks[-1])
        return u, time.perf_counter() - start


def along_all(matrices: Sequence[Array], u: Array) -> Array:
    """Apply one matrix along each direction."""
    for matrix in matrices:
        u = numpy.tensordot(u, matrix, (0, 1))
    return u


def evaluate(u: Array, side: float, lines: Sequence[Array]) -> Array:
    """The trigonometric interpolant of values on the periodic grid, on the product of `lines`."""
    return along_all([numpy.exp(1j * numpy.outer(line + side / 2, wave_numbers(side, n))) / n
                      for line, n in zip(lines, u.shape)], scipy.fft.fftn(u))


def relative_error(u: Array, reference: Array, side: float) -> float:
    values = evaluate(u, side, [side * (numpy.arange(n) / n - 0.5) for n in reference.shape])
    return float(numpy.linalg.norm(values - reference) / numpy.linalg.norm(reference))
