"""XMDS2 (Dennis, Hope and Johnsson, 2013) for the condensate of problems/trap-3d.prm."""

import re
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy

Array = Any

SCRIPT = """<?xml version="1.0" encoding="UTF-8"?>
<simulation xmds-version="2">
  <name>trap</name>
  <features>
    <auto_vectorise/> <fftw plan="patient"/> <precision>{precision}</precision>
    <globals><![CDATA[
      #include <chrono>
      std::chrono::steady_clock::time_point started;
    ]]></globals>
  </features>
  <geometry>
    <propagation_dimension>t</propagation_dimension>
    <transverse_dimensions>{dimensions}</transverse_dimensions>
  </geometry>
  <vector name="trap" type="real">
    <components>V</components>
    <initialisation><![CDATA[V = (x*x + 1.5*y*y + 2*z*z)/2;]]></initialisation>
  </vector>
  <vector name="wave" type="complex">
    <components>u</components>
    <initialisation><![CDATA[
      u = pow(M_PI, -0.75)*exp(-((x - 1)*(x - 1) + y*y + z*z)/2);
    ]]></initialisation>
  </vector>
  <sequence>
    <filter><![CDATA[started = std::chrono::steady_clock::now();]]></filter>
    <integrate algorithm="RK4" interval="2" steps="{steps}">
      <operators>
        <integration_vectors>wave</integration_vectors>
        <dependencies>trap</dependencies>
        <operator kind="ip" constant="yes">
          <operator_names>T</operator_names>
          <![CDATA[T = -i*real(kx*kx + ky*ky + kz*kz)/real(2);]]>
        </operator>
        <![CDATA[du_dt = T[u] - i*(V + 30*mod2(u))*u;]]>
      </operators>
    </integrate>
    <filter><![CDATA[
      const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - started;
      printf("seconds %f\\n", taken.count());
    ]]></filter>
    <filter>
      <dependencies basis="x y z">wave</dependencies>
      <![CDATA[
        static FILE *const file = fopen("u", "wb");
        fwrite(&u, sizeof(u), 1, file);
      ]]>
    </filter>
  </sequence>
  <output format="hdf5"/>
</simulation>
"""


@dataclass(frozen=True)
class Run:
    """Runge-Kutta of order 4 in the interaction picture. Its other methods were slower here."""

    side: float
    points: tuple[int, int, int]
    steps: int
    single: bool = False
    name = "XMDS2"

    def script(self) -> str:
        return SCRIPT.format(
            precision="single" if self.single else "double", steps=self.steps,
            dimensions="".join(f'<dimension name="{name}" lattice="{n}" '
                               f'domain="({-self.side / 2}, {self.side / 2})"/>'
                               for name, n in zip("xyz", self.points)))

    def best_of(self, repeats: int) -> tuple[Array, float]:
        """The solution, and the seconds of the integration alone once FFTW has its plans."""
        with tempfile.TemporaryDirectory() as directory:
            def call(*command: str) -> str:
                return subprocess.run(command, cwd=directory, check=True, text=True,
                                      stdout=subprocess.PIPE).stdout

            Path(directory, "trap.xmds").write_text(self.script())
            call("xmds2", "trap.xmds")
            times = [float(re.findall(r"seconds (\S+)", call("./trap"))[0])
                     for _ in range(repeats + 1)]
            number = numpy.complex64 if self.single else numpy.complex128
            return numpy.fromfile(Path(directory, "u"), number).reshape(self.points), min(times)
