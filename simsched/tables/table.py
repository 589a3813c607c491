"""A user's table, held as text until a column's meaning is known."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from simsched.core.errors import SimschedError, located, quoted, warn

from .headings import Aliases, match_headings, missing_columns
from .numbers import MISSING, DecimalMark, evident_mark, format_number, parse_number

Value = TypeVar("Value")

TEXT = np.dtypes.StringDType()
MAX_CELLS = 250_000_000
_CELLS_THAT_SHOW_THE_MARK = 2000  # a column's decimal mark is judged by its first so many cells that have one
_UNIT = re.compile(r"(?<=\d) ?(s|secs?|mins?|minutes?|h|hrs?|hours?|d|days?)$", re.IGNORECASE)

TRUE = frozenset({"1", "1.0", "1,0", "true", "yes", "y", "t", "x", "✓", "✔", "wahr", "vrai", "ja", "oui"})
FALSE = frozenset({"0", "0.0", "0,0", "false", "no", "n", "f", "", "-", "falsch", "faux", "nein", "non"})


class NotThisTable(SimschedError):
    """No row near the top has the required headings. Of those, the closest row has `matched` and lacks `missing`."""

    matched = 0
    missing = 0


def require_columns(headings: Sequence[str], required: Sequence[str], aliases: Aliases) -> None:
    if (matched := len(match_headings(headings, aliases).keys() & set(required))) < len(required):
        error = NotThisTable(missing_columns(headings, required, aliases))
        error.matched, error.missing = matched, len(required) - matched
        raise error


def require_size(rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS:
        raise SimschedError(f"the table has over {MAX_CELLS:,} cells, which is the limit. Split it, or drop columns.")


class Origin(NamedTuple):
    """Where a column of a joined table came from. Its numbers are read, and its errors placed, by that table."""

    place: str  # the file or sheet, for messages
    table: "Table"
    column: str
    rows: np.ndarray  # for each row of the joined table, its row there


@dataclass(frozen=True)
class Table:
    """Columns of trimmed text, with what is needed to read them as numbers and to point at a cell.

    A typed source, such as a workbook, a frame or a Parquet file, knows its numbers from its text.
    """

    columns: Mapping[str, np.ndarray]  # by role, or else by heading
    lines: np.ndarray  # where each row stands in the file
    usual_mark: DecimalMark | None  # None where the separator hints that a comma may be the decimal mark
    headings: Mapping[str, str] = field(default_factory=dict)  # as the file has them
    sheet: str = ""  # of a workbook
    typed: bool = False  # if so, numbers are written with a point
    as_text: frozenset[str] = frozenset()  # cells like 1.250 that a typed source held as text
    units: Mapping[str, str] = field(default_factory=dict)  # of columns that a typed source held as lengths of time
    categories: frozenset[str] = frozenset()  # columns that a typed source held as names, whatever they look like
    origins: Mapping[str, Origin] = field(default_factory=dict)  # of columns that were joined from other tables

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, rows: np.ndarray) -> "Table":
        """Returns the table of those rows, which are given as positions or as a mask."""
        return replace(
            self,
            columns={name: cells[rows] for name, cells in self.columns.items()},
            lines=self.lines[rows],
            origins={name: origin._replace(rows=origin.rows[rows]) for name, origin in self.origins.items()},
        )

    def renamed(self, names: Mapping[str, str]) -> "Table":
        def rekeyed(by_column: Mapping[str, Value]) -> dict[str, Value]:
            return {names.get(name, name): value for name, value in by_column.items()}

        return replace(
            self,
            columns=rekeyed(self.columns),
            headings=rekeyed(self.headings),
            units=rekeyed(self.units),
            categories=frozenset(names.get(name, name) for name in self.categories),
            origins=rekeyed(self.origins),
        )

    def with_column(self, name: str, cells: np.ndarray, heading: str | None = None) -> "Table":
        """Returns the table with that column added or replaced."""
        headings = {**self.headings, name: heading or self.headings.get(name, name)}
        return replace(self, columns={**self.columns, name: cells}, headings=headings)

    def with_origin(self, name: str, origin: Origin) -> "Table":
        """Returns the table with a column that is taken from another table. A row of -1 there gives an empty cell."""
        other, column = origin.table, origin.column
        table = self.with_column(
            name, np.where(origin.rows < 0, "", other.columns[column][origin.rows]), other.headings[column]
        )
        units = {**self.units, **({name: other.units[column]} if column in other.units else {})}
        return replace(table, units=units, origins={**self.origins, name: origin})

    def without(self, *names: str) -> "Table":
        def kept(by_column: Mapping[str, Value]) -> dict[str, Value]:
            return {name: value for name, value in by_column.items() if name not in names}

        return replace(self, columns=kept(self.columns), headings=kept(self.headings), origins=kept(self.origins))

    def place(self, row: int, name: str) -> str:
        """Says where a cell stands, for a message."""
        if origin := self.origins.get(name):
            return f"{origin.place}: {origin.table.place(origin.rows[row], origin.column)}"
        return f"line {self.lines[row]}, column {self.headings.get(name, name)}"

    def error(self, row: int, name: str, complaint: str) -> SimschedError:
        """Returns an error that begins with the place and the text of a cell, and goes on with `complaint`."""
        return SimschedError(f"{self.place(row, name)}: {quoted(self.columns[name][row])} {complaint}")

    def texts(self, name: str, required: bool = False) -> np.ndarray:
        """Returns the column, which is all empty if the table lacks it. With `required`, an empty cell is an error."""
        if name not in self:
            return np.full(len(self), "", TEXT)
        cells = self.columns[name]
        if required and (cells == "").any():
            row = int(np.argmax(cells == ""))
            place = self.place(row, name) if name in self.origins else f"line {self.lines[row]}"
            raise SimschedError(f"{place}: {name} is empty. Fill it in.")
        return cells

    def flags(self, name: str) -> np.ndarray:
        """Returns a column of yes and no as booleans."""
        cells = np.strings.lower(self.columns[name])
        words = set(cells.tolist())
        if strange := words - TRUE - FALSE:
            row = next(row for row, word in enumerate(cells.tolist()) if word in strange)
            raise self.error(row, name, "is neither yes nor no. Write 1 or 0.")
        return np.isin(cells, list(words & TRUE) or ["1"])

    def numbers(self, name: str, required: bool = False) -> np.ndarray:
        """Returns the column as floats, NaN where it is empty. A cell that is no number is an error."""
        values, unread = self.try_numbers(name)
        if required:
            self.texts(name, required=True)
            unread = ~np.isfinite(values)
        if unread.any():
            raise self.error(int(np.argmax(unread)), name, "is not a number. Write a plain number, such as 12.5.")
        return values

    def try_numbers(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """Returns the column as floats, and a mask of the cells that hold something other than a number."""
        cells, mark = self.columns[name], self._mark(name)
        if mark == "." and not (np.strings.find(cells, "_") >= 0).any():
            try:
                return np.where(cells == "", "nan", cells).astype(float), np.zeros(len(cells), bool)
            except ValueError:
                pass
        texts = cells.tolist()
        read = {text: self.number(name, text) for text in dict.fromkeys(texts)}
        unread = np.array([read[text] is None for text in texts], bool)
        return np.array([read[text] for text in texts], float), unread

    def number(self, name: str, text: str) -> float | None:
        """Reads a cell of that column, or a part of one. Returns NaN if it is empty, and None if it is no number."""
        if origin := self.origins.get(name):
            with located(origin.place):
                return origin.table.number(origin.column, text)
        if text.casefold() in MISSING:
            return np.nan
        with_point, with_comma, mark = parse_number(text, "."), parse_number(text, ","), self._mark(name)
        if with_point is not None and self.typed and "," not in text and text not in self.as_text:
            return with_point
        doubtful = self._evident_mark(name) is None and ("," in text or mark is None)
        if doubtful and with_point is not None and with_comma not in (None, with_point):
            raise self.error(
                int(np.argmax(np.strings.find(self.columns[name], text) >= 0)),
                name,
                "could have a decimal mark or a thousands separator. Save the numbers without thousands separators "
                "in a comma-separated file with decimal points.",
            )
        return with_comma if mark == "," else with_point

    def plain_cells(self, name: str) -> list[str]:
        """Returns the column as typed, except that decimal commas become points."""
        cells = self.columns[name].tolist()
        if self._mark(name) != ",":
            return cells
        values = (parse_number(cell, ",") if "," in cell else None for cell in cells)
        return [cell if value is None else format_number(value) for cell, value in zip(cells, values)]

    def _mark(self, name: str) -> DecimalMark | None:
        if origin := self.origins.get(name):
            return origin.table._mark(origin.column)
        return self._evident_mark(name) or self.usual_mark

    def _evident_mark(self, name: str) -> DecimalMark | None:
        """A column's own cells settle its decimal mark. Only where they leave it open are the others asked."""
        if name not in self._marks:
            self._marks[name] = self._shown_by(name, ",") or self._shown_by(name, ".") or self._borrowed_mark(name)
        return self._marks[name]

    @cached_property
    def _marks(self) -> dict[str, DecimalMark | None]:
        return {}

    @cached_property
    def _shown_by_any(self) -> DecimalMark | None:
        # Commas are asked first, since an id such as 1.2 says nothing about the numbers beside it.
        return next(filter(None, (self._shown_by(name, sign) for sign in ",." for name in self.columns)), None)

    def _borrowed_mark(self, name: str) -> DecimalMark | None:
        """Returns the mark that the other columns show, for a column whose own cells could be read either way."""
        if self._cells_with(name, ","):
            return self._shown_by_any
        if not (pointed := self._cells_with(name, ".")) or (self.typed and self.as_text.isdisjoint(pointed)):
            return None if (np.strings.find(self.columns[name], ",") >= 0).any() else "."
        if self._shown_by_any != "," or self.usual_mark is None:
            return self._shown_by_any
        # The commas elsewhere may be lists or sizes, so they do not outweigh the kind of file.
        warn(
            f"in column {self.headings.get(name, name)}, the point in {quoted(pointed[0])} is read as a decimal point, "
            "though another column has decimal commas. If it parts thousands, save the numbers without it."
        )
        return "."

    def _shown_by(self, name: str, sign: str) -> DecimalMark | None:
        return evident_mark(self._cells_with(name, sign))

    def _cells_with(self, name: str, sign: str) -> list[str]:
        """Returns the first cells that hold the sign, without their units. If any is no number, it returns none."""
        cells = self.columns[name]
        signed = cells[np.strings.find(cells, sign) >= 0][:_CELLS_THAT_SHOW_THE_MARK].tolist()
        found = [cell if cell[-1].isdigit() else _UNIT.sub("", cell) for cell in signed]
        # A list of ids such as "1,2" beside "1,2,3" is text, not a column of decimals.
        doubtful = (cell for cell in found if not (cell.isascii() and cell.replace(sign, "", 1).isdigit()))
        numeric = all(parse_number(cell) is not None or parse_number(cell, ",") is not None for cell in doubtful)
        return found if numeric else []
