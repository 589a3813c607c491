"""Writing .xlsx workbooks that are ready to print, and in which users' text stays text."""

import io
import math
import re
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date, datetime, time
from numbers import Real
from pathlib import Path
from typing import Any

from simsched.core.errors import SimschedError
from simsched.tables.writing import PathLike, guarded, write_atomically, writing_to

# A header, then rows. A cell is text, a number, a date, a time of day, or None.
Rows = Sequence[Sequence[object]]

MAX_ROWS = 1_048_576
_LONGEST_TITLE = 31  # Excel's limit, like the one above
_WIDEST_COLUMN = 50  # characters
_ROWS_MEASURED = 500  # a column's width is fitted to its first so many rows
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_NOT_IN_TITLES = re.compile(r"[\[\]:*?/\\\x00-\x1f\ud800-\udfff\ufffe\uffff]")


def names_a_workbook(path: PathLike) -> bool:
    return Path(path).suffix.lower() == ".xlsx"


def write_workbook(path: PathLike, sheets: Mapping[str, Rows], keywords: str = "") -> None:
    """Writes the sheets, mending any title that a spreadsheet would refuse. `keywords` go into the properties."""
    import openpyxl

    if (most := max(map(len, sheets.values()))) > MAX_ROWS:
        raise SimschedError(f"{path}: a sheet holds {MAX_ROWS:,} rows, and this has {most:,}. End the name in .csv.")
    buffer = io.BytesIO()
    with writing_to(Path(path)):  # openpyxl keeps its rows in temporary files
        book = openpyxl.Workbook(write_only=True)
        book.properties.creator, book.properties.keywords = "simsched", keywords or None
        for title, rows in sheets.items():
            _fill(book.create_sheet(_legal_title(title, book.sheetnames)), rows)
        book.save(buffer)
    write_atomically(path, buffer.getvalue())


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """Opens a workbook that has been read as a table already, and so is known to be intact and within the limits."""
    import openpyxl

    with path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")
        yield openpyxl.load_workbook(file, read_only=True, data_only=True)


def _legal_title(wanted: str, taken: Collection[str]) -> str:
    stem = _NOT_IN_TITLES.sub("_", wanted)[:_LONGEST_TITLE].strip("' ") or "_"
    used = {title.casefold() for title in taken} | {"history"}  # Excel keeps that one for itself
    title, count = stem, 1
    while title.casefold() in used:
        count += 1
        title = f"{stem[: _LONGEST_TITLE - len(str(count)) - 3]} ({count})"
    return title


def _fill(sheet: Any, rows: Rows) -> None:
    from openpyxl.styles import Alignment, Font, PatternFill
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet.properties import PageSetupProperties

    header = rows[0] if rows else ()
    for place in range(len(header)):
        width = max(_width(row[place]) for row in rows[:_ROWS_MEASURED] if place < len(row))
        sheet.column_dimensions[get_column_letter(place + 1)].width = min(width, _WIDEST_COLUMN) + 3
    sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
    sheet.oddHeader.left.text, sheet.oddHeader.right.text = "&A", "&P / &N"  # the sheet's title, and the page
    sheet.print_options.gridLines = True
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    headings = [_cell(sheet, str(heading)) for heading in header]
    for cell, below in zip(headings, rows[1] if len(rows) > 1 else ()):
        cell.alignment = Alignment(horizontal="right" if isinstance(below, Real | date | time) else "left")
    for cell in headings:
        cell.font, cell.fill = Font(name="Calibri", size=11, bold=True), PatternFill("solid", fgColor="E6E6E6")
    sheet.append(headings)
    for row in rows[1:]:
        sheet.append([_cell(sheet, value) if value != "" else None for value in row])


def _width(value: object) -> int:
    if isinstance(value, datetime):
        return len(_date_format(value))
    return len(f"{value:.9g}" if isinstance(value, float) else str(value or ""))


def _date_format(value: date) -> str:
    if not isinstance(value, datetime):
        return "yyyy-mm-dd"
    return "yyyy-mm-dd hh:mm:ss" if value.second else "yyyy-mm-dd hh:mm"


def _cell(sheet: Any, value: object) -> Any:
    from openpyxl.cell import WriteOnlyCell

    if value is None or isinstance(value, bool | time):
        return value
    if isinstance(value, Real):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, date):
        cell = WriteOnlyCell(sheet, value.replace(tzinfo=None) if isinstance(value, datetime) else value)
        cell.number_format = _date_format(value)
        return cell
    text = _NOT_IN_XML.sub("\ufffd", str(value))
    # Reading takes a guarding apostrophe off, so one that is the user's own needs another.
    cell = WriteOnlyCell(sheet, guarded(text) if text.startswith("'") else text)
    cell.data_type = "s"  # openpyxl takes =A1 for a formula, and #N/A for an error
    if guarded(text) != text:
        cell.quotePrefix = True  # it stays text when the cell is edited
    return cell
