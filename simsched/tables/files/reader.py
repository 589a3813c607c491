"""Reading a table from CSV, TSV, Excel or Parquet, wherever its header is and whatever separates its cells."""

import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from simsched.core.errors import SimschedError, warn
from simsched.tables.headings import MAX_COLUMNS, Aliases, match_headings, name_columns, plain_heading, tidy
from simsched.tables.numbers import may_group_thousands, parse_number
from simsched.tables.roles import with_roles
from simsched.tables.table import TEXT, Table, require_columns, require_size
from simsched.tables.writing import unguarded

from .parquet import parquet_headings, read_parquet
from .sheets import Sheet, open_sheets
from .text import is_parquet
from .workbook import Faulty, Row, Typed

_CHUNK_ROWS = 5_000
_UNIT = re.compile(r"(s|sec|min|minutes|h|hrs?|hours|d|days|km|m|mi|kg|t|pcs|deg|°|%|km/h|mph)(/(pc|piece|unit))?")
# What a spreadsheet leaves in a CSV file for a broken formula. #N/A is not here, since it also stands for no number.
_ERRORS = ("#REF!", "#DIV/0!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#BEZUG!", "#WERT!")


class Header(NamedTuple):
    """A row that may be a table's header, and how well it fits."""

    position: int
    cells: list[str]
    required: int = 0  # how many of the required roles it has
    expected: int = 0  # how many of the expected headings
    roles: int = 0  # how many roles of any kind
    words: int = 0  # how many cells that are neither empty nor numbers

    @property
    def fit(self) -> tuple[int, ...]:
        # A single known word is as likely to be a cell or a title, so then the row with the most words is the header.
        known = self.required > 1 or self.expected > 0 or self.roles > 1
        return known * self.required, self.expected, known * self.roles, self.words


def read_table(
    path: Path,
    required: Sequence[str],
    aliases: Aliases,
    expected: Sequence[str] = (),
    sheet: str = "",
    most_rows: int | None = None,
) -> Table:
    """Reads the table in a file, with each known column under its role.

    Args:
        path: The file.
        required: The roles that the table must have. `NotThisTable` is raised if it lacks one.
        aliases: The headings for every role, required or not.
        expected: Further headings, by which the header can be told from the lines above it.
        sheet: The sheet of a workbook. Without it, the sheet that fits best is read.
        most_rows: To read only the first rows of a text file or a workbook.
    """
    if is_parquet(path):
        return with_roles(read_parquet(path, tuple(required), aliases), required, aliases)
    with open_sheets(path, sheet) as sheets:
        headers = [best_header(one.top, required, aliases, expected) for one in sheets]
        full = (len(required), max(header.expected for header in headers))
        fitting = [pair for pair in zip(sheets, headers) if (pair[1].required, pair[1].expected) == full]
        fitting = [pair for pair in fitting if not pair[0].hidden] or fitting
        if required and len(titles := [one.title for one, _ in fitting if one.title]) > 1:
            raise SimschedError(f"sheets {titles[0]!r} and {titles[1]!r} both hold such a table. Keep one.")
        best, header = max(fitting or zip(sheets, headers), key=lambda pair: (*pair[1].fit, pair[0].evenness))
        require_columns(list(map(tidy, header.cells[:MAX_COLUMNS])), required, aliases)
        return _table(best, header, aliases, required, most_rows)


def top_rows(path: Path) -> dict[str, list[list[str]]]:
    """Returns, by the title of each sheet, the rows that could be its header.

    A text file has one empty title, and its lines come once for each separator that they could have.
    """
    if is_parquet(path):
        return {"": [parquet_headings(path)]}
    rows: dict[str, list[list[str]]] = {}
    with open_sheets(path) as sheets:
        for sheet in sheets:
            rows.setdefault(sheet.title, []).extend(sheet.top)
    return rows


def best_header(
    rows: Sequence[list[str]], required: Sequence[str], aliases: Aliases, expected: Sequence[str] = ()
) -> Header:
    """Returns the row that is most likely to be the header. Of rows that fit equally well, that is the first."""
    headers = []
    for position, cells in enumerate(rows):
        words = [cell for cell in cells[:MAX_COLUMNS] if cell.strip() and parse_number(cell.replace(",", ".")) is None]
        roles = match_headings(words, aliases).keys()
        hints = set(map(plain_heading, words)) & set(map(plain_heading, expected))
        headers.append(Header(position, cells, len(roles & set(required)), len(hints), len(roles), len(words)))
    if required and (complete := [header for header in headers if header.required == len(required)]):
        return max(complete, key=lambda header: (header.expected, header.roles))
    return max(headers, key=lambda header: header.fit, default=Header(0, []))


