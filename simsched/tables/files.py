"""Reading a table from CSV, TSV, Excel or Parquet, wherever its header is and whatever separates its cells."""

import csv
import itertools
import unicodedata
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from simsched.core.errors import SimschedError, warn

from .headings import MAX_COLUMNS, Aliases, match_headings, name_columns, plain_heading, tidy
from .numbers import DecimalMark, format_number
from .parquet import read_parquet
from .table import TEXT, Table, require_columns, require_size
from .text import MAX_TABLE_BYTES, MAX_TEXT_BYTES, is_parquet, is_workbook, open_text
from .writing import unguarded

LINES_ABOVE_HEADER = 40
_SEPARATORS = ",;\t|"
_CHUNK_ROWS = 20_000

Row = tuple[int, list[str]]


class _Header(NamedTuple):
    position: int
    cells: list[str]
    matched: int
    hinted: int = 0


def read_table(path: Path, required: Sequence[str], aliases: Aliases, expected: Sequence[str] = ()) -> Table:
    """`expected` are further headings by which the header can be told from the lines above it."""
    if is_parquet(path):
        return read_parquet(path, tuple(required), aliases)
    if is_workbook(path):
        return _read_workbook(path, required, aliases, expected)
    with open_text(path, MAX_TABLE_BYTES) as file:
        top = [line.lstrip("\ufeff") for line in itertools.islice(file, LINES_ABOVE_HEADER)]
        headers = {
            separator: _best_header([_split(line, separator) for line in top], required, aliases, expected)
            for separator in _SEPARATORS
        }
        separator = max(headers, key=lambda separator: (*headers[separator][2:], len(headers[separator].cells)))
        header = headers[separator]
        require_columns(header.cells[:MAX_COLUMNS], required, aliases)
        below = itertools.chain(top[header.position + 1 :], file)
        rows = _csv_rows(below, separator, header.position + 1)
        return _table(header.cells, rows, aliases, None if separator == ";" else ".", required)


def _split(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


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


def _csv_rows(lines: Iterable[str], separator: str, lines_above: int) -> Iterator[Row]:
    ended = False

    def until_the_end() -> Iterator[str]:
        nonlocal ended
        yield from lines
        ended = True

    reader = csv.reader(until_the_end(), delimiter=separator, skipinitialspace=True)
    line = lines_above + 1
    try:
        for cells in reader:
            if ended:  # the reader only looks past the last line while it is inside quotes
                raise csv.Error
            yield line, cells
            line = lines_above + reader.line_num + 1
    except csv.Error:
        length = "" if ended else f", or a cell has over {csv.field_size_limit():,} characters"
        raise SimschedError(f"line {line}: a quotation mark is never closed{length}. Correct the row.") from None


def _read_workbook(path: Path, required: Sequence[str], aliases: Aliases, expected: Sequence[str]) -> Table:
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > 4 * MAX_TEXT_BYTES:
                raise SimschedError("the workbook unpacks to more than 1 GB. Save the sheet as CSV.")
        with path.open("rb") as file:
            sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
            headers = []
            for sheet in sheets:
                sheet.reset_dimensions()  # some programs write a wrong size, which would hide rows
                top = sheet.iter_rows(max_row=LINES_ABOVE_HEADER, values_only=True)
                headers.append(_best_header([list(map(_cell_text, row)) for row in top], required, aliases, expected))
            full = (len(required), max(header.hinted for header in headers))
            fitting = [sheet.title for sheet, header in zip(sheets, headers) if header[2:] == full]
            if len(fitting) > 1:
                raise SimschedError(f"sheets {fitting[0]!r} and {fitting[1]!r} both hold such a table. Keep one.")
            sheet, header = max(zip(sheets, headers), key=lambda pair: pair[1][2:])
            require_columns(header.cells[:MAX_COLUMNS], required, aliases)
            first = header.position + 2
            padding = [None] * len(header.cells)
            rows = enumerate(sheet.iter_rows(min_row=first, values_only=True), first)
            texts = ((line, [_cell_text(cell) for cell in (*row, *padding[len(row) :])]) for line, row in rows)
            return _table(header.cells, texts, aliases, ".", required)
    except SimschedError:
        raise
    except Exception as error:  # openpyxl fails in many ways on a damaged file
        raise SimschedError(f"this is not a readable .xlsx workbook ({error}). Save it again, or as CSV.") from None


def _cell_text(value: object) -> str:
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else format_number(value) if isinstance(value, float) else str(value)


def _table(
    headings: list[str], rows: Iterable[Row], aliases: Aliases, mark: DecimalMark | None, required: Sequence[str]
) -> Table:
    while headings and not headings[-1].strip():
        headings.pop()
    names = list(map(tidy, headings))
    kept = name_columns(names, aliases)
    needed = 1 + max((position for position, name in kept.items() if name in required), default=0)
    chunks: dict[int, list[np.ndarray]] = {position: [] for position in kept}
    lines: list[np.ndarray] = []
    filled = _without_total(_filled_rows(rows, headings, needed))
    while chunk := list(itertools.islice(filled, _CHUNK_ROWS)):
        lines.append(np.array([line for line, _ in chunk]))
        require_size(sum(map(len, lines)), len(kept))
        for position, cells in enumerate(zip(*(cells for _, cells in chunk))):
            if position in kept:
                chunks[position].append(_trimmed(cells))
    nothing = _trimmed(())
    columns = {name: np.concatenate([nothing, *chunks.pop(position)]) for position, name in kept.items()}
    headed = {name: names[position] for position, name in kept.items()}
    return Table(columns, np.concatenate([np.zeros(0, int), *lines]), mark, headed)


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


def _trimmed(cells: Sequence[str]) -> np.ndarray:
    if not "".join(cells).isascii():  # macOS stores an accent apart from its letter
        cells = [unicodedata.normalize("NFC", cell) for cell in cells]
    column = np.strings.strip(np.array(cells, TEXT))
    for row in np.flatnonzero(np.strings.startswith(column, "'")):
        column[row] = unguarded(column[row])
    return column
