"""Sheets as bare cells, for matrices and whatever else has no row of known headings."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from simsched.core.errors import SimschedError, quoted
from simsched.tables.numbers import DecimalMark
from simsched.tables.table import TEXT, Table, require_size

from .reader import trimmed
from .sheets import Sheet, open_sheets
from .text import is_parquet
from .workbook import Faulty


@dataclass(frozen=True, eq=False)
class Grid:
    """The cells of one sheet, without empty rows and columns, and without the lines of a title above them."""

    sheet: str  # empty for a text file
    cells: np.ndarray  # trimmed text, in two dimensions
    lines: np.ndarray  # where each row stands in the file
    places: np.ndarray  # where each column stands in the file, counted from 1
    separator: str

    def error(self, row: int, column: int, complaint: str) -> SimschedError:
        place = f"line {self.lines[row]}, column {self.places[column]}"
        return SimschedError(f"{place}: {quoted(self.cells[row, column])} {complaint}")

    def table(self, top: int = 0, left: int = 0) -> Table:
        """Returns the cells from that row and column on, row after row, as a table with the one column `cell`."""
        body = self.cells[top:, left:]
        lines = np.repeat(self.lines[top:], body.shape[1])
        mark: DecimalMark | None = None if self.separator == ";" else "."
        return Table({"cell": body.ravel()}, lines, mark, sheet=self.sheet, typed=not self.separator)

    def numbers(self, top: int = 0, left: int = 0) -> np.ndarray:
        """The cells from that row and column on as floats, NaN where empty."""
        shape = self.cells[top:, left:].shape
        values, unread = self.table(top, left).try_numbers("cell")
        if unread.any():
            row, column = divmod(int(unread.argmax()), shape[1])
            raise self.error(top + row, left + column, "is not a number. Write a plain number, such as 12.5.")
        return values.reshape(shape)


def read_grids(path: Path, sheet: str = "") -> list[Grid]:
    """Returns the grid of a text file, of the named sheet, or of each sheet of a workbook that holds anything."""
    if is_parquet(path):
        return []
    with open_sheets(path, sheet) as sheets:
        if sheets and sheets[0].separator:
            sheets = [max(sheets, key=lambda sheet: sheet.evenness)]
        return [grid for grid in map(_grid, sheets) if grid.cells.size]


def _grid(sheet: Sheet) -> Grid:
    rows: dict[int, np.ndarray] = {}
    width = 0
    for line, texts in sheet.rows_after(0):
        if faults := [cell.complaint for cell in texts if isinstance(cell, Faulty) and cell != "#N/A"]:
            raise SimschedError(faults[0])
        if "".join(texts).strip():
            rows[line], width = trimmed(texts), max(width, len(texts))
            require_size(len(rows), width)
    cells = np.full((len(rows), width), "", TEXT)
    for row, texts_of_row in enumerate(rows.values()):
        cells[row, : len(texts_of_row)] = texts_of_row
    counts = (cells != "").sum(axis=1)
    first = int(np.argmax(counts > 1)) if len(counts) and counts.max() > 2 else 0
    filled = np.flatnonzero((cells[first:] != "").any(axis=0))
    return Grid(sheet.title, cells[first:, filled], np.array(list(rows)[first:], int), filled + 1, sheet.separator)
