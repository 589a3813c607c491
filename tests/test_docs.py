"""Every example in the docs runs, page by page, in an empty folder.

A `python` block runs. A `sh` block runs each line that begins with `simsched`. A block of any kind whose fence also
gives a file name, as in "```csv shop.csv", is written to that file first.
"""

import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*) ?(\S*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, cli):
    text = page.read_text(encoding="utf-8")
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    namespace = {"__name__": "example"}
    for kind, file, body in BLOCK.findall(text):
        if file:
            Path(file).write_text(body, encoding="utf-8")
        elif kind == "python":
            exec(compile(body, page.name, "exec"), namespace)
        elif kind == "sh":
            for line in body.replace("\\\n", " ").splitlines():
                if line.startswith("simsched "):
                    outcome = cli(*map(Word, shlex.split(line, comments=True)[1:]))
                    assert outcome.code == 0, (line, outcome.err)


class Word:
    """An argument that stays whole."""

    def __init__(self, text):
        self.text = text

    def __str__(self):
        return self.text
