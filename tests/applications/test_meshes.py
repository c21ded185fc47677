"""Runs on mesh files as Gmsh, meshio and VTK write them."""

import math
import unittest

import meshio

from mesh_forms import all_forms, gmsh
from programs import ROOT, SQUARE, ProgramTest, frames, table

SCRIPTS = ROOT / "tests" / "data" / "meshes"
# The first zero of the Bessel function J_0, and the series of J_0(j r).
J = 2.404825557695773
BESSEL = " + ".join(f"({(-J * J / 4) ** k / math.factorial(k) ** 2!r})*(x^2 + y^2)^{k}"
                    for k in range(13))


class Meshes(ProgramTest):
    def solve(self, path, settings, ranks=1):
        """The rows of history.csv. The dimension is left to the file, and no warning is allowed."""
        file = self.write({"Mesh/Geometry": "file", "Mesh/File": path, "Output/Interval": 0,
                           "Mesh/Global refinements": 0, "Time stepping/Step size": 0.01,
                           "Time stepping/End time": 0.01, **settings})
        output = self.directory / f"output-{len(list(self.directory.iterdir()))}"
        self.assertEqual(self.call("heat", file, "--output", output, ranks=ranks).stderr, "")
        return table(output / "history.csv")

    def test_one_mesh_in_every_form_gives_the_same_decay_of_a_mode(self):
        errors = []
        for path in all_forms(SCRIPTS / "strip.geo", self.directory):
            with self.subTest(path.name):
                has_names = path.suffix in (".inp", ".unv") or any(
                    word in path.name for word in ("41", "40", "named"))
                # The mode is right only with a value on the left, a flux on the right, and
                # neither on the top and the bottom.
                errors.append(self.solve(path, {
                    "Equation/Exact solution": "exp(-t)*sin(x)", "Mesh/Global refinements": 2,
                    "Boundary/Dirichlet ids": "left" if has_names else 11,
                    "Boundary/Neumann ids": "right" if has_names else 12,
                    "Boundary/Neumann value": "exp(-t)*cos(2)", "Time stepping/Step size": 0.05,
                    "Time stepping/End time": 0.2})[-1]["error"])
                self.assertLess(errors[-1], 1e-4)
                self.assertAlmostEqual(errors[-1] / errors[0], 1, places=6)
        self.report("forms, and their error", (len(errors), max(errors)))

    def test_a_disc_of_second_order_converges_at_third_order(self):
        for recombined in (0, 1):
            errors = []
            for n, refinements in [(4, 0), (8, 0), (8, 1)]:
                path = gmsh(SCRIPTS / "disc.geo", self.directory / "disc.msh", "-order", 2,
                            "-setnumber", "n", n, "-setnumber", "recombined", recombined)
                errors.append(self.solve(path, {
                    "Equation/Exact solution": f"exp(-{J * J!r}*t)*({BESSEL})",
                    "Time stepping/End time": 0.05, "Time stepping/Stages": 3,
                    "Mesh/Global refinements": refinements}, ranks=1 + refinements)[-1]["error"])
            orders = [math.log2(coarse / fine) for coarse, fine in zip(errors, errors[1:])]
            self.report("orders from a finer file, and from refinement", orders)
            self.assertGreater(orders[0], 2.9)
            # Refinement keeps the file's parabolas, whose own error begins to show.
            self.assertGreater(orders[1], 2.7)

    def test_curved_cells_of_every_format_enclose_the_volume_of_their_parabolas(self):
        volume = 2 + 8 / 3 * (math.sqrt(2) - 1)
        for dim, recombined, incomplete, suffixes in [
                (2, 0, 0, "unv mesh"), (2, 1, 1, "inp unv"), (3, 0, 0, "inp unv mesh vtk e"),
                (3, 1, 0, "inp vtk vtu e"), (3, 1, 1, "msh inp unv vtk")]:
            script = self.directory / "disc.geo"
            script.write_text(f"dim = {dim}; recombined = {recombined}; Mesh.ElementOrder = 2; "
                              f"Mesh.SecondOrderIncomplete = {incomplete};\n"
                              + (SCRIPTS / "disc.geo").read_text())
            for suffix in suffixes.split():
                with self.subTest(dim=dim, recombined=recombined, format=suffix):
                    path = self.directory / f"disc.{suffix}"
                    if suffix in ("vtu", "e"):
                        mesh = meshio.read(self.directory / "disc.vtk")
                        meshio.write(path, meshio.Mesh(mesh.points, mesh.cells))
                    else:
                        gmsh(script, path)
                    rows = self.solve(path, {"Equation/Initial value": 1,
                                             "Boundary/Dirichlet ids": "none"})
                    self.assertAlmostEqual(rows[0]["l2_norm"] ** 2, volume, places=7)

    def test_the_default_refinement_of_a_file_is_announced(self):
        file = self.write({"Mesh/Geometry": "file", "Mesh/File": SCRIPTS / "interval.msh"})
        result = self.call("heat", file, "--check")
        self.assertRegex(result.stderr, "Global refinements.* each cell of the mesh file into 32;")
        self.assertIn("1D, 192 cells", result.stdout)

    def test_a_frame_is_a_mesh_and_one_of_its_pieces_gets_a_warning(self):
        self.history("heat", {**SQUARE, "Mesh/Element degree": 3}, ranks=2)
        record = frames(self.output)[0][1]
        rows = self.solve(record, {"Equation/Exact solution": "x*y + 1",
                                   "Boundary/Dirichlet value": "x*y + 1 + x*(1 - x)*y*(1 - y)"})
        self.assertAlmostEqual(rows[-1]["l2_norm"] ** 2, 29 / 18, places=9)
        self.assertLess(rows[-1]["error"], 1e-9)
        file = self.write({"Mesh/Geometry": "file", "Mesh/File": record.with_suffix(".1.vtu"),
                           "Mesh/Global refinements": 0})
        self.assertIn("one piece of a partitioned mesh", self.call("heat", file, "--check").stderr)


if __name__ == "__main__":
    unittest.main()
