"""Rows that only mark where a case starts or ends."""

import re
from dataclasses import replace

import numpy as np

from simsched.tables.headings import plain_heading

from .rows import Rows, Tally, codes

_MARKER = re.compile(r"(artificial|case|process|trace)?(start|begin|end|finish)?(event|ofcase|process)?")


def without_markers(rows: Rows, tally: Tally) -> Rows:
    """Process-mining tools frame each case with a start and an end that are no work and take no time."""
    table = rows.table
    names, resources = (table.texts(name) for name in ("activity" if "activity" in table else "resource", "resource"))
    activity, case = codes(names), codes(table.texts("case"))
    begins, ends = np.fmin(rows.start, rows.end), np.fmax(rows.start, rows.end)
    opening, closing = np.full(len(table), np.inf), np.full(len(table), -np.inf)
    np.fmin.at(opening, case, begins)
    np.fmax.at(closing, case, ends)
    inside = ((begins > opening[case]) & (ends < closing[case])) | (ends > begins)
    markers = np.zeros(len(table), bool)
    for kind in np.flatnonzero(np.bincount(activity, inside) == 0):
        own = activity == kind
        name = names[own.argmax()]
        by_nobody = "activity" in table and "lifecycle" not in table and (resources[own] == name).all()
        markers |= own & bool(name and (_MARKER.fullmatch(plain_heading(name)) or by_nobody))
    if markers.all() or not markers.any():
        return rows
    # A start that stands before the first work says when the case arrived. One that is a copy of it says nothing.
    first_work = np.full(len(table), np.inf)
    np.fmin.at(first_work, case[~markers], begins[~markers])
    if ((opening < first_work) & np.isfinite(first_work)).any():
        rows = replace(rows, arrival=np.where(np.isnan(rows.arrival), opening[case], rows.arrival))
    return rows.take(tally.keep_others(markers, "markers of a case's start or end"))
