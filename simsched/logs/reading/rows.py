"""A log's rows with their times, and a count of the rows that are dropped while it is read."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from simsched.core.errors import SimschedError, listing, warn
from simsched.data.demonstrations.dataset import first_seen_codes
from simsched.tables import options
from simsched.tables.table import Table

_LINES_LISTED = 100


def codes(cells: np.ndarray) -> np.ndarray:
    """A number for each cell, in the alphabetical order of the texts, so that the order of the rows does not matter."""
    seen = first_seen_codes(cells.tolist())
    names = cells[np.unique(seen, return_index=True)[1]]
    return np.argsort(np.argsort(names, kind="stable"))[seen]


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows of a log while it is being read. A time is NaN where the log does not give it."""

    table: Table
    start: np.ndarray
    end: np.ndarray
    arrival: np.ndarray
    enabled: np.ndarray
    ahead: np.ndarray  # seconds by which the clock on the wall is ahead of UTC, when the row begins

    def take(self, rows: np.ndarray) -> "Rows":
        return Rows(
            self.table.take(rows), *(t[rows] for t in (self.start, self.end, self.arrival, self.enabled, self.ahead))
        )

    def with_columns(self, columns: dict[str, np.ndarray]) -> "Rows":
        return replace(self, table=replace(self.table, columns={**self.table.columns, **columns}))


@dataclass
class Tally:
    """Counts the rows that are dropped, by reason. Each method returns a mask of the rows to keep."""

    passed_over: Counter[str] = field(default_factory=Counter)
    skipped_lines: list[int] = field(default_factory=list)

    def keep_others(self, rows: np.ndarray, reason: str) -> np.ndarray:
        """Drops the rows that the mask marks, for this reason."""
        if rows.any():
            self.passed_over[reason] += int(rows.sum())
        return ~rows

    def keep_possible(self, table: Table, bad: np.ndarray, column: str, complaint: str, remedy: str) -> np.ndarray:
        """Refuses the rows marked `bad`, or drops them with a note if the user gave --skip-bad-rows."""
        if not bad.any():
            return ~bad
        error, count = table.error(int(bad.argmax()), column, complaint), int(bad.sum())
        if not options.current().skip_bad_rows:
            rows = "such rows" if count == 1 else f"all {count:,} such rows"
            raise SimschedError(f"{error}. {remedy}. --skip-bad-rows skips and lists {rows}.")
        if bad.all():
            raise SimschedError(f"{error}, and every other row has the same fault. {remedy}.")
        lines = table.lines[bad].tolist()
        self.skipped_lines += lines
        heading = table.headings.get(column, column)
        warn(f"skipped, since {heading} {complaint}: line{'s' * (count > 1)} {listing(lines, _LINES_LISTED)}.")
        return self.keep_others(bad, "impossible")
