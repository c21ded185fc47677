"""What a run writes, read with VTK's own readers and with meshio."""

import itertools
import math
import os
import pty
import subprocess
import unittest

import meshio
from vtkmodules.vtkCommonCore import reference
from vtkmodules.vtkIOXML import vtkXMLPUnstructuredGridReader, vtkXMLUnstructuredGridReader

from programs import FILES, LINE, SQUARE, ProgramTest, command, drift, frames, table

INSIDE = [0.13, 0.21, 0.37]


def read_grid(path):
    parallel = path.suffix == ".pvtu"
    reader = vtkXMLPUnstructuredGridReader() if parallel else vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


def samples(grid, name):
    """A point inside each cell, and the value that VTK interpolates there."""
    values = grid.GetPointData().GetArray(name)
    for index in range(grid.GetNumberOfCells()):
        cell = grid.GetCell(index)
        point, weights = [0.0] * 3, [0.0] * cell.GetNumberOfPoints()
        cell.EvaluateLocation(reference(0), INSIDE, point, weights)
        yield point, sum(w * values.GetValue(cell.GetPointId(k)) for k, w in enumerate(weights))


class Output(ProgramTest):
    def test_cells_of_every_kind_reproduce_a_polynomial_of_their_degree(self):
        for dim, cells, degree, ranks in [(1, "quadrilaterals", 1, 1), (1, "quadrilaterals", 5, 3),
                                          (2, "quadrilaterals", 1, 2), (2, "quadrilaterals", 4, 3),
                                          (3, "quadrilaterals", 1, 1), (3, "quadrilaterals", 3, 2),
                                          (2, "simplices", 1, 1), (2, "simplices", 2, 2),
                                          (3, "simplices", 2, 1)]:
            with self.subTest(dim=dim, cells=cells, degree=degree):
                self.history("nls", {
                    **LINE, "Mesh/Dimension": dim, "Mesh/Cells": cells,
                    "Mesh/Global refinements": 1, "Mesh/Element degree": degree,
                    "Boundary/Dirichlet ids": "none",
                    "Equation/Initial value": f"((x + 2*y + 3*z)/3)^{degree}; 1"}, ranks=ranks)
                grid = read_grid(frames(self.output)[0][1])
                self.assertGreaterEqual(grid.GetNumberOfCells(), 2 ** dim)
                for (x, y, z), value in samples(grid, "real"):
                    self.assertAlmostEqual(value, ((x + 2 * y + 3 * z) / 3) ** degree, places=5)

    def test_meshio_and_vtk_read_a_linear_function_back_in_double_precision(self):
        for dim, degree, ranks in itertools.product([1, 2, 3], [1, 2, 3, 4], [1, 2]):
            with self.subTest(dim=dim, degree=degree, ranks=ranks):
                self.history("heat", {
                    **LINE, "Mesh/Dimension": dim, "Mesh/Global refinements": 0,
                    "Mesh/Subdivisions": 2, "Mesh/Element degree": degree,
                    "Output/Precision": "double", "Time stepping/End time": 0.01,
                    "Boundary/Dirichlet value": "exact",
                    "Equation/Exact solution": "1 + x + 2*y + 3*z"}, ranks=ranks)
                time, path = frames(self.output)[-1]
                pieces = [meshio.read(piece) for piece in self.output.glob(f"{path.stem}*.vtu")]
                self.assertEqual(sum(len(piece.cells[0]) for piece in pieces), 2 ** dim)
                for piece in pieces:
                    misfit = piece.point_data["u"] - 1 - piece.points @ [1, 2, 3]
                    self.assertLess(abs(misfit).max(), 1e-9)

                grid = read_grid(path)
                self.assertEqual(grid.GetFieldData().GetArray("TimeValue").GetValue(0), time)
                self.assertEqual(grid.GetNumberOfCells(), 2 ** dim)
                # A wrong order of the nodes would keep the function, but move the point.
                for point, value in samples(grid, "u"):
                    self.assertAlmostEqual(value, 1 + point[0] + 2 * point[1] + 3 * point[2], 9)
                    for x, reference_x in zip(point[:dim], INSIDE):
                        self.assertAlmostEqual(x % 0.5, reference_x / 2, places=12)
                if ranks > 1:
                    self.assertIn(f">{time}<", path.read_text())

    def test_a_plane_wave_has_its_values_at_fixed_times_between_the_steps(self):
        self.history("nls", {
            **LINE, "Mesh/Upper corner": "2*pi", "Mesh/Element degree": 6,
            "Boundary/Periodic directions": "x", "Equation/Nonlinearity": "rho",
            "Equation/Exact solution": "2*cos(x - 5*t); 2*sin(x - 5*t)",
            "Time stepping/Stages": 4, "Time stepping/End time": 0.1,
            "Time stepping/Step size": 0.03, "Output/Time interval": 0.025})
        self.assertEqual([round(t, 12) for t, _ in frames(self.output)],
                         [0, 0.025, 0.05, 0.075, 0.1])
        for t, path in frames(self.output):
            grid = read_grid(path)
            for i in range(grid.GetNumberOfPoints()):
                angle = grid.GetPoint(i)[0] - 5 * t
                real, imag, density, phase = (grid.GetPointData().GetArray(name).GetValue(i)
                                              for name in ("real", "imag", "density", "phase"))
                self.assertLess(abs(complex(real - 2 * math.cos(angle),
                                            imag - 2 * math.sin(angle))), 1e-5)
                self.assertAlmostEqual(density, 4, places=4)
                self.assertAlmostEqual(math.sin((phase - angle) / 2), 0, places=5)

    def test_the_star_has_the_papers_energy_keeps_its_mass_and_has_a_frame_per_step(self):
        rows = self.history("nls", {}, FILES / "star.prm")
        deviation = rows[0]["energy"] / (498 - 24.5 / math.pi) - 1
        self.report("energy deviation and mass drift", (deviation, drift(rows, "mass")))
        self.assertLess(abs(deviation), 0.005)
        self.assertLess(drift(rows, "mass"), 1e-11)
        self.assertEqual(rows[-1]["time"], 0.1)
        self.assertEqual([t for t, _ in frames(self.output)], [row["time"] for row in rows])
        density = read_grid(frames(self.output)[0][1]).GetPointData().GetArray("density")
        self.assertAlmostEqual(density.GetRange()[1], 98 / math.pi, places=4)

    def test_an_adaptive_run_shows_its_levels_and_ranks(self):
        self.history("nls", {"Time stepping/End time": 1e-3}, FILES / "star_adaptive.prm", ranks=3)
        data = read_grid(frames(self.output)[-1][1]).GetCellData()
        self.assertEqual(data.GetArray("level").GetRange(), (3, 5))
        self.assertEqual(data.GetArray("rank").GetRange(), (0, 2))

    def test_late_times_stay_distinct_and_steps_are_counted_exactly(self):
        for start, end, step in [(0.3, 1.3, 0.1), (1e6, 1e6 + 1e-3, 1e-4)]:
            rows = self.history("heat", {**LINE, "Time stepping/Start time": start,
                                         "Time stepping/End time": end,
                                         "Time stepping/Step size": step})
            self.assertEqual([row["step"] for row in rows], list(range(11)))
            self.assertEqual(rows[-1]["time"], end)
            self.assertEqual(len({t for t, _ in frames(self.output)}), 11)

    def test_saved_parameters_repeat_the_run_and_earlier_results_are_kept(self):
        first = self.history("nls", {**SQUARE, "Equation/Nonlinearity": "rho/3",
                                     "Time stepping/Nodes": "1/3, 1"})
        result = self.call("nls", self.output / "parameters.prm")
        self.assertIn("earlier-1", result.stderr)
        self.assertEqual(table(self.output / "history.csv"), first)
        self.assertEqual(table(self.output / "earlier-1" / "history.csv"), first)
        self.assertTrue(all(path.exists() for _, path in frames(self.output / "earlier-1")))

    def test_odd_file_names_give_valid_files(self):
        name = "a \"b\" & 'c' <d>"
        self.write(SQUARE).rename(self.directory / f"{name}.prm")
        self.call("heat", f"{name}.prm", "--output", name, ranks=2)
        self.assertEqual(read_grid(frames(self.directory / name)[-1][1]).GetNumberOfCells(), 64)

    def test_a_blow_up_ends_with_1_says_when_and_keeps_the_output(self):
        file = self.write({**LINE, "Equation/Initial value": 1, "Equation/Nonlinearity": "u^2",
                           "Boundary/Dirichlet ids": "none", "Time stepping/End time": 1})
        result = self.call("heat", file, ranks=2, status=1)
        self.assertRegex(result.stderr, r"t = 0\.(49|5)")
        self.assertEqual(result.stderr.count("Error"), 1)
        self.assertEqual(len(frames(self.output)), len(table(self.output / "history.csv")))
        self.assertGreater(len(frames(self.output)), 45)

    def test_progress_is_a_bar_on_a_terminal_and_a_few_lines_in_a_log(self):
        file = self.write({**SQUARE, "Mesh/Global refinements": 5, "Output/Interval": 0,
                           "Time stepping/End time": 5})
        log = self.call("nls", file).stdout
        self.assertIn(log.count(" left\n"), range(5, 11))
        self.assertNotIn("\r", log)

        reader, terminal = pty.openpty()
        self.addCleanup(os.close, reader)
        self.addCleanup(os.close, terminal)
        subprocess.run(command("nls", file, "--output", self.directory / "other"),
                       stdout=terminal, check=True, timeout=600)
        self.assertRegex(os.read(reader, 4096), rb"\r\[#*\.*\] +\d+% .* left")


if __name__ == "__main__":
    unittest.main()
