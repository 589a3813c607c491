"""Logs with a row for each stretch of work."""

from dataclasses import replace

import numpy as np

from .lifecycle import DROP, kinds_of
from .rows import Rows, Tally, codes


def sifted(rows: Rows, tally: Tally) -> tuple[Rows, np.ndarray]:
    """The rows that describe work or waiting, and a mask of those whose work queued but was never begun."""
    remedy = "Correct it; if the clocks went back then, give --time-zone"
    rows = rows.take(tally.keep_possible(rows.table, rows.end < rows.start, "end", "is before the start", remedy))
    case, timeless = codes(rows.table.texts("case")), np.isnan(rows.start) & np.isnan(rows.end)
    dropped = (kinds_of(rows) == DROP) & ~(rows.start < rows.end)
    # In a log where most rows have a start, a case's only row with an end and no start is a ticket that was closed
    # unserved. Such a row among others of its case is an event that took no time.
    alone = (np.bincount(case)[case] == 1) | ~np.isnan(rows.enabled)
    closed = np.isnan(rows.start) & alone & (np.isnan(rows.start).mean() < 1 / 2)
    # Rows without times are steps that a case still has ahead of it. Only the first of them is in a queue.
    next_step = np.zeros(len(case), bool)
    next_step[np.flatnonzero(timeless)[np.unique(case[timeless], return_index=True)[1]]] = True
    free = np.full(len(case), -np.inf)
    np.fmax.at(free, case, np.where(np.isnan(rows.end) & ~timeless, np.inf, rows.end))
    arrival = np.where(timeless, np.maximum(rows.arrival, free[case]), rows.arrival)
    seen_waiting = np.isfinite(np.fmin(arrival, rows.enabled))
    unserved = seen_waiting & np.where(timeless, next_step, dropped | closed)
    end = np.where(np.isnan(rows.end) & (("end" in rows.table) | unserved), np.inf, rows.end)
    keep = tally.keep_others(timeless & ~unserved, "with no time")
    keep &= tally.keep_others(keep & dropped & ~unserved, "withdrawn before any work")
    return replace(rows, arrival=arrival, end=end).take(keep), unserved[keep]
