"""What the cells of a column look like: names, amounts or times, and how they repeat."""

import itertools
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from simsched.core.errors import SimschedError

from . import options
from .feature_columns import names_a_remark
from .table import FALSE, TRUE, Table
from .times.columns import holds_dates, read_dates, sample_of
from .times.dates import is_bare
from .times.split_dates import holds_clocks
from .times.units import clock_times, seconds_in

MOSTLY = 0.9  # the share of rows that must show a pattern; real tables have a few odd ones
_YES_OR_NO = (TRUE | FALSE) - {"0", "1"}  # jobs and machines may be numbered 0 and 1


@dataclass(frozen=True, eq=False)
class Profile:
    """What the cells of one column look like. Each property is worked out when it is first asked for."""

    table: Table
    name: str

    @property
    def heading(self) -> str:
        return self.table.headings[self.name]

    @cached_property
    def cells(self) -> list[str]:
        return list(self.table.columns[self.name].tolist())

    @cached_property
    def distinct(self) -> int:
        return len(set(self.cells) - {""})

    @cached_property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")

    @cached_property
    def numbers(self) -> np.ndarray | None:
        """The cells as numbers, or None if the column holds other things."""
        try:
            values, unread = self.table.try_numbers(self.name)
        except SimschedError:
            return None
        return values if np.isfinite(values).any() and unread.mean() <= 1 - MOSTLY else None

    @cached_property
    def is_whole(self) -> bool:
        return self.numbers is not None and not (self.numbers % 1 > 0).any()

    @cached_property
    def is_dated(self) -> bool:
        return holds_dates(self.table, self.name)

    @cached_property
    def moments(self) -> np.ndarray | None:
        """Dates with times, or times of day, in seconds. Whole days say too little about the order of events."""
        for day_first in (None, True, False):
            try:
                if not self.is_dated:
                    if not holds_clocks(self.table, self.name):
                        return None
                    times = clock_times(self.table, self.name)
                    return np.where(times == 0, np.nan, times)  # systems write 0:00:00 for what did not happen
                with options.using(replace(options.current(), day_first=day_first)):
                    whole_days = all(map(is_bare, sample_of(self.table, self.name)))
                    return None if whole_days else read_dates(self.table, [self.name])[0].clock
            except SimschedError:
                continue
        return None

    @cached_property
    def is_length(self) -> bool:
        if self.numbers is not None:
            return not (self.numbers < 0).any()
        return bool(sample := sample_of(self.table, self.name)) and None not in map(seconds_in, sample)

    @cached_property
    def is_text(self) -> bool:
        return self.numbers is None and not self.is_dated and not self.is_length and self.moments is None

    @cached_property
    def is_name(self) -> bool:
        named = (self.is_text or self.is_whole) and not {cell.lower() for cell in self.cells} <= _YES_OR_NO
        return named and self.filled >= MOSTLY * len(self.cells) and not names_a_remark(self.heading)

    @property
    def repeats(self) -> bool:
        return self.distinct < self.filled

    @property
    def has_many_names(self) -> bool:
        """Whether its names repeat, but there are more of them than each has rows."""
        return self.repeats and self.distinct**2 > len(self.cells)

    @property
    def is_grouped(self) -> bool:
        """Whether the rows of each name stand together, as those of a job usually do."""
        return self.repeats and 1 < self.distinct == len(list(itertools.groupby(filter(None, self.cells))))
