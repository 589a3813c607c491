"""From the rows of an event log to operations, each with when it joined its queue and what was known of it then."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from simsched.core.errors import unknown
from simsched.data.demonstrations.dataset import is_text
from simsched.tables.feature_columns import feature_column, names_a_remark, names_an_id
from simsched.tables.headings import find_heading
from simsched.tables.time_columns import holds_dates, read_dates

from .columns import ALIASES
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


@dataclass(frozen=True)
class Attributes:
    """The log's other columns."""

    in_advance: dict[str, np.ndarray]  # for each operation
    afterwards: dict[str, np.ndarray]  # for each row, and known only once it has ended
    dated: set[str]
    left_out: list[str]


def attributes(log: EventLog, operations: Operations, known: Collection[str]) -> Attributes:
    others = [name for name in log.table.columns if name not in ALIASES]
    told = {find_heading(name, others): name for name in known}
    if None in told:
        raise unknown("column", told[None], others)
    found = Attributes({}, {}, set(), [])
    case_of_row = operations.case[operations.of_row]
    first_of_case = operations.row[operations.step == 0][case_of_row]
    for name in others:
        cells = log.table.columns[name]
        dated = log.calendar and holds_dates(log.table, name)
        column = read_dates(log.table, [name])[0].instant if dated else feature_column(log.table, name)
        steady = bool((cells == cells[first_of_case]).all())
        label = name.removeprefix("case:")
        if name not in told and (names_an_id(name) or names_a_remark(name) or (steady and _echoes(column, operations))):
            found.left_out.append(name)
            continue
        if steady or name in told:
            found.in_advance[label] = column[operations.row]
        else:
            found.afterwards[label := f"last {label}"] = column
        found.dated.update([label] * dated)
    return found


def _echoes(column: np.ndarray, operations: Operations) -> bool:
    """Whether a case's value merely restates how its work went: its start, end, wait or length."""
    firsts = np.flatnonzero(operations.step == 0)
    if is_text(column) or len(firsts) < 10:
        return False
    values, start, ready = column[operations.row[firsts]], operations.start[firsts], operations.ready[firsts]
    end = np.maximum.reduceat(operations.end, firsts)
    with np.errstate(all="ignore"):
        for outcome in (end - start, end - ready, start - ready):
            both = np.isfinite(values) & np.isfinite(outcome)
            if both.sum() >= 10 and np.corrcoef(values[both], outcome[both])[0, 1] > 0.9995:
                return True
    return any((values == moment).mean() > 0.5 for moment in (start, end))
