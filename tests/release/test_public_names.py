import importlib
import re
from pathlib import Path

import simsched
from simsched.cli.main import app

PAGE = (Path(__file__).parents[2] / "docs" / "api.md").read_text(encoding="utf-8")


def first_cells(heading):
    section = PAGE.partition(f"## {heading}\n")[2].partition("\n## ")[0]
    return {name for cell in re.findall(r"^\|([^|]*)\|", section, re.MULTILINE) for name in re.findall(r"`(\w+)", cell)}


def test_the_page_lists_just_the_public_functions_and_commands():
    assert first_cells("Functions") == set(simsched.__all__)
    assert all(getattr(simsched, name) for name in simsched.__all__)
    assert first_cells("Commands") == {command.name for command in app.registered_commands}


def test_every_listed_class_is_where_the_page_says():
    rows = re.findall(r"^\| `(simsched\.[\w.]+)` \|(.*)\|", PAGE, re.MULTILINE)
    assert rows
    for module, names in rows:
        assert all(hasattr(importlib.import_module(module), name) for name in re.findall(r"`(\w+)`", names))
