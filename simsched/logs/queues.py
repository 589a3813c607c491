"""The decisions behind an event log: who was queueing at each pool whenever one of its resources started something."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from heapq import heappop, heappush
from itertools import groupby
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple

import numpy as np

from simsched.core.errors import SimschedError, quoted
from simsched.data.demonstrations.dataset import NOBODY, TEXT, Demonstrations, concatenate, first_seen_codes
from simsched.tables.feature_columns import HOUR
from simsched.tables.numbers import parse_number

from .account import Account, account_for
from .cases import read_cases
from .features import LogFeatures, View
from .history import History, Progress, Queue, Visit
from .problem import Log
from .reading.events import EventLog
from .resources.staffing import with_given_pools

MAX_CANDIDATE_ROWS = 10_000_000  # in memory
MAX_STREAMED_ROWS = 100_000_000
_ROWS_AT_ONCE = 20_000
_PERIODS = {"week": 7 * 24 * HOUR, "day": 24 * HOUR, "hour": HOUR}
_ENOUGH_EPISODES = 30
_FIRST_MONDAY = 4 * 24 * HOUR
_JOIN, _LEAVE, _START = range(3)


class Contests(NamedTuple):
    """The starts at which another case was queueing, in order."""

    times: np.ndarray
    sizes: np.ndarray


def reconstruct(
    events: EventLog,
    known: Collection[str] = (),
    period: str | float | None = None,
    demonstrator: str = "",
    queue_from: str | None = None,
) -> tuple[Demonstrations, Account]:
    parts, account = reconstruct_in_parts(events, known, period, demonstrator, queue_from, MAX_CANDIDATE_ROWS)
    return concatenate(list(parts)), account


def reconstruct_in_parts(
    events: EventLog,
    known: Collection[str] = (),
    period: str | float | None = None,
    demonstrator: str = "",
    queue_from: str | None = None,
    most_rows: int = MAX_STREAMED_ROWS,
) -> tuple[Iterator[Demonstrations], Account]:
    """An episode may span several parts."""
    read = read_cases(events, known, queue_from)
    log = with_given_pools(read.log)
    contests = find_contests(log)
    account = account_for(read._replace(log=log), len(contests.times))
    require_contests(contests, account, most_rows)
    return demonstrations(log, contests, period, demonstrator), account


def require_contests(contests: Contests, account: Account, most_rows: int) -> None:
    if not len(contests.times):
        raise SimschedError(
            f"no resource ever started one case while another was seen to wait. {account}\n"
            "If the log says when cases arrived, name that column with --column arrival=HEADING."
        )
    if (rows := contests.sizes.sum()) > most_rows:
        streamed = " Or write them to a file as they come, with `out`." * (most_rows < rows <= MAX_STREAMED_ROWS)
        raise SimschedError(
            f"the log's queues come to {rows:,} rows, and the limit is {most_rows:,}. "
            f"Give a shorter stretch of the log, or fewer resources.{streamed}"
        )


def find_contests(log: Log) -> Contests:
    """Counted without building a queue, so that a log that is too large is refused at once."""
    waits: dict[str, list[tuple[str, int, int]]] = defaultdict(list)
    starts: dict[tuple[str, tuple[str, ...]], list[int]] = defaultdict(list)
    for operation in (op for case in log.cases for op in (*case.operations, *case.unserved)):
        if operation.ready is not None and (resource := log.named.get(operation.resource)):
            waits[resource.pool].append((operation.activity, operation.ready, operation.start))
            starts[resource.pool, resource.barred] += [operation.start] * bool(operation.rows)
    found = [np.zeros((2, 0), np.int64)]
    for (pool, barred), times in starts.items():
        joins, leaves = np.sort(np.array([wait[1:] for wait in waits[pool] if wait[0] not in barred]).reshape(-1, 2).T)
        others = np.searchsorted(joins, times, "right") - np.searchsorted(leaves, times, "right")
        found.append(np.array([times, others + 1], np.int64)[:, others > 0])
    both = np.hstack(found)
    return Contests(*both[:, np.argsort(both[0], kind="stable")])


def demonstrations(
    log: Log, contests: Contests, period: str | float | None = None, demonstrator: str = ""
) -> Iterator[Demonstrations]:
    episodes, features = _episodes(log, contests.times, period), LogFeatures(log)

    def parts() -> Iterator[Demonstrations]:
        part = _Part(features)
        for number, (queue, picked) in enumerate(_choices(features)):
            part.add(number, queue, picked)
            if len(part.candidates) >= _ROWS_AT_ONCE:
                yield part.result(episodes, demonstrator)
                part = _Part(features)
        if part.candidates:
            yield part.result(episodes, demonstrator)

    return parts()


def _choices(features: LogFeatures) -> Iterator[tuple[Queue, Visit]]:
    """Walks through the log, telling a history what a simulation would tell it."""
    log, history = features.log, features.history(tallying=True)
    for now, together in groupby(_events(history), itemgetter(0)):
        picks = []
        for _, kind, _, _, visit in together:
            if kind != _START:
                (history.join if kind == _JOIN else history.leave)(visit, now)
                continue
            history.start(visit, now, resource := log.named.get(visit.operation.resource), visit.operation.rows)
            if resource and visit.operation.ready is not None:
                picks.append((resource, visit))
        for resource, visit in sorted(picks, key=lambda pick: pick[1].case.name):
            if len((queue := history.passed_over(resource, visit)).waiting) > 1:
                yield queue, visit


def _events(history: History) -> Iterator[tuple[Any, ...]]:
    """In order of time. A case is taken up only as it arrives, so that finished ones take no memory."""
    log = history.log
    coming: list[tuple[Any, ...]] = []
    for case in sorted(log.cases, key=attrgetter("arrival")):
        while coming and coming[0][0] < case.arrival:
            yield heappop(coming)
        progress = Progress(case)
        for step, operation in enumerate((*case.operations, *case.unserved)):
            visit, place = history.visit(progress, step, operation), (case.name, step)
            if queued := operation.ready is not None and operation.resource in log.named:
                heappush(coming, (operation.ready, _JOIN, 0, place, visit))
            if operation.rows or queued:
                heappush(coming, (operation.start, _START if operation.rows else _LEAVE, operation.end, place, visit))
    yield from sorted(coming)


class _Part:
    def __init__(self, features: LogFeatures) -> None:
        self.features = features
        self.decisions: list[tuple[int, int, int, int]] = []
        self.candidates: list[str] = []
        self.columns: dict[str, list[Any]] = defaultdict(list)

    def add(self, number: int, queue: Queue, picked: Visit) -> None:
        view = View(queue)
        self.decisions.append((number, view.now, len(queue.waiting), queue.waiting.index(picked)))
        self.candidates += [visit.case.name for visit in queue.waiting]
        for table in (self.features.context, self.features.table):
            for name, feature in table.items():
                self.columns[name].append(feature.compute(view))

    def result(self, episodes: np.ndarray, demonstrator: str) -> Demonstrations:
        numbers, times, sizes, chosen = np.array(self.decisions).T
        log, columns = self.features.log, self.columns
        context = {
            name: np.array(columns[name], TEXT if isinstance(columns[name][0], str) else float).repeat(sizes)
            for name in self.features.context
        }
        return Demonstrations(
            sizes=sizes,
            chosen=chosen,
            awaited=np.full(len(sizes), NOBODY),
            episodes=episodes[numbers],
            labels=numbers.astype(TEXT),
            demonstrators=np.full(len(sizes), demonstrator, TEXT),
            times=times / log.ticks + (0 if log.dated else log.zero),
            candidates=np.array(self.candidates, TEXT),
            feasible=np.ones(len(self.candidates), bool),
            features=context | {name: np.concatenate(columns[name]) for name in self.features.table},
        )


def _episodes(log: Log, ticks: np.ndarray, period: str | float | None) -> np.ndarray:
    times = log.zero + ticks / log.ticks * (HOUR if log.dated else 1)
    if log.dated:
        changes, offsets = np.array(log.offsets).T
        times += np.median(offsets[np.searchsorted(changes, ticks, "right") - 1])
    length = _period_length(float(np.ptp(times)), period, log.dated)
    zero = _FIRST_MONDAY if log.dated else 0.0
    begins = np.floor((times - zero) / length) * length + zero
    if not log.dated:
        return np.strings.add("period ", (first_seen_codes(begins.tolist()) + 1).astype(TEXT))
    unit = "D" if length % _PERIODS["day"] == 0 else "m" if length % 60 == 0 else "s"
    return begins.astype("int64").astype("datetime64[s]").astype(f"datetime64[{unit}]").astype(str).astype(TEXT)


def _period_length(span: float, period: str | float | None, calendar: bool) -> float:
    if period is None:
        fitting = (length for length in _PERIODS.values() if calendar and span / length >= _ENOUGH_EPISODES)
        even = span / _ENOUGH_EPISODES or 1
        return next(fitting, 60.0 * math.ceil(even / 60) if calendar else even)
    if calendar and period in _PERIODS:
        return _PERIODS[str(period)]
    length = parse_number(str(period))
    if length is None or not 1e-6 <= length < 1e12:
        choices = "hour, day, week or a number of hours" if calendar else "a length above 0, in the log's own unit"
        raise SimschedError(f"the period is {quoted(period)}. Give {choices}.")
    return length * (HOUR if calendar else 1)
