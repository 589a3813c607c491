"""The decisions behind an event log: who was queueing at each pool whenever one of its resources started something."""

import math
import random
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
from .sampling import listed_sizes

MAX_CANDIDATE_ROWS = 10_000_000  # when the demonstrations are kept in memory
MAX_STREAMED_ROWS = 100_000_000  # when they are written to a file as they come
_ROWS_AT_ONCE = 20_000
_PERIODS = {"week": 7 * 24 * HOUR, "day": 24 * HOUR, "hour": HOUR}
_ENOUGH_EPISODES = 30  # for a holdout of the latest episodes to come close to the share that was asked for
_FIRST_MONDAY = 4 * 24 * HOUR  # 5 January 1970
_JOIN, _LEAVE, _START = range(3)  # in the order in which the events of one instant are taken

# Its time, its kind, the end of the operation if it starts, the case and step to break ties, and the visit.
_Event = tuple[int, int, int, tuple[str, int], Visit]


class Contests(NamedTuple):
    """The starts at which another case was queueing, in order of time. Each is one decision."""

    times: np.ndarray
    sizes: np.ndarray  # the cases in the queue, with the one that started


def reconstruct(
    events: EventLog,
    known: Collection[str] = (),
    period: str | float | None = None,
    demonstrator: str = "",
    queue_from: str | None = None,
    whole_queues: bool = False,
) -> tuple[Demonstrations, Account]:
    """The decisions behind a log, and an account of how it was read. The arguments are those of `record`."""
    how = known, period, demonstrator, queue_from, whole_queues
    parts, account = reconstruct_in_parts(events, *how, most_rows=MAX_CANDIDATE_ROWS)
    return concatenate(list(parts)), account


def reconstruct_in_parts(
    events: EventLog,
    known: Collection[str] = (),
    period: str | float | None = None,
    demonstrator: str = "",
    queue_from: str | None = None,
    whole_queues: bool = False,
    most_rows: int | None = None,
) -> tuple[Iterator[Demonstrations], Account]:
    """Like `reconstruct`, but yields the decisions in parts of bounded size. An episode may span several parts."""
    most_rows = most_rows or MAX_STREAMED_ROWS
    read = read_cases(events, known, queue_from)
    log = with_given_pools(read.log)
    contests = find_contests(log)
    listed = contests.sizes if whole_queues else listed_sizes(log, contests.sizes)
    account = account_for(read._replace(log=log), contests.sizes, listed)
    require_contests(contests, account)
    if (rows := int(listed.sum())) > most_rows:
        remedies = ["Give a shorter stretch of the log."]
        if whole_queues:
            remedies.append("Or leave out --whole-queues, so that long queues are sampled.")
        if rows <= MAX_STREAMED_ROWS:
            remedies.append("Or pass `out`, so that the rows go to a file as they come.")
        raise SimschedError(
            f"the log's queues come to {rows:,} rows, and the limit is {most_rows:,}. {' '.join(remedies)}"
        )
    return demonstrations(log, contests, listed, period, demonstrator), account


def require_contests(contests: Contests, account: Account) -> None:
    if not len(contests.times):
        raise SimschedError(
            f"the log holds no decision: no resource started one case while another was seen to wait. {account}\n"
            "If the log says when cases arrived, name that column with --column arrival=HEADING."
        )


def find_contests(log: Log) -> Contests:
    """Counts the cases in each queue without building it, so that a log that is too large is refused at once."""
    waits: dict[str, list[tuple[str, int, int]]] = defaultdict(list)
    starts: dict[tuple[str, tuple[str, ...]], list[tuple[int, int]]] = defaultdict(list)
    for rank, case in enumerate(sorted(log.cases, key=attrgetter("name"))):
        for operation in (*case.operations, *case.unserved):
            if operation.ready is not None and (resource := log.named.get(operation.resource)):
                waits[resource.pool].append((operation.activity, operation.ready, operation.start))
                if operation.rows:
                    starts[resource.pool, resource.barred].append((operation.start, rank))
    found = [np.zeros((3, 0), np.int64)]
    for (pool, barred), own in starts.items():
        times, ranks = np.array(own, np.int64).T
        joins, leaves = np.sort(np.array([wait[1:] for wait in waits[pool] if wait[0] not in barred]).reshape(-1, 2).T)
        others = np.searchsorted(joins, times, "right") - np.searchsorted(leaves, times, "right")
        found.append(np.array([times, ranks, others + 1])[:, others > 0])
    times, ranks, sizes = np.hstack(found)
    order = np.lexsort((ranks, times))  # the order in which `_choices` meets them
    return Contests(times[order], sizes[order])


