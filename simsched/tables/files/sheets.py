"""The rows of a text file or of a workbook's sheets, before anything is taken for a header."""

import csv
import itertools
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from simsched.core.errors import SimschedError, unknown
from simsched.tables.numbers import DecimalMark, format_number

from .packing import open_seekable
from .text import MAX_TABLE_BYTES, MAX_TEXT_BYTES, is_workbook, open_text

LINES_ABOVE_HEADER = 40
_SEPARATORS = ",;\t|"
_LONGEST_LINE = 2**24

Row = tuple[int, list[str]]


class Typed(str):
    """The text of a cell that a spreadsheet holds as a number."""


class Sheet(NamedTuple):
    """One way to part a file into cells: a sheet of a workbook, or a text file with one of the separators."""

    title: str  # empty for a text file
    separator: str  # empty for a workbook
    top: list[list[str]]
    rows_after: Callable[[int], Iterator[Row]]  # with the line of each; call it once

    @property
    def usual_mark(self) -> DecimalMark | None:
        return None if self.separator == ";" else "."

    @property
    def evenness(self) -> tuple[int, int]:
        """How many of the top rows have one number of cells above 1, and that number."""
        widths = Counter(len(cells) for cells in self.top if len(cells) > 1)
        # Decimal commas part the rows of a semicolon file evenly too.
        return max(
            ((rows, width if self.separator == "," else 10**9) for width, rows in widths.items()), default=(0, 0)
        )


@contextmanager
def open_sheets(path: Path, title: str = "") -> Iterator[list[Sheet]]:
    """With `title`, only that sheet of a workbook."""
    if is_workbook(path):
        with _open_workbook(path, title) as sheets:
            yield sheets
        return
    with open_text(path, MAX_TABLE_BYTES) as file:
        lines = iter(partial(file.readline, _LONGEST_LINE), "")
        top = [line.lstrip("\ufeff") for line in itertools.islice(_whole(lines), LINES_ABOVE_HEADER)]

        def rows_after(separator: str, above: int) -> Iterator[Row]:
            return _csv_rows(itertools.chain(top[above:], _whole(lines)), separator, above)

        yield [Sheet("", mark, [_split(line, mark) for line in top], partial(rows_after, mark)) for mark in _SEPARATORS]


def _whole(lines: Iterable[str]) -> Iterator[str]:
    for line in lines:
        if len(line) == _LONGEST_LINE:
            raise SimschedError(f"a line has over {_LONGEST_LINE:,} characters. Check that this is the right file.")
        yield line


def _split(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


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


@contextmanager
def _open_workbook(path: Path, title: str) -> Iterator[list[Sheet]]:
    import openpyxl

    with open_seekable(path, MAX_TABLE_BYTES) as file:
        with _as_damage(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which are not read
            if sum(member.file_size for member in zipfile.ZipFile(file).infolist()) > 4 * MAX_TEXT_BYTES:
                raise SimschedError("the workbook unpacks to more than 1 GB. Save the sheet as CSV.")
            sheets = {sheet.title: sheet for sheet in openpyxl.load_workbook(file, True, data_only=True).worksheets}
            if title and title not in sheets:
                raise unknown("sheet", title, sheets)
        yield [_workbook_sheet(sheets[name]) for name in ([title] if title else sheets)]


def _workbook_sheet(sheet: Any) -> Sheet:
    def rows_after(above: int) -> Iterator[Row]:
        with _as_damage():
            for line, row in enumerate(sheet.iter_rows(min_row=above + 1), above + 1):
                yield line, list(map(_cell_text, row))

    sheet.reset_dimensions()  # some programs write a wrong size, which would hide rows
    top = [cells for _, cells in itertools.islice(rows_after(0), LINES_ABOVE_HEADER)]
    return Sheet(sheet.title, "", top, rows_after)


@contextmanager
def _as_damage() -> Iterator[None]:
    try:
        yield
    except SimschedError:
        raise
    except Exception as error:  # openpyxl fails in many ways on a damaged file
        raise SimschedError(f"this is not a readable .xlsx workbook ({error}). Save it again, or as CSV.") from None


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, float):
        return Typed(format_number(value))
    if isinstance(value, datetime):
        if value < datetime(1900, 2, 1):  # a length of time over a day, in the format of a clock
            value -= datetime(1899, 12, 31)
        elif value.time() == time() and "h" not in cell.number_format.lower():
            return str(value.date())
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(abs(round(value.total_seconds())), 60)
        return f"{'-' * (value.days < 0)}{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else str(value)
