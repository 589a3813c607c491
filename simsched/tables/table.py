"""A user's table, held as text until a column's meaning is known."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from simsched.core.errors import SimschedError, quoted, warn

from .headings import Aliases, match_headings, missing_columns
from .numbers import MISSING, DecimalMark, evident_mark, format_number, parse_number

TEXT = np.dtypes.StringDType()
MAX_CELLS = 250_000_000
_UNIT = re.compile(r"(?<=\d) ?(s|secs?|mins?|minutes?|h|hrs?|hours?|d|days?)$", re.IGNORECASE)

TRUE = frozenset({"1", "1.0", "1,0", "true", "yes", "y", "t", "x", "✓", "✔", "wahr", "vrai", "ja", "oui"})
FALSE = frozenset({"0", "0.0", "0,0", "false", "no", "n", "f", "", "-", "falsch", "faux", "nein", "non"})


class NotThisTable(SimschedError):
    """No row near the top has the headings asked for. `matched` counts those of the closest row."""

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


@dataclass(frozen=True)
class Table:
    columns: Mapping[str, np.ndarray]  # trimmed text, under our name where there is one, else under the heading
    lines: np.ndarray  # where each row stands in the file
    usual_mark: DecimalMark | None  # None where the separator hints that a comma may be the decimal mark
    headings: Mapping[str, str] = field(default_factory=dict)  # as the file has them
    sheet: str = ""  # of a workbook
    typed: bool = False  # the source knew its numbers from its text, so these are written with a point
    as_text: frozenset[str] = frozenset()  # cells like 1.250 that such a source held as text all the same
    units: Mapping[str, str] = field(default_factory=dict)  # of columns that such a source held as lengths of time
    categories: frozenset[str] = frozenset()  # columns that such a source held as names, whatever they look like

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, rows: np.ndarray) -> "Table":
        """Those rows, given as positions or as a mask."""
        return replace(self, columns={name: c[rows] for name, c in self.columns.items()}, lines=self.lines[rows])

    def renamed(self, names: Mapping[str, str]) -> "Table":
        def anew(named: Mapping[str, Any]) -> dict[str, Any]:
            return {names.get(name, name): value for name, value in named.items()}

        return replace(self, columns=anew(self.columns), headings=anew(self.headings), units=anew(self.units))

    def error(self, row: int, name: str, complaint: str) -> SimschedError:
        place = f"line {self.lines[row]}, column {self.headings.get(name, name)}"
        return SimschedError(f"{place}: {quoted(self.columns[name][row])} {complaint}")

    def texts(self, name: str, required: bool = False) -> np.ndarray:
        if name not in self:
            return np.full(len(self), "", TEXT)
        cells = self.columns[name]
        if required and (cells == "").any():
            raise SimschedError(f"line {self.lines[np.argmax(cells == '')]}: {name} is empty. Fill it in.")
        return cells

    def flags(self, name: str) -> np.ndarray:
        cells = np.strings.lower(self.columns[name])
        words = set(cells.tolist())
        if strange := words - TRUE - FALSE:
            row = min(int(np.argmax(cells == word)) for word in sorted(strange)[:50])
            raise self.error(row, name, "is neither yes nor no. Write 1 or 0.")
        return np.isin(cells, list(words & TRUE) or ["1"])

    def numbers(self, name: str, required: bool = False) -> np.ndarray:
        """The column as floats, NaN where it is empty."""
        values, unread = self.try_numbers(name)
        if required:
            self.texts(name, required=True)
            unread = ~np.isfinite(values)
        if unread.any():
            raise self.error(int(np.argmax(unread)), name, "is not a number. Write a plain number, such as 12.5.")
        return values

    def try_numbers(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """The column as floats, and which cells hold something other than a number."""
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
        """A cell of that column, or a part of one: NaN if it is empty, and None if it is no number."""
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
        """The column as typed, except that decimal commas become points."""
        cells = self.columns[name].tolist()
        if self._mark(name) != ",":
            return cells
        values = (parse_number(cell, ",") if "," in cell else None for cell in cells)
        return [cell if value is None else format_number(value) for cell, value in zip(cells, values)]

    def _mark(self, name: str) -> DecimalMark | None:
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
        cells = self.columns[name]
        found = [_UNIT.sub("", cell) for cell in cells[np.strings.find(cells, sign) >= 0][:2000].tolist()]
        # A list of ids such as "1,2" beside "1,2,3" is text, not a column of decimals.
        numeric = all(parse_number(cell) is not None or parse_number(cell, ",") is not None for cell in found)
        return found if numeric else []