def _table(sheet: Sheet, header: Header, aliases: Aliases, required: Sequence[str], most_rows: int | None) -> Table:
    headings, rows = list(header.cells), sheet.rows_after(header.position + 1)
    if typed := not sheet.separator:
        rows = ((line, cells + [""] * (len(header.cells) - len(cells))) for line, cells in rows)
    while headings and not headings[-1].strip():
        headings.pop()
    names, rows = _with_row_of_units(list(map(tidy, headings)), rows)
    kept = name_columns(names, aliases, required)
    needed = 1 + max((position for position, name in kept.items() if name in required), default=0)
    chunks: dict[int, list[np.ndarray]] = {position: [] for position in kept}
    lines: list[np.ndarray] = []
    as_text: set[str] = set()
    faults: dict[str, str] = {}
    filled = itertools.islice(_without_total(_filled_rows(rows, headings, needed)), most_rows)
    while chunk := list(itertools.islice(filled, _CHUNK_ROWS)):
        lines.append(np.array([line for line, _ in chunk]))
        require_size(sum(map(len, lines)), len(kept))
        for position, cells in enumerate(zip(*(cells for _, cells in chunk))):
            if position in kept:
                chunks[position].append(trimmed(cells))
                if typed:
                    as_text.update(c for c in cells if not isinstance(c, Typed) and may_group_thousands(c))
                if fault := _first_fault(cells, lines[-1], typed):
                    faults.setdefault(names[position], fault)
    columns = {name: np.concatenate([trimmed(()), *chunks.pop(position)]) for position, name in kept.items()}
    headed = {name: names[position] for position, name in kept.items()}
    numbers = np.concatenate([np.zeros(0, int), *lines])
    table = Table(columns, numbers, sheet.usual_mark, headed, sheet.title, typed, frozenset(as_text))
    table = with_roles(table, required, aliases)
    _report_faults(table, faults, aliases)
    return table


def _with_row_of_units(headings: list[str], rows: Iterator[Row]) -> tuple[list[str], Iterator[Row]]:
    """Puts the units in a row below the header into the headings, as in `duration (min)`."""
    if (first := next(rows, None)) is None:
        return headings, rows
    line, cells = first
    units = [cell.strip(" ()[]") for cell in cells]
    known = [unit for unit in units if unit not in ("", "-")]
    # Every row of data has a name or a number in it, so a row with only units and gaps cannot be one.
    if (
        len(units) != len(headings)
        or not any(units)
        or len(known) == len(units)
        or not all(map(_UNIT.fullmatch, known))
    ):
        return headings, itertools.chain([first], rows)
    warn(f"line {line} is read as the units of the columns.")
    return [f"{name} ({unit})" if name and unit in known else name for name, unit in zip(headings, units)], rows


def _first_fault(cells: Sequence[str], lines: np.ndarray, typed: bool) -> str:
    if typed:
        return next((cell.complaint for cell in cells if isinstance(cell, Faulty)), "")
    if "#" not in "".join(cells) or not (rows := [row for row, cell in enumerate(cells) if cell in _ERRORS]):
        return ""
    return f"line {lines[rows[0]]} holds the spreadsheet error {cells[rows[0]]}. Correct it, or empty the cell."


def _report_faults(table: Table, faults: dict[str, str], aliases: Aliases) -> None:
    """A faulty cell is an error in a column that has a role, and gets a note in any other."""
    for name, heading in table.headings.items():
        if heading in faults and name in aliases:
            raise SimschedError(f"in column {heading}, {faults[heading]}")
        if heading in faults:
            warn(f"in column {heading}, {faults[heading]}")


def _filled_rows(rows: Iterable[Row], headings: list[str], needed: int) -> Iterator[Row]:
    """Yields the rows of data, each as wide as the header. Every row must have at least `needed` cells."""
    width = len(headings)
    short_lines = 0
    last_short = None
    for line, cells in rows:
        if len(cells) == width and cells and cells[0][:1].isalnum() and cells != headings:  # nearly every row
            last_short = None
            yield line, cells
            continue
        blank = not "".join(cells).strip(" \t\u00a0\x1a") and not any(isinstance(cell, Faulty) for cell in cells)
        if blank or cells[:width] == headings or cells == ["```"]:  # the last closes a table copied from Markdown
            continue
        if len(cells) > width and "".join(cells[width:]).strip():
            raise SimschedError(
                f"line {line} has {len(cells)} cells, but the header has {width}. "
                "Put quotes round any cell that holds the separator."
            )
        last_short = (line, len(cells)) if len(cells) < width else None
        if last_short:
            # Some programs leave out empty cells at the end of a row, but never a required one.
            short_lines += 1
            if len(cells) < needed:
                raise _cut_short(line, len(cells), width)
            cells = cells + [""] * (width - len(cells))
        yield line, cells
    if last_short and short_lines == 1:
        raise _cut_short(*last_short, width)


def _without_total(rows: Iterator[Row]) -> Iterator[Row]:
    if (last := next(rows, None)) is None:
        return
    for row in rows:
        yield last
        last = row
    if last[1][0].strip(" :").casefold() in ("total", "totals", "grand total", "summe", "gesamt"):
        warn(f"the table's last row, on line {last[0]}, is taken for its totals and passed over.")
    else:
        yield last


def _cut_short(line: int, cells: int, width: int) -> SimschedError:
    return SimschedError(
        f"line {line} has {cells} of the header's {width} cells, so the file may be cut short. "
        "Complete the row or remove it."
    )


def trimmed(cells: Sequence[str]) -> np.ndarray:
    """Returns the cells as an array, without outer spaces or guarding apostrophes."""
    if not "".join(cells).isascii():  # macOS stores an accent apart from its letter
        cells = [unicodedata.normalize("NFC", cell) for cell in cells]
    column = np.strings.strip(np.array(cells, TEXT))
    for row in np.flatnonzero(np.strings.startswith(column, "'")):
        column[row] = unguarded(column[row])
    return column
