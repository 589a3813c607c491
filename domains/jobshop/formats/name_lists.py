"""Columns whose cells list machines or operators, any one of which will do."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from simsched.core.errors import listing, quoted, warn
from simsched.data.calendars import names_in
from simsched.tables.names import name_key, one_spelling
from simsched.tables.table import TEXT, Table

NOTHING = frozenset({"", "-", "--", "\u2013", "\u2014", "none", "n/a"})
_BAR = re.compile(r"\s*[|\n]\s*")  # nobody puts these inside a name
_EITHER = re.compile(r"\s*(?:[/|\n]|\bor\b)\s*", re.IGNORECASE)
_BOTH = re.compile(r"\s*(?:[+&]|\band\b)\s*", re.IGNORECASE)


def name_lists(table: Table, column: str, taken: Sequence[str] = ()) -> tuple[list[tuple[str, ...]], tuple[str, ...]]:
    """Returns the names on each row, each in one spelling, and then all the names.

    A name that is `taken`, as by a machine, gets the column's name in front of it.
    """
    if column not in table:
        return [()] * len(table), ()
    cells = table.columns[column].tolist()
    if "#N/A" in cells:
        raise table.error(cells.index("#N/A"), column, "is a spreadsheet's error. Correct it, or write - for none.")
    parted = _parted(table, column, cells)
    every = [name for cell in cells for name in parted[cell]]
    names = Table({column: np.array(every, TEXT)}, np.zeros(len(every)), ".", table.headings)
    spelt, others = dict(zip(every, one_spelling(names, column).tolist())), set(map(name_key, taken))
    if clashes := [name for name in dict.fromkeys(spelt.values()) if name_key(name) in others]:
        warn(f"{listing(clashes)} is also a machine, so the {column} is called {quoted(f'{column} {clashes[0]}')}.")
        spelt = {name: f"{column} {usual}" if usual in clashes else usual for name, usual in spelt.items()}
    lists = {cell: tuple(dict.fromkeys(spelt[name] for name in found)) for cell, found in parted.items()}
    _note_commas(column, lists)
    return [lists[cell] for cell in cells], tuple(dict.fromkeys(spelt.values()))


def _parted(table: Table, column: str, cells: list[str]) -> dict[str, list[str]]:
    """Returns each cell's names. `Cut/Weld` may be one name, so it is split only if a part is a name elsewhere."""
    parted = {cell: [n for n in _listed(cell) if n.casefold() not in NOTHING] for cell in dict.fromkeys(cells)}
    known = {name_key(name) for names in parted.values() for name in names}

    def parts(name: str, marks: re.Pattern[str]) -> list[str]:
        found = list(filter(None, marks.split(name)))
        return found if len(found) > 1 and known & set(map(name_key, found)) else []

    for cell, names in parted.items():
        if cell.endswith(";") or not any(_EITHER.search(name) or _BOTH.search(name) for name in names):
            continue
        if any(parts(name, _BOTH) for name in names):
            remedy = "If any one of them will do, separate them by ';'. If it is one name, end it with ';'."
            raise table.error(cells.index(cell), column, f"asks for several at once, but a step has one. {remedy}")
        parted[cell] = [part for name in names for part in parts(name, _EITHER) or [name]]
        if parted[cell] != names:
            warn(f"the {column} {quoted(cell)} is read as any one of a list. If it is one name, end it with ';'.")
        elif any(re.search(r"\+|\bor\b", name) for name in names):
            warn(
                f"the {column} {quoted(cell)} is read as one name. If any one of a list will do, separate them by ';'."
            )
    return parted


def _listed(cell: str) -> list[str]:
    if cell.startswith("[") and cell.endswith("]"):  # a list as a program prints it: [2 3] or ['Saw', 'Mill']
        inner = cell[1:-1]
        return [name.strip("'\"") for name in (inner.split() if inner.replace(" ", "").isdigit() else names_in(inner))]
    return names_in(cell) if cell.endswith(";") else [part for name in names_in(cell) for part in _BAR.split(name)]


def _note_commas(column: str, lists: Mapping[str, tuple[str, ...]]) -> None:
    """Notes a list whose names occur nowhere else, since it may be one name, such as `Saw, large`."""
    uses = Counter(name for found in lists.values() for name in found)
    for cell, found in lists.items():
        if len(found) > 1 and "," in cell and not set(cell) & set(";[") and all(uses[name] == 1 for name in found):
            warn(f"the {column} {quoted(cell)} is read as any one of a list. If it is one name, end it with ';'.")
            return
