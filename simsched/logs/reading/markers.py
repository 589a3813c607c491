"""Rows that only mark where a case starts or ends."""

import re
from dataclasses import replace

import numpy as np

from simsched.tables.headings import plain_heading

from .rows import Rows, Tally, codes

_MARKER = re.compile(r"(artificial|case|process|trace)?(start|begin|end|finish)?(event|ofcase|process)?")


def without_markers(rows: Rows, tally: Tally) -> Rows:
    """Drops the artificial start and end events that process-mining tools put around each case.

    A marker takes no time and is always first or last in its case. It is named like one, or is its own resource.
    """
    table = rows.table
    names, resources = (table.texts(name) for name in ("activity" if "activity" in table else "resource", "resource"))
    activity, case = codes(names), codes(table.texts("case"))
    begins, ends = np.fmin(rows.start, rows.end), np.fmax(rows.start, rows.end)
    opening, closing = np.full(len(table), np.inf), np.full(len(table), -np.inf)
    np.fmin.at(opening, case, begins)
    np.fmax.at(closing, case, ends)
    inside = ((begins > opening[case]) & (ends < closing[case])) | (ends > begins)
    firsts = np.unique(activity, return_index=True)[1]
    named = np.array([bool(name and _MARKER.fullmatch(plain_heading(name))) for name in names[firsts].tolist()], bool)
    if "activity" in table and "lifecycle" not in table and not (resources == names).all():
        named |= (np.bincount(activity, resources != names) == 0) & (names[firsts] != "")
    markers = (named & (np.bincount(activity, inside) == 0))[activity]
    if markers.all() or not markers.any():
        return rows
    # A start marker earlier than the case's first work gives its arrival. One at the same time says nothing.
    first_work = np.full(len(table), np.inf)
    np.fmin.at(first_work, case[~markers], begins[~markers])
    if ((opening < first_work) & np.isfinite(first_work)).any():
        rows = replace(rows, arrival=np.where(np.isnan(rows.arrival), opening[case], rows.arrival))
    return rows.take(tally.keep_others(markers, "markers of a case's start or end"))
