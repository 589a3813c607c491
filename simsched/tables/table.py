"""A user's table, held as text until a column's meaning is known."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from simsched.core.errors import SimschedError, quoted

from .headings import Aliases, match_headings, missing_columns
from .numbers import MISSING, DecimalMark, evident_mark, format_number, parse_number

TEXT = np.dtypes.StringDType()
MAX_CELLS = 250_000_000

TRUE = frozenset({"1", "1.0", "1,0", "true", "yes", "y", "t", "x", "✓", "✔", "wahr", "vrai", "ja", "oui"})
FALSE = frozenset({"0", "0.0", "0,0", "false", "no", "n", "f", "", "-", "falsch", "faux", "nein", "non"})


class NotThisTable(SimschedError):
    """No row near the top has the headings asked for. `matched` counts those of the closest row."""

    matched = 0


def require_columns(headings: Sequence[str], required: Sequence[str], aliases: Aliases) -> None:
    if (matched := len(match_headings(headings, aliases).keys() & set(required))) < len(required):
        error = NotThisTable(missing_columns(headings, required, aliases))
        error.matched = matched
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

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __len__(self) -> int:
        return len(self.lines)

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
        cells = self.columns[name]
        if self._mark == "." and not (np.strings.find(cells, "_") >= 0).any():
            try:
                return np.where(cells == "", "nan", cells).astype(float), np.zeros(len(cells), bool)
            except ValueError:
                pass
        texts = cells.tolist()
        read = {text: self._number(name, text) for text in dict.fromkeys(texts)}
        unread = np.array([read[text] is None for text in texts], bool)
        return np.array([read[text] for text in texts], float), unread

    def _number(self, name: str, text: str) -> float | None:
        if text.casefold() in MISSING:
            return np.nan
        value = parse_number(text, self._mark or ".")
        doubtful = self._evident_mark is None and ("," in text or self._mark is None)
        if doubtful and value is not None and parse_number(text, ",") not in (None, value):
            raise self.error(
                int(np.argmax(self.columns[name] == text)),
                name,
                "could have a decimal mark or a thousands separator. Save the numbers without thousands separators "
                "in a comma-separated file with decimal points.",
            )
        return value

    @cached_property
    def _evident_mark(self) -> DecimalMark | None:
        # Commas are asked first, since an id such as 1.2 says nothing about the numbers beside it.
        return evident_mark(self._cells_with(",")) or evident_mark(self._cells_with("."))

    def plain_cells(self, name: str) -> list[str]:
        """The column as typed, except that decimal commas become points."""
        cells = self.columns[name].tolist()
        if self._mark != ",":
            return cells
        values = (parse_number(cell, ",") if "," in cell else None for cell in cells)
        return [cell if value is None else format_number(value) for cell, value in zip(cells, values)]

    @property
    def _mark(self) -> DecimalMark | None:
        return self._evident_mark or self.usual_mark

    def _cells_with(self, character: str) -> Iterator[str]:
        for cells in self.columns.values():
            found = cells[np.strings.find(cells, character) >= 0][:2000].tolist()
            # A list of ids such as "1,2" beside "1,2,3" is text, not a column of decimals.
            if all(parse_number(cell) is not None or parse_number(cell, ",") is not None for cell in found):
                yield from found