def demonstrations(
    log: Log, contests: Contests, listed: np.ndarray, period: str | float | None = None, demonstrator: str = ""
) -> Iterator[Demonstrations]:
    """The decisions in parts. Each lists as many cases as `listed` says: the chosen one and a sample of the others."""
    episodes, features = _episodes(log, contests.times, period), LogFeatures(log)
    sampled = bool((listed < contests.sizes).any())

    # A nested generator, so that a wrong period is refused before any file is opened.
    def parts() -> Iterator[Demonstrations]:
        part, rng = _Part(features, sampled), random.Random(0)
        for number, (queue, picked) in enumerate(_choices(features)):
            shown = _sample(queue, picked, int(listed[number]), rng) if sampled else queue
            part.add(number, queue, shown, picked)
            if len(part.candidates) >= _ROWS_AT_ONCE:
                yield part.result(episodes, demonstrator)
                part = _Part(features, sampled)
        if part.candidates:
            yield part.result(episodes, demonstrator)

    return parts()


def _sample(queue: Queue, picked: Visit, size: int, rng: random.Random) -> Queue:
    """The picked case and others drawn evenly at random, which leaves the weights of a choice model unbiased."""
    if len(queue.waiting) <= size:
        return queue
    own = queue.place_of(picked)
    others = (place + (place >= own) for place in rng.sample(range(len(queue.waiting) - 1), size - 1))
    return queue._replace(waiting=[queue.waiting[place] for place in sorted([own, *others])])


def _choices(features: LogFeatures) -> Iterator[tuple[Queue, Visit]]:
    """Each contested queue with the case picked from it. The history is told just what a simulation would tell it."""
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


def _events(history: History) -> Iterator[_Event]:
    """The log's events in order of time. A case's are made only when it arrives, so finished cases take no memory."""
    log = history.log
    coming: list[_Event] = []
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
    """Collects decisions until there are enough rows to write. `sampled` says whether the recording samples at all."""

    def __init__(self, features: LogFeatures, sampled: bool) -> None:
        self.features, self.sampled = features, sampled
        self.decisions: list[tuple[int, int, int, int, int]] = []
        self.candidates: list[str] = []
        self.columns: dict[str, list[Any]] = defaultdict(list)

    def add(self, number: int, whole: Queue, shown: Queue, picked: Visit) -> None:
        self.decisions.append(
            (number, whole.history.now, len(whole.waiting), len(shown.waiting), shown.place_of(picked))
        )
        self.candidates += [visit.case.name for visit in shown.waiting]
        # The context, such as the length of the queue, is that of the whole queue.
        context, view = View(whole), View(shown)
        for name, feature in self.features.context.items():
            self.columns[name].append(feature.compute(context))
        for name, definition in self.features.definitions.items():
            self.columns[name].append(definition.values(view))

    def result(self, episodes: np.ndarray, demonstrator: str) -> Demonstrations:
        numbers, times, whole_sizes, sizes, chosen = np.array(self.decisions).T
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
            features=context | {name: one.joined(columns[name]) for name, one in self.features.definitions.items()},
            unlisted=whole_sizes - sizes if self.sampled else None,
        )


def _episodes(log: Log, ticks: np.ndarray, period: str | float | None) -> np.ndarray:
    """For each decision, the name of its episode: the date on which its period begins, or the period's number."""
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
    """In seconds, or in the log's own unit. By default, the longest usual period that gives enough episodes."""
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
