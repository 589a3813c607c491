"""What could be known of each queueing case at the moment of a choice. Nothing here may look past that moment."""

import re
from typing import NamedTuple

import numpy as np

from simsched.data.demonstrations.dataset import is_text
from simsched.data.demonstrations.reader import ALIASES as RESERVED
from simsched.tables.feature_columns import HOUR
from simsched.tables.headings import match_headings

from .as_of import AsOf, paired
from .events import EventLog
from .operations import Attributes, Operations, codes

Columns = dict[str, np.ndarray]

_QUANTITY = re.compile(r"qty|quantity|pieces|pcs|units", re.IGNORECASE)


class Queues(NamedTuple):
    taken: np.ndarray  # for each decision, the operation that started
    sizes: np.ndarray
    waiting: np.ndarray  # for each candidate, its operation


def log_features(log: EventLog, operations: Operations, given: Attributes, queues: Queues) -> Columns:
    """Times are in hours if the log has dates."""
    view = _View(log, operations, queues)
    features, reported = view.context() | view.progress(), view.reported(given)
    features |= view.activities() | view.likeness(given) | view.favour(features["waited"], reported)
    for name, column in reported.items():
        features[f"given {name}" if name in features or match_headings([name], RESERVED) else name] = column
    return {name: column if is_text(column) else column.astype(float).round(6) for name, column in features.items()}


