"""The rows of a text file or of a workbook's sheets, before anything is taken for a header."""

import csv
import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

from simsched.core.errors import SimschedError
from simsched.tables.numbers import DecimalMark

from .text import MAX_TABLE_BYTES, is_workbook, open_text
from .workbook import Row, Worksheet, open_workbook

LINES_ABOVE_HEADER = 40
_SEPARATORS = ",;\t|"
_LONGEST_LINE = 2**24
_LINES_IN_A_HEADER = 12  # a quoted heading may hold line breaks, but a stray quotation mark must not swallow the table


class Sheet(NamedTuple):
    """One way to split a file into cells: a sheet of a workbook, or a text file with one of the separators."""

    title: str  # empty for a text file
    separator: str  # empty for a workbook
    top: list[list[str]]  # the rows among which the header is looked for
    rows_after: Callable[[int], Iterator[Row]]  # yields the rows below so many of `top`; it can be called once
    hidden: bool = False

    @property
    def usual_mark(self) -> DecimalMark | None:
        """The decimal mark to assume. Semicolons are used where it is a comma, so such a file leaves it open."""
        return None if self.separator == ";" else "."

    @property
    def evenness(self) -> tuple[int, bool, int]:
        """Ranks the ways to split a text file: the right separator gives the most rows of one width."""
        widths = Counter(len(cells) for cells in self.top if len(cells) > 1)
        # Decimal commas split the rows of a semicolon file evenly too, so the comma loses a tie.
        return max(((rows, self.separator != ",", width) for width, rows in widths.items()), default=(0, False, 0))


@contextmanager
def open_sheets(path: Path, title: str = "") -> Iterator[list[Sheet]]:
    """Gives every way to split the file into cells. With `title`, it gives only that sheet of a workbook."""
    if is_workbook(path):
        with open_workbook(path, title) as worksheets:
            yield list(map(_workbook_sheet, worksheets))
        return
    with open_text(path, MAX_TABLE_BYTES) as file:
        lines = _whole(iter(partial(file.readline, _LONGEST_LINE), ""))
        top = [line.lstrip("\ufeff") for line in itertools.islice(lines, LINES_ABOVE_HEADER)]
        yield [_text_sheet(top, lines, separator) for separator in _SEPARATORS]


def _workbook_sheet(sheet: Worksheet) -> Sheet:
    top = [cells for _, cells in itertools.islice(sheet.stored_rows(0), LINES_ABOVE_HEADER)]
    return Sheet(sheet.title, "", top, sheet.rows_after, sheet.hidden)


def _text_sheet(top: list[str], rest: Iterator[str], separator: str) -> Sheet:
    rows, first_lines = [], [0]
    while (line := first_lines[-1]) < len(top):
        cells, length = _first_row(top[line : line + _LINES_IN_A_HEADER], separator)
        rows.append(cells)
        first_lines.append(line + length)

    def rows_after(above: int) -> Iterator[Row]:
        line = first_lines[min(above, len(rows))]
        return _csv_rows(itertools.chain(top[line:], rest), separator, line)

    return Sheet("", separator, rows, rows_after)


def _first_row(lines: list[str], separator: str) -> tuple[list[str], int]:
    """Returns the cells of the first row, and the number of lines that it takes."""
    for given, strict in ((lines, True), (lines[:1], False)):
        reader = csv.reader(given, delimiter=separator, skipinitialspace=True, strict=strict)
        try:
            return next(reader, []), max(reader.line_num, 1)
        except csv.Error:
            continue
    return [], 1


def _whole(lines: Iterable[str]) -> Iterator[str]:
    for line in lines:
        if len(line) == _LONGEST_LINE:
            raise SimschedError(f"a line has over {_LONGEST_LINE:,} characters. Check that this is the right file.")
        yield line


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
