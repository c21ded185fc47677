"""Probes and integrals in history.csv, and the manual's way to plot them."""

import cmath
import math
import os
import re
import subprocess
import sys
import unittest

from programs import LINE, ROOT, SQUARE, ProgramTest, assignments, table


def growing(shape):
    """Settings whose solution is (1 + t) times a harmonic shape."""
    value = f"(1 + t)*({shape})"
    return {"Equation/Exact solution": value, "Boundary/Dirichlet value": value,
            "Equation/Forcing": shape, "Stage solver/Tolerance": 1e-13, "Output/Interval": 0}


class Columns(ProgramTest):
    def test_a_polynomial_has_its_values_and_integrals_on_all_kinds_of_cells(self):
        points = [(0.3, 0.55, 0.1), (0.5, 0.5, 0.5), (1, 0, 1)]
        for dim, cells, ranks in [(1, "quadrilaterals", 2), (2, "quadrilaterals", 3),
                                  (2, "simplices", 1), (3, "simplices", 2)]:
            slopes = (1, 2, 3)[:dim]
            rows = self.history("heat", {
                **LINE, **growing(" + ".join(f"{a}*{x}" for a, x in zip(slopes, "xyz"))),
                "Mesh/Dimension": dim, "Mesh/Cells": cells, "Mesh/Global refinements": 1,
                "Output/Probes": "; ".join(", ".join(map(str, x[:dim])) for x in points),
                "Output/Integrals": "total = u, centre = x*u/(1 + t), one = max(1, 0)"},
                ranks=ranks)
            for row in rows:
                factor = 1 + row["time"]
                for k, x in enumerate(points):
                    self.assertAlmostEqual(row[f"probe_{k + 1}"],
                                           factor * sum(a * b for a, b in zip(slopes, x)), 10)
                self.assertAlmostEqual(row["total"], factor * sum(slopes) / 2, 10)
                self.assertAlmostEqual(row["centre"], 1 / 3 + sum(slopes[1:]) / 4, 10)
                self.assertAlmostEqual(row["one"], 1, 10)

    def test_a_probe_may_lie_on_a_curved_boundary(self):
        rows = self.history("heat", {
            **SQUARE, **growing("x + 2*y"), "Mesh/Geometry": "generator",
            "Mesh/Generator name": "hyper_ball", "Mesh/Generator arguments": "0, 0 : 1 : false",
            "Mesh/Global refinements": 2, "Output/Probes": "cos(1), sin(1); (0.1, -0.9)"}, ranks=2)
        self.assertAlmostEqual(rows[0]["probe_1"], math.cos(1) + 2 * math.sin(1), 10)
        self.assertAlmostEqual(rows[0]["probe_2"], -1.7, 10)

    def test_they_follow_a_soliton_through_remeshing_and_resuming(self):
        file = ROOT / "tests" / "data" / "version_1" / "adaptive" / "run.prm"
        settings = {"Output/Probes": "0.3; -1", "Time stepping/End time": 0.1,
                    "Output/Integrals": "centre = x*rho/2, rest = re^2 + im^2 - rho, "
                                        "turned = (re*cos(x) + im*sin(x))/pi"}
        self.history("nls", settings, file, ranks=2)
        settings["Time stepping/End time"] = 0.3
        self.call("nls", file, "--resume", *assignments(settings), ranks=3)
        rows = table(self.output / "history.csv")
        self.assertEqual(len(rows), 31)
        for row in rows:
            for name, x in [("probe_1", 0.3), ("probe_2", -1)]:
                self.assertAlmostEqual(complex(row[name + "_real"], row[name + "_imag"]),
                                       cmath.exp(1j * x) / math.cosh(x - 2 * row["time"]), 3)
            self.assertAlmostEqual(row["centre"], 2 * row["time"], 4)
            self.assertAlmostEqual(row["turned"], 1, 3)
            self.assertAlmostEqual(row["rest"], 0, 13)

    def test_a_constant_called_re_keeps_its_meaning(self):
        rows = self.history("ginzburg-landau", {
            **LINE, "Equation/Constants": "re = 7", "Equation/Initial value": "re; 2",
            "Boundary/Dirichlet ids": "none", "Output/Integrals": "a = re, b = im, c = rho"})
        for name, value in {"a": 7, "b": 2, "c": 53}.items():
            self.assertAlmostEqual(rows[0][name], value, 10)

    def test_bad_entries_are_named_before_anything_is_written(self):
        file = self.write({**SQUARE, "Output/Probes": "0.5, 0.5"})
        for key, value, cause in [("Probes", "0.5, 0.5; 1.001, 0.5", "probe 2.*outside the mesh"),
                                  ("Probes", "0.5", "1 coordinate"),
                                  ("Integrals", "energy = rho", "already has a column 'energy'"),
                                  ("Integrals", "probe_1_real = re", "already has"),
                                  ("Integrals", "a = re, a = im", "already has"),
                                  ("Integrals", "x*rho", "name = integrand"),
                                  ("Integrals", "a = 0,5*rho", "decimal comma"),
                                  ("Integrals", "a = u", "unknown variable")]:
            for options in ([], ["--check"]):
                result = self.call("nls", file, f"--set=Output/{key}={value}", *options, status=2,
                                   ranks=2 if "outside" in cause else 1)
                self.assertRegex(result.stderr, f"Output/{key}: .*{cause}")
        self.assertFalse((self.output / "history.csv").exists())

    def test_the_python_of_the_manual_plots_a_column_and_a_frame(self):
        self.history("nls", {**SQUARE, "Equation/Initial value": "sin(pi*x)*sin(pi*y)"})
        code = re.search(r"```python\n(.*?)```", (ROOT / "docs/programs.md").read_text(), re.S)[1]
        self.assertEqual(code.count("\n"), 5)
        checks = ("assert abs(left.lines[0].get_ydata() - 0.25).max() < 1e-3\n"
                  "assert abs(right.collections[0].get_array().max() - 1) < 1e-2\n")
        subprocess.run([sys.executable, "-c", code + checks], cwd=self.directory, check=True,
                       env={**os.environ, "MPLBACKEND": "agg"})


if __name__ == "__main__":
    unittest.main()