class _View:
    def __init__(self, log: EventLog, operations: Operations, queues: Queues) -> None:
        self.log, self.operations, self.queues = log, operations, queues
        self.unit = HOUR if log.calendar else 1.0
        self.waiting, self.taken = queues.waiting, np.repeat(queues.taken, queues.sizes)
        self.now = operations.start[self.taken]
        self.resource, self.activity = (log.table.texts(name)[operations.row] for name in ("resource", "activity"))
        self.place, self.kind = codes(self.resource), codes(self.activity)
        self.worker = codes(log.table.texts("performer"))
        self.case_of_row = operations.case[operations.of_row]
        # A row that ends at the moment of a choice is past by then, unless it also begins at that moment.
        self.over = np.where(log.end > log.start.instant, np.nextafter(log.end, -np.inf), log.end)
        self.stretches = _stretches(log, operations)

    def begun(self, group: np.ndarray) -> AsOf:
        """For each candidate, the operations of its group that have begun."""
        return AsOf(group, self.operations.start, group[self.waiting], self.now)

    def since(self, past: AsOf, times: np.ndarray) -> np.ndarray:
        return (self.now - past.latest(times, np.nan)) / self.unit

    def work(self, group: np.ndarray, asked: np.ndarray) -> np.ndarray:
        """The time worked until now on the operations of a group."""
        zero = self.operations.start.min()
        pasts = ((AsOf(group[self.operations.of_row], times, asked, self.now), times) for times in self.stretches)
        started, ended = (past.count * (self.now - zero) - past.sum(times - zero) for past, times in pasts)
        return (started - ended) / self.unit

    def context(self) -> Columns:
        sizes = self.queues.sizes
        columns = {"resource": self.resource[self.taken], "queue_length": np.repeat(sizes, sizes)}
        if self.log.calendar:
            days, seconds = np.divmod(self.log.start.clock[self.operations.row[self.taken]], 24 * HOUR)
            columns |= {"hour": seconds / HOUR, "weekday": (days + 3) % 7}
        return columns

    def progress(self) -> Columns:
        operations, waiting, now = self.operations, self.waiting, self.now
        case, first = operations.case[waiting], waiting - operations.step[waiting]
        ended = AsOf(self.case_of_row, self.over, case, now)
        running = AsOf(self.case_of_row, self.log.start.instant, case, now).count > ended.count
        free_since = np.where(running, now, np.fmax(operations.ready[waiting], ended.latest(self.log.end, np.nan)))
        age = (now - np.fmin(operations.start, operations.ready)[first]) / self.unit
        work, here = self.work(operations.case, case), self.begun(paired(operations.case, self.place))
        last_work = self.work(np.arange(len(operations)), np.maximum(waiting - 1, 0))
        queue = AsOf(self.place, operations.start, self.place[waiting], free_since)
        return {
            "waited": (now - free_since) / self.unit,
            "passed_over": self.begun(self.place).count - queue.count,
            "busy_elsewhere": running,
            "last_began": (now - operations.previous(operations.start, np.nan)[waiting]) / self.unit,
            "age": age,
            "steps_done": operations.step[waiting],
            "work_done": work,
            "share_worked": work / np.where(age > 0, age, np.nan),
            "last_duration": np.where(operations.step[waiting] > 0, last_work, np.nan),
            "earlier_visits": here.count,
            "came_from": operations.previous(self.resource, "")[waiting],
        }

    def activities(self) -> Columns:
        group = paired(self.kind, self.place)
        begun = self.begun(group).count
        usual = {"usual_duration": self.work(group, group[self.waiting]) / np.where(begun, begun, np.nan)}
        return ({"activity": self.activity[self.waiting]} if "activity" in self.log.table else {}) | usual

    def favour(self, waited: np.ndarray, reported: Columns) -> Columns:
        """The log of how much more often than chance such candidates have been picked so far."""
        operations, waiting = self.operations, self.waiting
        work = paired(self.kind, self.place)[waiting]
        move = paired(work, codes(operations.previous(self.resource, ""))[waiting])
        doublings = np.log2(np.maximum(8 * waited, 1)).astype(int)
        groups = {"move": move, "case": operations.case[waiting], "wait": paired(work, doublings)}
        if self.log.calendar:
            shift = self.log.start.clock[operations.row[self.taken]] // (3 * HOUR) % 8
            groups["hour"] = paired(work, shift.astype(int))
        if "performer" in self.log.table:
            groups["worker"] = paired(work, self.worker[operations.row[self.taken]])
        groups |= {name: paired(work, codes(column)) for name, column in reported.items() if is_text(column)}
        by_chance = np.repeat(1 / self.queues.sizes, self.queues.sizes)
        columns = {}
        for name, group in groups.items():
            offers = AsOf(group, self.now, group, self.now)
            picks, expected = offers.sum(waiting == self.taken), offers.sum(by_chance)
            columns[f"favoured by {name}"] = np.log((picks + 1) / (expected + 1))
        return columns

    def likeness(self, given: Attributes) -> Columns:
        kinds = {"case": self.operations.case} | ({"activity": self.kind} if "activity" in self.log.table else {})
        kinds |= {name: codes(column) for name, column in given.in_advance.items() if is_text(column)}
        previous = self.begun(self.place)
        columns = {}
        for name, kind in kinds.items():
            columns[f"same {name}"] = previous.latest(kind, -1) == kind[self.waiting]
            columns[f"since same {name}"] = self.since(self.begun(paired(self.place, kind)), self.operations.start)
        return columns | (self.familiarity(kinds) if "performer" in self.log.table else {})

    def familiarity(self, kinds: Columns) -> Columns:
        """Likeness to what the worker who is choosing has done before."""
        starts, acting = self.log.start.instant, self.worker[self.operations.row[self.taken]]
        own = AsOf(self.worker, starts, acting, self.now)
        columns = {}
        for name, kind in kinds.items():
            of_row, width = kind[self.operations.of_row], self.worker.max() + 1
            alike = AsOf(of_row * width + self.worker, starts, kind[self.waiting] * width + acting, self.now)
            columns[f"worker's same {name}"] = own.latest(of_row, -1) == kind[self.waiting]
            columns[f"since worker's same {name}"] = self.since(alike, starts)
            by_anyone = AsOf(of_row, starts, kind[self.waiting], self.now)
            columns[f"worker's share of {name}"] = alike.count / np.maximum(by_anyone.count, 1)
        return columns

    def reported(self, given: Attributes) -> Columns:
        columns = {name: column[self.waiting] for name, column in given.in_advance.items()}
        for name, column in given.afterwards.items():
            filled = np.flatnonzero(column != "" if is_text(column) else ~np.isnan(column))
            filled = filled[np.argsort(column[filled], kind="stable")]  # so that the order of rows breaks no tie
            past = AsOf(self.case_of_row[filled], self.over[filled], self.operations.case[self.waiting], self.now)
            columns[name] = past.latest(column[filled], "" if is_text(column) else np.nan)
            for whole in _wholes(name, given):
                done = AsOf(self.operations.of_row[filled], self.over[filled], self.waiting - 1, self.now)
                size = given.in_advance[whole]
                size = np.where((self.operations.step > 0) & (size > 0), size, np.nan)
                columns[f"{name} per {whole}"] = done.sum(column[filled]) / size[self.waiting]
        return {name: (c - self.now) / self.unit if name in given.dated else c for name, c in columns.items()}


def _wholes(name: str, given: Attributes) -> list[str]:
    """For a quantity reported on each row, such as pieces finished, the quantities ordered."""
    if is_text(given.afterwards[name]) or not _QUANTITY.search(name):
        return []
    return [whole for whole, column in given.in_advance.items() if _QUANTITY.search(whole) and not is_text(column)]


def _stretches(log: EventLog, operations: Operations) -> tuple[np.ndarray, np.ndarray]:
    """Each row's start and end, less any time that an earlier row of its operation already covers."""
    start, end, owner = log.start.instant.tolist(), log.end.tolist(), operations.of_row.tolist()
    covered: dict[int, float] = {}
    for row in np.argsort(log.start.instant, kind="stable").tolist():
        start[row] = max(start[row], covered.get(owner[row], -np.inf))
        end[row] = covered[owner[row]] = max(end[row], start[row])
    horizon = log.start.instant.max()  # no decision comes later
    return np.minimum(start, horizon), np.minimum(end, horizon)
