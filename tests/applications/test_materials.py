"""Walls, materials and round bodies, against exact solutions."""

import math
import unittest

from programs import LINE, SQUARE, ProgramTest

FINE = {**LINE, "Mesh/Element degree": 10, "Mesh/Global refinements": 1, "Output/Interval": 0,
        "Time stepping/End time": 1, "Time stepping/Step size": 0.25}

# The squares [0, 1] and [1, 2] times [0, 1], with the sides 1 at x = 0 and 2 at x = 2.
LAYERS = """$MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
4
1 1 "inside"
1 2 "outside"
2 3 "foam"
2 7 "Steel plate"
$EndPhysicalNames
$Nodes
6
1 0 0 0
2 1 0 0
3 2 0 0
4 0 1 0
5 1 1 0
6 2 1 0
$EndNodes
$Elements
4
1 1 2 1 1 1 4
2 1 2 2 2 3 6
3 3 2 3 1 1 2 5 4
4 3 2 7 2 2 3 6 5
$EndElements
"""


def root(function, low, high):
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (low, middle) if function(low) * function(middle) <= 0 else (middle, high)
    return low


class Materials(ProgramTest):
    def layers(self):
        (self.directory / "layers.msh").write_text(LAYERS)
        return {**FINE, "Mesh/Dimension": 2, "Mesh/Geometry": "file", "Mesh/File": "layers.msh",
                "Mesh/Element degree": 7}

    def test_a_slab_that_is_cooled_by_convection_has_the_order_of_collocation(self):
        k = root(lambda k: k * math.tan(k) - 3, 0.1, 1.5)
        self.assert_order("heat", {
            **FINE, "Equation/Exact solution": f"20 + 80*cos({k}*x)*exp(-{k * k}*t)",
            "Boundary/Dirichlet ids": "none", "Boundary/Neumann ids": 1,
            "Boundary/Neumann value": "3*(20 - u)"}, 5)

    def test_stiff_radiation_needs_no_setting(self):
        # The steady wall has 1000 - T = 1e-5 T^4, and the flux starts 10,000 times as large.
        surface = root(lambda t: 1000 - t - 1e-5 * t**4, 0, 1000)
        wall = {**SQUARE, "Equation/Initial value": 1000, "Boundary/Dirichlet ids": 0,
                "Boundary/Dirichlet value": 1000, "Boundary/Neumann ids": 1, "Output/Interval": 0,
                "Boundary/Neumann value": "-1e-5*u^4", "Output/Probes": "1, 0.3",
                "Time stepping/End time": 4}
        for more in ({"Time stepping/Step size": 0.5}, {"Time stepping/Tolerance": 1e-5},
                     {"Time stepping/Step size": 0.5, "Mesh/Cells": "simplices"}):
            rows = self.history("heat", {**wall, **more}, ranks=len(more))
            self.assertAlmostEqual(rows[-1]["probe_1"], surface, delta=1e-5 * 1000)
            self.assertLess(len(rows), 300)

    def test_a_wall_of_two_layers_with_a_contrast_of_1000_has_the_order_of_collocation(self):
        # The slowest mode, whose value and flux are continuous at x = 1.
        ratio = math.sqrt(4 / 1000)
        k = root(lambda k: 1 / math.tan(k) - 1000 * ratio * math.tan(ratio * k), 0.01, 1.5)
        far = f"{math.sin(k) / math.cos(ratio * k)}*cos({ratio * k}*(2 - x))"
        self.assert_order("heat", {
            **self.layers(), "Equation/Diffusion": "if(region == foam, 1, 1000)",
            "Equation/Capacity": 'if(region == "Steel plate", 4, 1)',
            "Equation/Exact solution": f"if(region == 3, sin({k}*x), {far})*exp(-{k * k}*t)",
            "Boundary/Dirichlet ids": "inside", "Boundary/Dirichlet value": "exact",
            "Time stepping/End time": 8, "Time stepping/Step size": 2}, 5)

    def test_sources_and_rates_jump_sharply_between_regions(self):
        # u = 1 + t + max(0, x - 1)^2 is in the space, and only sharp terms leave it there.
        exact = "(1 + t + (x > 1)*(x - 1)^2)"
        settings = {
            **self.layers(), "Mesh/Element degree": 2, "Equation/Exact solution": exact,
            "Equation/Nonlinearity": "if(region == steel_plate, -u, 0)",
            "Equation/Forcing": f"if(foam == region, 1, {exact}^2 - 1)",
            "Boundary/Dirichlet ids": "outside", "Boundary/Dirichlet value": "id + t*(region == 7)",
            "Output/Integrals": "steel = region == 7"}
        for more in ({}, {"Mesh/Mass matrix": "lumped"},
                     {"Mesh/Adaptivity/Interval": 2, "Mesh/Adaptivity/Maximum level": 3}):
            row = self.history("heat", {**settings, **more}, ranks=3)[-1]
            self.assertLess(row["error"], 1e-7, more)
            self.assertAlmostEqual(row["steel"], 1)

    def test_diffusion_may_be_a_tensor_and_depend_on_time(self):
        wave = {**FINE, "Mesh/Dimension": 2, "Mesh/Upper corner": "2*pi", "Mesh/Element degree": 7,
                "Mesh/Global refinements": 2, "Boundary/Periodic directions": "x, y",
                "Time stepping/Stages": 2, "Time stepping/End time": 0.4,
                "Time stepping/Step size": 0.1}
        self.assert_order("heat", {
            **wave, "Equation/Diffusion": "[1, t/2], [t/2, 2]",
            "Equation/Exact solution": "sin(x + y)*exp(-3*t - t^2/2)"}, 3, ranks=(2,))
        self.assert_order("heat", {
            **FINE, "Mesh/Upper corner": "pi", "Equation/Diffusion": "1 + t",
            "Equation/Exact solution": "sin(x)*exp(-t - t^2/2)"}, 5)
        rows = self.history("nls", {
            **FINE, "Mesh/Upper corner": "pi", "Equation/Dispersion": "t", "Equation/Potential": 1,
            "Equation/Exact solution": "sin(x)*cos(t + t^2/2); -sin(x)*sin(t + t^2/2)",
            "Time stepping/Tolerance": 1e-8})
        self.assertLess(rows[-1]["error"], 1e-7)
        self.assertAlmostEqual(rows[-1]["energy"], math.pi, places=6)

    def test_a_tensor_on_slanted_hexahedra_leaves_a_quadratic_exact(self):
        rows = self.history("heat", {
            **FINE, "Mesh/Dimension": 3, "Mesh/Element degree": 3, "Mesh/Geometry": "generator",
            "Mesh/Generator name": "general_cell",
            "Mesh/Generator arguments": "0,0,0; 1,0.2,0; 0.1,1,0.3; 1.3,1.1,0.2; "
                                        "0.2,0,1; 1,0.3,1.2; 0,1,1; 1.2,1.4,1.1 : false",
            "Equation/Diffusion": "[2, 0.5, 0.25], [0.5, 1, 0], [0.25, 0, 3]",
            "Equation/Capacity": 2, "Boundary/Dirichlet value": "exact",
            "Equation/Exact solution": "x*y + 4*x*z + z^2 + 4.5*t"})
        self.assertLess(rows[-1]["error"], 1e-8)

    def test_a_sphere_has_the_order_of_collocation(self):
        # No condition is given, so the surface is cold and the centre is free.
        sphere = {key: value for key, value in FINE.items()
                  if key not in ("Mesh/Dimension", "Mesh/Geometry")}
        sphere.update({"Mesh/Coordinates": "spherical", "Mesh/Upper corner": "pi",
                       "Equation/Exact solution": "if(x > 0, sin(x)/x, 1)*exp(-t)"})
        self.assert_order("heat", sphere, 5)
        row = self.history("heat", {**sphere, "Output/Integrals": "heat = u"})[0]
        self.assertAlmostEqual(row["heat"], 4 * math.pi**2, places=8)
        self.assertAlmostEqual(row["l2_norm"]**2, 2 * math.pi**2, places=8)

    def test_every_term_of_a_cylinder_has_its_weight(self):
        exact = "(t + r*x + (y + z)/2)"
        settings = {
            **FINE, "Mesh/Dimension": 2, "Mesh/Element degree": 2,
            "Mesh/Coordinates": "cylindrical", "Equation/Exact solution": exact,
            "Equation/Nonlinearity": "-u",
            "Equation/Forcing": f"{exact}^2 - 3", "Time stepping/Corrections": "converged",
            "Boundary/Neumann ids": "1, 3", "Boundary/Dirichlet value": "exact"}
        for flux in ("if(id == 1, 2, 1)", f"if(id == 1, 2, 1) + {exact}^2 - u^2"):
            rows = self.history("heat", {**settings, "Boundary/Neumann value": flux}, ranks=2)
            self.assertLess(rows[-1]["error"], 1e-8)
        # A generated mesh has one id for the axis and the walls.
        rows = self.history("nls", {
            **FINE, "Mesh/Dimension": 2, "Mesh/Coordinates": "cylindrical",
            "Mesh/Geometry": "generator", "Mesh/Generator name": "hyper_rectangle",
            "Mesh/Generator arguments": "0, -6 : 6, 6 : false", "Mesh/Global refinements": 2,
            "Mesh/Element degree": 8, "Equation/Dispersion": 0.5,
            "Equation/Potential": "(x^2 + y^2)/2",
            "Ground state/Mass": 1, "Ground state/Tolerance": 1e-6, "Time stepping/End time": 0})
        self.assertAlmostEqual(rows[0]["energy"], 1.5, places=5)

    def test_what_has_no_meaning_is_refused_with_the_reason(self):
        round_body = {"Mesh/Coordinates": "cylindrical"}
        for settings, cause in [
                ({**self.layers(), "Equation/Diffusion": "region == copper"}, "3 'foam' and 7"),
                ({"Equation/Diffusion": "[1, 0], [0]"}, "no tensor in 2D"),
                ({"Equation/Diffusion": "[1, 2], [2, 1]"}, "negative eigenvalue -1"),
                ({"Mesh/Coordinates": "spherical"}, "set Mesh/Dimension"),
                ({**round_body, "Mesh/Lower corner": -1}, "reaches x = -1"),
                ({**round_body, "Boundary/Periodic directions": "x"}, "cannot be periodic"),
                ({**round_body, "Mesh/Mass matrix": "lumped"}, "no mass")]:
            said = self.call("heat", self.write({**SQUARE, **settings}), status=2).stderr
            self.assertIn(cause, said)
        self.assertIn("no region 2", self.call(
            "heat", self.write({**SQUARE, "Equation/Forcing": "region == 2"}), "--check").stderr)

    def test_a_constant_called_region_keeps_its_meaning(self):
        rows = self.history("heat", {
            **LINE, "Equation/Constants": "region = 2", "Equation/Forcing": "region",
            "Boundary/Dirichlet ids": "none", "Equation/Exact solution": "2*t"})
        self.assertLess(rows[-1]["error"], 1e-12)


if __name__ == "__main__":
    unittest.main()
