"""From the rows of an event log to operations, each with when it joined its queue and what was known of it then."""

from dataclasses import dataclass

import numpy as np

from simsched.core.errors import unknown

from .events import EventLog
from .rows import codes

# Where more operations than this begin before the last has ended, work evidently moves on piece by piece.
_OFTEN = 0.1


@dataclass(frozen=True, eq=False)
class Operations:
    """A value for each operation, each case's together and in order."""

    of_row: np.ndarray  # for each row of the log, its operation
    row: np.ndarray  # its first row
    case: np.ndarray
    start: np.ndarray
    end: np.ndarray
    ready: np.ndarray  # when it joined the queue; NaN if the log does not show
    step: np.ndarray  # operations of its case before it
    queue_from: str  # the start or the end of the operation before

    def __len__(self) -> int:
        return len(self.row)

    def previous(self, values: np.ndarray, otherwise: object) -> np.ndarray:
        return np.where(self.step > 0, np.roll(values, 1), np.array(otherwise, values.dtype))


def find_operations(log: EventLog, queue_from: str | None = None) -> Operations:
    """A row continues an operation of the same case, activity and resource, unless the case went elsewhere between."""
    if queue_from not in (None, "start", "end"):
        raise unknown("moment to queue from", queue_from, ["start", "end"])
    case, activity, resource = (codes(log.table.texts(name)) for name in ("case", "activity", "resource"))
    starts, ends = log.start.instant.tolist(), log.end.tolist()
    joined = np.fmax(log.enabled, log.arrival).tolist()
    kinds = list(zip(case.tolist(), activity.tolist(), resource.tolist()))
    latest_of_kind: dict[tuple[int, int, int], int] = {}
    latest_of_case: dict[int, int] = {}
    rows: list[int] = []
    until: list[float] = []
    of_row = np.zeros(len(starts), int)
    for row in np.lexsort((activity, resource, log.end, log.start.instant, case)).tolist():
        same = latest_of_kind.get(kinds[row])
        last_row = latest_of_case.get(kinds[row][0], row)
        # Work on the side, such as an inspection while the machine runs, does not end the operation.
        goes_on = same is not None and (starts[row] <= until[same] or starts[last_row] < until[same])
        # Unless the log shows it joining the queue again.
        anew = same is not None and joined[row] >= until[same] > starts[rows[same]]
        if same is None or anew or not (goes_on or of_row[last_row] == same):
            same = latest_of_kind[kinds[row]] = len(rows)
            rows.append(row)
            until.append(ends[row])
        until[same] = max(until[same], ends[row])
        of_row[row], latest_of_case[kinds[row][0]] = same, row
    first, end = np.array(rows), np.array(until)
    step = np.arange(len(first)) - np.searchsorted(case[first], case[first])
    start, arrival = log.start.instant[first], log.arrival[first]
    ready = _ended_before(end, step)
    stated = ~np.isnan(log.enabled[first])
    if queue_from is None:
        queue_from = "start" if (ready > start)[~stated].sum() > _OFTEN * (step > 0).sum() else "end"
    if queue_from == "start":
        # Were it to count as queueing at the very moment that its last operation starts, the two could be mistaken.
        ready = np.where(step > 0, np.nextafter(np.roll(start, 1), np.inf), np.nan)
    ready = np.where(stated, log.enabled[first], np.fmax(ready, arrival))
    return Operations(of_row, first, case[first], start, end, ready, step, queue_from)


def _ended_before(end: np.ndarray, step: np.ndarray) -> np.ndarray:
    ended = [np.nan]
    for before, place in zip(end.tolist(), step[1:].tolist()):
        ended.append(np.nan if place == 0 else before if place == 1 else max(ended[-1], before))
    return np.array(ended)
