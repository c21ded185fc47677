"""Runs lirk's programs for the benchmarks."""

import csv
import os
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Callable, Mapping, Sequence

HERE = Path(__file__).resolve().parent
FILES = HERE.parent / "parameter_files"
BIN = Path(os.environ.get("LIRK_BIN", HERE.parent / "build" / "bin"))

Row = dict[str, float]
# The problem, the target error, the solver and its seconds.
Line = tuple[str, float, str, float]


@dataclass
class Outcome:
    """The table that a run has written, its wall time, and the memory of its largest process."""

    rows: list[Row]
    seconds: float
    gigabytes: float
    messages: str


def run(program: str, file: Path, settings: Mapping[str, object], options: Sequence[str] = (),
        ranks: int = 1, threads: int | None = 1,
        inspect: Callable[[Path], None] | None = None) -> Outcome:
    """Run without VTU files. `threads` of None are left to lirk. `inspect` sees the results."""
    launcher = ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
    changes = ["--set=Output/Interval=0", *(f"--set={k}={v}" for k, v in settings.items())]
    with tempfile.TemporaryDirectory() as directory, tempfile.TemporaryFile("w+") as log:
        start = time.perf_counter()
        process = subprocess.Popen(
            [*launcher, str(BIN / f"lirk-{program}"), str(file), *changes, *options,
             "--output", directory],
            stdin=subprocess.DEVNULL, stdout=log, stderr=log,
            env={**os.environ, "OMP_NUM_THREADS": str(threads or "")})
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        seconds = time.perf_counter() - start
        log.seek(0)
        messages = log.read()
        if process.returncode != 0:
            raise RuntimeError(f"lirk-{program} {file.name} {' '.join(changes)}:\n{messages}")
        with open(next(Path(directory).glob("*.csv"))) as table:
            rows = [{name: float(value) for name, value in row.items()}
                    for row in csv.DictReader(table)]
        if inspect:
            inspect(Path(directory))
    return Outcome(rows, seconds, usage.ru_maxrss * 1024 / 1e9, messages)


def experiment(*arguments: object) -> list[dict[str, str]]:
    """The table that lirk-paper prints, on one thread."""
    output = subprocess.run([str(BIN / "lirk-paper"), *map(str, arguments)], check=True, text=True,
                            stdout=subprocess.PIPE, env={**os.environ, "OMP_NUM_THREADS": "1"})
    return list(csv.DictReader(output.stdout.splitlines()))
