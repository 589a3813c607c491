"""Totals of a log that its owner can check against what they know."""

from datetime import UTC, datetime

import numpy as np

from simsched.tables.feature_columns import HOUR

from .reading.events import EventLog
from .reading.rows import codes


def totals(events: EventLog) -> dict[str, object]:
    """Counts, the first and last start, and the work of each resource: in hours, or in the log's own unit."""
    table = events.table
    resources = table.texts("resource")
    work = np.where(np.isfinite(events.end), events.end - events.start.instant, 0) / (HOUR if events.calendar else 1)
    by_resource = dict(zip(sorted(set(resources.tolist())), np.bincount(codes(resources), work).round(6).tolist()))
    by_resource.pop("", None)

    def moment(time: float) -> str | float:
        return f"{datetime.fromtimestamp(time, UTC):%Y-%m-%d %H:%M}" if events.calendar else time

    return {
        "rows": events.rows_read,
        "cases": len(set(table.texts("case").tolist())),
        "activities": len(set(table.texts("activity").tolist()) - {""}),
        "resources": len(by_resource),
        "first_start": moment(float(events.start.clock.min())),
        "last_start": moment(float(events.start.clock.max())),
        "work": by_resource,
    }
