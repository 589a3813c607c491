"""The decisions behind an event log: who was queueing at each resource whenever it started something."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from simsched.core.errors import SimschedError, listing, quoted
from simsched.data.demonstrations.dataset import NOBODY, TEXT, Demonstrations, first_seen_codes
from simsched.tables.feature_columns import HOUR
from simsched.tables.numbers import parse_number

from .events import EventLog
from .features import Queues, log_features
from .operations import Operations, attributes, codes, find_operations

MAX_CANDIDATE_ROWS = 10_000_000
_PERIODS = {"week": 7 * 24 * HOUR, "day": 24 * HOUR, "hour": HOUR}
_ENOUGH_EPISODES = 30
_FIRST_MONDAY = 4 * 24 * HOUR


class Account(NamedTuple):
    """What became of the log."""

    rows: int
    operations: int
    arrival_unknown: int
    overlapping: int
    unopposed: int
    queue_from: str
    known_in_advance: list[str]
    columns_left_out: list[str]

    def __str__(self) -> str:
        lines = [
            f"The log's {self.rows:,} rows make {self.operations:,} operations. A case is taken to queue at its next "
            f"resource from its arrival or the {self.queue_from} of its last operation (--queue-from).",
            f"Not decisions: {self.arrival_unknown:,} first operations with no arrival time, {self.overlapping:,} "
            f"that began before the case was free, and {self.unopposed:,} with no one else in the queue.",
        ]
        if self.known_in_advance:
            lines.append(f"Taken as known in advance: {listing(self.known_in_advance)} (--ignore any that was not).")
        if self.columns_left_out:
            lines.append(f"Left out as ids, remarks or outcomes: {listing(self.columns_left_out)}. --known keeps one.")
        return "\n".join(lines)


def reconstruct(
    log: EventLog,
    known: Collection[str] = (),
    period: str | float | None = None,
    demonstrator: str = "",
    queue_from: str | None = None,
) -> tuple[Demonstrations, Account]:
    operations = find_operations(log, queue_from)
    given = attributes(log, operations, [known] if isinstance(known, str) else known)
    resources = log.table.texts("resource")[operations.row]
    # An operation that was never seen waiting would be a candidate only when chosen, which gives the answer away.
    queued = (operations.ready <= operations.start) & (resources != "")
    queues = _queues(operations, codes(resources), queued)
    unknown, overlapping = int(np.isnan(operations.ready).sum()), int((operations.ready > operations.start).sum())
    count = len(queues.sizes)
    tally = len(log.table), len(operations), unknown, overlapping, int(queued.sum()) - count
    account = Account(*tally, operations.queue_from, list(given.in_advance), given.left_out)
    if not count:
        raise SimschedError(
            f"no resource ever started one case while another was seen to wait. {account}\n"
            "If the log says when cases arrived, name that column with --column arrival=HEADING."
        )
    starts = np.cumsum(queues.sizes) - queues.sizes
    rows = operations.row[queues.taken]
    instant, clock = log.start.instant[rows], log.start.clock[rows]
    demos = Demonstrations(
        sizes=queues.sizes,
        chosen=np.flatnonzero(queues.waiting == np.repeat(queues.taken, queues.sizes)) - starts,
        awaited=np.full(count, NOBODY),
        episodes=_episodes(instant + np.median(clock - instant), period, log.calendar),
        labels=np.arange(count).astype(TEXT),
        demonstrators=np.full(count, demonstrator, TEXT),
        times=(instant - operations.start.min()) / HOUR if log.calendar else instant,
        candidates=log.table.texts("case")[operations.row[queues.waiting]],
        feasible=np.ones(len(queues.waiting), bool),
        features=log_features(log, operations, given, queues),
    )
    return demos, account


def _queues(operations: Operations, resource: np.ndarray, queued: np.ndarray) -> Queues:
    """Each operation is passed over by every start on its resource from when it is ready until it starts itself."""
    pool = np.flatnonzero(queued)
    pool = pool[np.lexsort((operations.case[pool], operations.start[pool], resource[pool]))]
    first, beyond = np.zeros(len(pool), int), np.zeros(len(pool), int)
    for own in np.split(np.arange(len(pool)), np.flatnonzero(np.diff(resource[pool])) + 1) if len(pool) else ():
        starts = operations.start[pool[own]]
        first[own] = own[0] + np.searchsorted(starts, operations.ready[pool[own]])
        beyond[own] = own[0] + np.searchsorted(starts, starts)  # what starts together passes nothing over
    passes = beyond - first
    if passes.sum() > MAX_CANDIDATE_ROWS:
        raise SimschedError(
            f"the log's queues come to {passes.sum():,} rows, and the limit is {MAX_CANDIDATE_ROWS:,}. "
            "Give a shorter stretch of the log, or fewer resources."
        )
    passed_by = pool[np.arange(passes.sum()) + np.repeat(first - (np.cumsum(passes) - passes), passes)]
    contested = np.unique(passed_by)
    taken, waiting = np.append(passed_by, contested), np.append(np.repeat(pool, passes), contested)
    # Candidates stand in order of arrival: the order in which they went on to start is not for a learner to see.
    order = np.lexsort((operations.case[waiting], operations.ready[waiting], taken, operations.start[taken]))
    taken, waiting = taken[order], waiting[order]
    firsts = np.flatnonzero(np.diff(taken, prepend=-1))
    return Queues(taken[firsts], np.diff(firsts, append=len(taken)), waiting)


def _episodes(times: np.ndarray, period: str | float | None, calendar: bool) -> np.ndarray:
    length = _period_length(float(np.ptp(times)), period, calendar)
    zero = _FIRST_MONDAY if calendar else 0.0
    begins = np.floor((times - zero) / length) * length + zero
    if not calendar:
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
