"""A table's dates as a problem's times."""

from collections.abc import Collection, Sequence
from datetime import UTC, datetime, timedelta

import numpy as np

from simsched.core.clock import Clock
from simsched.tables.table import Table
from simsched.tables.times.columns import read_dates, sample_of
from simsched.tables.times.dates import parse_date

EPOCH = datetime(1970, 1, 1)
_LAST_DAY = (datetime(9999, 12, 30) - EPOCH).total_seconds()


def times_on(clock: Clock, table: Table, names: Sequence[str], day_ends: Collection[str] = ()) -> list[np.ndarray]:
    """Returns columns of dates as the problem's times, NaN where empty. A date with no zone is in the problem's."""
    columns = read_dates(table, names, day_ends)
    if clock.zone is UTC or _state_a_zone(table, names):
        return [(dates.instant - clock.zero) / clock.unit for dates in columns]
    walls = (np.minimum(dates.clock, _LAST_DAY).tolist() for dates in columns)
    return [np.array([s if s != s else clock.time(EPOCH + timedelta(seconds=s)) for s in wall]) for wall in walls]


def _state_a_zone(table: Table, names: Sequence[str]) -> bool:
    moments = (parse_date(cell, True) or parse_date(cell, False) for name in names for cell in sample_of(table, name))
    return any(moment and moment.offset is not None for moment in moments)
