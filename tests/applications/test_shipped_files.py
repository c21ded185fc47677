"""Every shipped parameter file is valid, and runs for a few steps."""

import re
import unittest

from programs import FILES, ROOT, ProgramTest, assignments, table


class ShippedFiles(ProgramTest):
    def test_each_file_is_valid_and_runs(self):
        files = [*FILES.rglob("*.prm"), *(ROOT / "benchmarks").rglob("*.prm")]
        self.assertGreater(len(files), 12)
        for k, file in enumerate(sorted(files)):
            with self.subTest(file=file.name):
                text = file.read_text()
                program = re.match(r"# Program: lirk-(\S+)", text)[1]
                if file.stem.endswith("-3d"):
                    self.assertEqual(self.call(program, file, "--check").stderr, "")
                    continue
                step = re.search(r"Step size *= *([-+.e0-9]+)\n", text)
                end = 3 * float(step[1]) if step else 1e-4
                short = {"Time stepping/End time": end}
                if program == "nls":
                    short["Ground state/Tolerance"] = 1e-2
                said = self.call(program, file, *assignments(short), "--output", k).stderr
                self.assertEqual(bool(said), "not_a_stable" in file.name, said)
                self.assertEqual(table(self.directory / str(k) / "history.csv")[-1]["time"], end)

    def test_only_the_papers_files_say_how_to_solve(self):
        for file in FILES.rglob("*.prm"):
            says = re.search("Corrections|Stage solver", file.read_text())
            self.assertEqual(bool(says), file.parent.name == "paper", file)


if __name__ == "__main__":
    unittest.main()
