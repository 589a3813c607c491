"""From the rows of an event log to operations, each with when it joined its queue and what was known of it then."""

from dataclasses import dataclass

import numpy as np

from simsched.core.errors import unknown

from .events import EventLog
from .rows import codes

# If more than this share of the operations begin before the case's last one has ended, work moves on piece by piece.
_OFTEN = 0.1
# A pause within an operation can be as long as a weekend with a holiday on each side, in seconds.
_LONGEST_PAUSE = 5 * 86400


@dataclass(frozen=True, eq=False)
class Operations:
    """Arrays with a value for each operation. Those of one case are adjacent, in the order of their starts."""

    of_row: np.ndarray  # the exception: for each row of the log, its operation
    row: np.ndarray  # its first row
    case: np.ndarray
    start: np.ndarray
    end: np.ndarray
    ready: np.ndarray  # when it joined the queue; NaN if the log does not show
    step: np.ndarray  # how many operations of its case come before it
    queue_from: str  # whether a case queues from the "start" or the "end" of its last operation

    def __len__(self) -> int:
        return len(self.row)

    def previous(self, values: np.ndarray, otherwise: object) -> np.ndarray:
        """For each operation, the value of the one before it in its case, or `otherwise` for a case's first."""
        return np.where(self.step > 0, np.roll(values, 1), np.array(otherwise, values.dtype))


def find_operations(log: EventLog, queue_from: str | None = None) -> Operations:
    """Joins rows into operations, and works out when each joined its queue. By default the log decides `queue_from`."""
    if queue_from not in (None, "start", "end"):
        raise unknown("moment to queue from", queue_from, ["start", "end"])
    case = codes(log.table.texts("case"))
    of_row, first, end = _joined_rows(log, case)
    step = np.arange(len(first)) - np.searchsorted(case[first], case[first])
    start, arrival = log.start.instant[first], log.arrival[first]
    ready = _ended_before(end, step)
    stated = ~np.isnan(log.enabled[first])
    if queue_from is None:
        queue_from = "start" if (ready > start)[~stated].sum() > _OFTEN * (step > 0).sum() else "end"
    if queue_from == "start":
        # Just after that start, so that a case is never a candidate for two operations at the same instant.
        ready = np.where(step > 0, np.nextafter(np.roll(start, 1), np.inf), np.nan)
    ready = np.where(stated, log.enabled[first], np.fmax(ready, arrival))
    return Operations(of_row, first, case[first], start, end, ready, step, queue_from)


def _joined_rows(log: EventLog, case: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each row its operation, and for each operation its first row and its end.

    A row continues the latest operation of the same case, activity and resource. It does not if the case went
    elsewhere in between, if the log shows it joining the queue again, or if the pause was long enough to say that the
    work had been put aside.
    """
    activity, resource = (codes(log.table.texts(name)) for name in ("activity", "resource"))
    starts, ends = log.start.instant.tolist(), log.end.tolist()
    joined = np.fmax(log.enabled, log.arrival).tolist()
    kinds = list(zip(case.tolist(), activity.tolist(), resource.tolist()))
    longest_pause = _LONGEST_PAUSE if log.calendar else np.inf
    latest_of_kind: dict[tuple[int, int, int], int] = {}
    latest_of_case: dict[int, int] = {}
    first_rows: list[int] = []
    until: list[float] = []
    of_row = np.zeros(len(starts), int)
    for row in np.lexsort((activity, resource, log.end, log.start.instant, case)).tolist():
        same = latest_of_kind.get(kinds[row])
        if same is not None:
            last_row = latest_of_case[kinds[row][0]]
            # Work on the side, such as an inspection while the machine runs, does not count as going elsewhere.
            stayed = of_row[last_row] == same or starts[row] <= until[same] or starts[last_row] < until[same]
            queued_again = joined[row] >= until[same] > starts[first_rows[same]]
            if not stayed or queued_again or starts[row] - until[same] > longest_pause:
                same = None
        if same is None:
            same = latest_of_kind[kinds[row]] = len(first_rows)
            first_rows.append(row)
            until.append(ends[row])
        until[same] = max(until[same], ends[row])
        of_row[row], latest_of_case[kinds[row][0]] = same, row
    return of_row, np.array(first_rows), np.array(until)


def _ended_before(end: np.ndarray, step: np.ndarray) -> np.ndarray:
    """For each operation, the latest end among the earlier ones of its case. NaN for a case's first."""
    ended = [np.nan]
    for before, place in zip(end.tolist(), step[1:].tolist()):
        ended.append(np.nan if place == 0 else before if place == 1 else max(ended[-1], before))
    return np.array(ended)
