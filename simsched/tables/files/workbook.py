"""The cells of an .xlsx workbook as text, with its merged cells, errors, formulas and hidden rows."""

import re
import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from simsched.core.errors import SimschedError, listing, quoted, unknown, warn
from simsched.tables import options
from simsched.tables.numbers import format_number

from .packing import open_seekable
from .text import MAX_TABLE_BYTES

MAX_UNPACKED_BYTES = 2**30

Row = tuple[int, list[str]]  # the line in the file, and the cells

_BLOCK_BYTES = 2**22
# openpyxl's fast reader reports none of these, so they are looked up in the sheet's XML.
_MERGED = re.compile(rb'mergeCell\s+ref="([A-Z]+\d+:[A-Z]+\d+)"')
_HIDDEN_ROW = re.compile(rb'row\s[^>]*?\bhidden="(?:1|true)"[^>]*')
_ROW_NUMBER = re.compile(rb'\br="(\d+)"')
_FORMULA = re.compile(
    rb"<(?:\w+:)?c\s(?P<cell>[^>]*)>\s*<(?:\w+:)?f\b(?:[^>]*/>|[^>]*>[^<]*</[^>]*>)\s*(?:<(?:\w+:)?v>(?P<value>[^<]*))?"
)
_REFERENCE = re.compile(rb'\br="([A-Z]+\d+)"')


class Typed(str):
    """The text of a cell that a spreadsheet holds as a number."""


class Faulty(str):
    """The text of a cell that has no usable value. `complaint` names the cell, the cause and the remedy."""

    complaint: str

    def __new__(cls, text: str, complaint: str) -> "Faulty":
        cell = super().__new__(cls, text)
        cell.complaint = complaint
        return cell


@dataclass
class _Layout:
    merged: dict[int, list[tuple[int, int]]] = field(default_factory=dict)  # by first row: the column and the last row
    hidden_rows: list[int] = field(default_factory=list)
    uncalculated: dict[int, list[tuple[int, str]]] = field(default_factory=dict)  # by row: the column and the reference


@dataclass(frozen=True)
class Worksheet:
    sheet: Any  # openpyxl's, read-only
    archive: zipfile.ZipFile
    never_calculated: bool  # whether the program that wrote it asks Excel to calculate everything on opening

    @property
    def title(self) -> str:
        return str(self.sheet.title)

    @property
    def hidden(self) -> bool:
        return bool(self.sheet.sheet_state != "visible")

    def stored_rows(self, above: int) -> Iterator[Row]:
        """Yields the rows below the first `above`, as the file stores them."""
        with _as_damage():
            for line, row in enumerate(self.sheet.iter_rows(min_row=above + 1), above + 1):
                yield line, list(map(_cell_text, row))

    def rows_after(self, above: int) -> Iterator[Row]:
        """Yields those rows as Excel shows them: a cell that is merged downwards holds for each of its rows."""
        layout = self._layout()
        self._note_hidden([row for row in layout.hidden_rows if row > above])
        spreading: dict[int, tuple[int, str]] = {}  # by column: the last row, and the text
        for line, cells in self.stored_rows(above):
            for column, reference in layout.uncalculated.get(line, ()):
                remedy = "Open the workbook in a spreadsheet program and save it, or type the value."
                _put(cells, column, Faulty("", f"cell {reference} has a formula but no stored value. {remedy}"))
            if spreading and any(cells):
                spreading = {column: found for column, found in spreading.items() if line <= found[0]}
                for column, (_, text) in spreading.items():
                    _put(cells, column, text)
            spreading.update((c, (last, cells[c])) for c, last in layout.merged.get(line, ()) if c < len(cells))
            yield line, cells

    def _note_hidden(self, rows: list[int]) -> None:
        if self.hidden:
            name = quoted(self.title)
            warn(f"the sheet {name} is hidden, and is read like any other. To leave it out, give --ignore {name}.")
        if rows:
            warn(
                f"in the sheet {quoted(self.title)}, rows that are hidden or filtered out are read like any other: "
                f"row {listing(rows, 5)}. Delete them to leave them out."
            )

    def _layout(self) -> _Layout:
        from openpyxl.utils import coordinate_to_tuple, range_boundaries

        layout, empty, zero, calculated = _Layout(), [], [], not self.never_calculated
        with _as_damage():
            for block in self._xml_blocks():
                for cells in _MERGED.findall(block):
                    column, first, _, last = range_boundaries(cells.decode())
                    layout.merged.setdefault(first, []).append((column - 1, last))
                tags = _HIDDEN_ROW.findall(block) if re.search(b'hidden="[1t]', block) else ()
                layout.hidden_rows += (int(number) for tag in tags for number in _ROW_NUMBER.findall(tag))
                for cell, value in _FORMULA.findall(block) if re.search(rb"[<:]f[ >/]", block) else ():
                    if value == b"0":
                        zero += _REFERENCE.findall(cell)
                    elif value or b't="str"' in cell:  # a formula may give empty text
                        calculated = True
                    else:
                        empty += _REFERENCE.findall(cell)
            # Some libraries store 0 for every formula, and leave the calculation to Excel.
            for reference in map(bytes.decode, empty if calculated else empty + zero):
                row, column = coordinate_to_tuple(reference)
                layout.uncalculated.setdefault(row, []).append((column - 1, reference))
        return layout

    def _xml_blocks(self) -> Iterator[bytes]:
        """Yields the sheet's XML in blocks that end with a whole row."""
        rest = b""
        with self.archive.open(self.sheet._worksheet_path) as xml:
            while block := xml.read(_BLOCK_BYTES):
                whole, end, rest = (rest + block).rpartition(b"row>")
                yield whole + end
        yield rest


@contextmanager
def open_workbook(path: Path, title: str) -> Iterator[list[Worksheet]]:
    """Gives the sheet with that title, or all of them if the title is empty."""
    import openpyxl

    with open_seekable(path, MAX_TABLE_BYTES) as file:
        with _as_damage(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which are not read
            archive = zipfile.ZipFile(file)
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise SimschedError("the workbook unpacks to more than 1 GB. Save the sheet as CSV.")
            sheets = {sheet.title: sheet for sheet in openpyxl.load_workbook(file, True, data_only=True).worksheets}
            if title and title not in sheets:
                raise unknown("sheet", title, sheets)
            book = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
        for sheet in sheets.values():
            sheet.reset_dimensions()  # some programs write a wrong size, which would hide rows
        never_calculated = b'fullCalcOnLoad="1"' in book
        yield [Worksheet(sheets[name], archive, never_calculated) for name in ([title] if title else _wanted(sheets))]


def _wanted(titles: Collection[str]) -> list[str]:
    """Returns the titles without those of --ignore, unless that would leave none."""
    given = options.current()
    given.met.update(title for title in titles if title in given.ignore)
    return [title for title in titles if title not in given.ignore] or list(titles)


@contextmanager
def _as_damage() -> Iterator[None]:
    try:
        yield
    except SimschedError:
        raise
    except Exception as error:  # openpyxl fails in many ways on a damaged file
        raise SimschedError(f"this is not a readable .xlsx workbook ({error}). Save it again, or as CSV.") from None


def _put(cells: list[str], column: int, text: str) -> None:
    cells += [""] * (column + 1 - len(cells))
    cells[column] = text


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, float):
        return Typed(format_number(value))
    if cell.data_type == "e":
        return Faulty(str(value), f"cell {cell.coordinate} holds the error {value}. Correct its formula, or empty it.")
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
