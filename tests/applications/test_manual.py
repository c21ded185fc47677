"""The manual agrees with the code that it quotes, and its links lead somewhere."""

import re
import unittest

from programs import ROOT


def squeezed(text):
    return " ".join(text.split())


class Manual(unittest.TestCase):
    def test_the_code_of_the_guide_and_the_readme_is_from_the_examples(self):
        examples = squeezed("".join(path.read_text() for pattern in ("*.cc", "CMakeLists.txt")
                                    for path in ROOT.glob(f"examples/*/{pattern}")))
        for page in ("docs/guide.md", "docs/equations.md", "README.md"):
            blocks = re.findall(r"```(?:cpp|cmake)\n(.*?)```", (ROOT / page).read_text(), re.S)
            self.assertTrue(blocks)
            for block in blocks:
                self.assertIn(squeezed(block), examples)

    def test_links_lead_to_files_and_headings(self):
        for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
            for target, anchor in re.findall(r"\]\(([^)#: ]*)#?([^): ]*)\)", page.read_text()):
                path = page.parent / (target or page.name)
                self.assertTrue(path.exists(), f"{page.name}: {target}")
                if anchor:
                    self.assertRegex(path.read_text().lower().replace("-", " "),
                                     f"(?m)^#+ {anchor.replace('-', ' ')}$")


if __name__ == "__main__":
    unittest.main()
