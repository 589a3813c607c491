"""Reading a table from CSV, TSV, Excel or Parquet, wherever its header is and whatever separates its cells."""

import itertools
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from simsched.core.errors import SimschedError, warn
from simsched.tables.headings import MAX_COLUMNS, Aliases, match_headings, name_columns, plain_heading, tidy
from simsched.tables.numbers import may_group_thousands
from simsched.tables.table import TEXT, Table, require_columns, require_size
from simsched.tables.writing import unguarded

from .parquet import parquet_headings, read_parquet
from .sheets import Row, Sheet, Typed, open_sheets
from .text import is_parquet

_CHUNK_ROWS = 5_000


class _Header(NamedTuple):
    position: int
    cells: list[str]
    matched: int
    hinted: int = 0


def read_table(
    path: Path, required: Sequence[str], aliases: Aliases, expected: Sequence[str] = (), sheet: str = ""
) -> Table:
    """`expected` are further headings by which the header can be told from the lines above it."""
    if is_parquet(path):
        return read_parquet(path, tuple(required), aliases)
    with open_sheets(path, sheet) as sheets:
        headers = [_best_header(one.top, required, aliases, expected) for one in sheets]
        full = (len(required), max(header.hinted for header in headers))
        fitting = [one.title for one, header in zip(sheets, headers) if one.title and header[2:] == full]
        if len(fitting) > 1:
            raise SimschedError(f"sheets {fitting[0]!r} and {fitting[1]!r} both hold such a table. Keep one.")
        best, header = max(zip(sheets, headers), key=lambda pair: (*pair[1][2:], len(pair[1].cells)))
        require_columns(header.cells[:MAX_COLUMNS], required, aliases)
        return _table(best, header, aliases, required)


def top_rows(path: Path) -> dict[str, list[list[str]]]:
    """By the title of each sheet, the rows that could be its header. A text file's are parted in every usual way."""
    if is_parquet(path):
        return {"": [parquet_headings(path)]}
    rows: dict[str, list[list[str]]] = {}
    with open_sheets(path) as sheets:
        for sheet in sheets:
            rows.setdefault(sheet.title, []).extend(sheet.top)
    return rows


def _best_header(
    rows: Sequence[list[str]], required: Sequence[str], aliases: Aliases, expected: Sequence[str]
) -> _Header:
    headers = [
        _Header(
            position,
            cells,
            len(match_headings(cells[:MAX_COLUMNS], aliases).keys() & set(required)),
            len(set(map(plain_heading, cells[:MAX_COLUMNS])) & set(map(plain_heading, expected))),
        )
        for position, cells in enumerate(rows)
    ]
    best = max(headers, key=lambda header: header[2:], default=_Header(0, [], 0))
    # With nothing to go by, the widest row is the likeliest header to show in the error.
    return best if any(best[2:]) else max(headers, key=lambda header: sum(map(bool, header.cells)), default=best)


def _table(sheet: Sheet, header: _Header, aliases: Aliases, required: Sequence[str]) -> Table:
    headings, rows = list(header.cells), sheet.rows_after(header.position + 1)
    if typed := not sheet.separator:
        rows = ((line, cells + [""] * (len(header.cells) - len(cells))) for line, cells in rows)
    while headings and not headings[-1].strip():
        headings.pop()
    names = list(map(tidy, headings))
    kept = name_columns(names, aliases)
    needed = 1 + max((position for position, name in kept.items() if name in required), default=0)
    chunks: dict[int, list[np.ndarray]] = {position: [] for position in kept}
    lines: list[np.ndarray] = []
    as_text: set[str] = set()
    filled = _without_total(_filled_rows(rows, headings, needed))
    while chunk := list(itertools.islice(filled, _CHUNK_ROWS)):
        lines.append(np.array([line for line, _ in chunk]))
        require_size(sum(map(len, lines)), len(kept))
        for position, cells in enumerate(zip(*(cells for _, cells in chunk))):
            if position in kept:
                chunks[position].append(trimmed(cells))
                if typed:
                    as_text.update(c for c in cells if not isinstance(c, Typed) and may_group_thousands(c))
    nothing = trimmed(())
    columns = {name: np.concatenate([nothing, *chunks.pop(position)]) for position, name in kept.items()}
    headed = {name: names[position] for position, name in kept.items()}
    numbers = np.concatenate([np.zeros(0, int), *lines])
    return Table(columns, numbers, sheet.usual_mark, headed, sheet.title, typed, frozenset(as_text))


def _filled_rows(rows: Iterable[Row], headings: list[str], needed: int) -> Iterator[Row]:
    width = len(headings)
    short_lines = 0
    last_short = None
    for line, cells in rows:
        if not "".join(cells).strip(" \t\u00a0\x1a") or cells[:width] == headings:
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
    if last[1][0].strip(" :").casefold() in ("total", "totals", "grand total"):
        warn(f"the table's last row, on line {last[0]}, is taken for its totals and passed over.")
    else:
        yield last


def _cut_short(line: int, cells: int, width: int) -> SimschedError:
    return SimschedError(
        f"line {line} has {cells} of the header's {width} cells, so the file may be cut short. "
        "Complete the row or remove it."
    )


def trimmed(cells: Sequence[str]) -> np.ndarray:
    if not "".join(cells).isascii():  # macOS stores an accent apart from its letter
        cells = [unicodedata.normalize("NFC", cell) for cell in cells]
    column = np.strings.strip(np.array(cells, TEXT))
    for row in np.flatnonzero(np.strings.startswith(column, "'")):
        column[row] = unguarded(column[row])
    return column
