"""Adaptive start-up finds initial data that lie between the nodes of the coarse mesh."""

import math
import unittest

from programs import ProgramTest

START = {"Mesh/Geometry": "box", "Mesh/Lower corner": 0, "Mesh/Upper corner": 1,
         "Mesh/Global refinements": 2, "Mesh/Adaptivity/Maximum level": 8,
         "Time stepping/Step size": 1e-8, "Time stepping/End time": 1e-8}


class Seeds(ProgramTest):
    def test_a_seed_of_a_few_finest_cells_starts_with_its_mass(self):
        width = 1 / 128
        for dim, cycles, ranks in ((1, 6, 1), (2, 1, 2), (2, 6, 1)):
            square = " + ".join(["(x - 0.31)^2", "(y - 0.57)^2"][:dim])
            first = self.history("nls", {
                **START, "Mesh/Dimension": dim, "Mesh/Adaptivity/Initial cycles": cycles,
                "Equation/Initial value": f"exp(-({square}) / {width}^2)"}, ranks=ranks)[0]
            ratio = first["mass"] / (width * math.sqrt(math.pi / 2)) ** dim
            self.report("mass over the exact one, and unknowns", (ratio, first["dofs"]))
            self.assertAlmostEqual(ratio, 1, delta=0.02)
            self.assertLess(first["dofs"], 3000)


if __name__ == "__main__":
    unittest.main()
