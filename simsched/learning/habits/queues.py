"""The choices behind a shop's plan: each time that a machine began a task, the others that it could have begun."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import msgspec
import numpy as np

from simsched.core.past import DUE, WEIGHT, Work
from simsched.core.schedule import TOLERANCE
from simsched.tables.names import name_key

from .bookings import Booking, label_of
from .choices import Choices
from .placements import Placement, placement_for

DURATION, READY, RELEASE, STEP = "duration", "arrival at the machine", "release", "step"
_NUMBERS_IN_WORDS = {
    DUE: ("The earliest due date", "The latest due date"),
    DURATION: ("The shortest operation", "The longest operation"),
    READY: ("The work that has waited longest", "The work that came last"),
    RELEASE: ("The oldest job", "The newest job"),
    STEP: ("The job with the fewest steps done", "The job with the most steps done"),
    WEIGHT: ("The least weight", "The greatest weight"),
}


class Priority(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """One reason to take a waiting task next. A weight below 0 makes it a reason not to.

    The kinds are: `first`, it has one of `values` in the column; `same`, it has the value that the machine's last
    task had; `next`, it has the second of `values` and the last task had the first; `least`, its number is low.
    """

    kind: Literal["first", "same", "next", "least"]
    column: str
    values: tuple[str, ...] = ()
    machine: str = ""  # the only one on which it holds
    weight: float = 0.0  # in log-odds
    named: bool = True  # false for a slight tendency, which helps to imitate the planner but is not called a habit
    kept: int = 0
    of: int = 0

    def __post_init__(self) -> None:
        if self.kind == "next" and len(self.values) != 2:
            raise ValueError("a habit of one value after another needs two values")

    def __str__(self) -> str:
        column, liked = self.column, self.weight > 0
        where = f"On {self.machine}, work" if self.machine else "On a machine, work"
        if self.kind == "first":
            return f"Work with {column} {' or '.join(self.values)} goes {'first' if liked else 'last'}"
        if self.kind == "same":
            return f"{where} of the same {column} is kept {'together' if liked else 'apart'}"
        if self.kind == "next":
            return f"{where} with {column} {self.values[0]} is {'' if liked else 'not '}followed by {self.values[1]}"
        words = _NUMBERS_IN_WORDS.get(column, (f"The least {column}", f"The greatest {column}"))
        return f"{words[not liked]} goes first"


class Queue(NamedTuple):
    """What one machine could begin at one moment."""

    machine: str
    last: Work | None  # what it did before
    waiting: Sequence[Work]
    ready: Sequence[float]  # since when each has waited
    chosen: int = 0


def queues_of(bookings: Sequence[Booking], placements: Sequence[Placement], longest: int | None = None) -> list[Queue]:
    """Returns the queues that left a choice. Work that a habit keeps off a machine is not in that machine's queue."""
    usual = [
        (found[1] if (found := placement_for(placements, b.work, "machine")) else b.work.durations) for b in bookings
    ]
    ready, starts = np.array([b.ready for b in bookings]), np.array([b.start for b in bookings])
    suits = {machine: np.array([machine in options for options in usual]) for machine in {b.machine for b in bookings}}
    rng = np.random.default_rng(0)
    last: dict[str, Work] = {}
    queues = []
    for booking in bookings:
        now = booking.start + TOLERANCE
        rivals = np.flatnonzero(suits[booking.machine] & (ready <= now) & (starts > now))
        if longest and len(rivals) >= longest:
            rivals = rng.choice(rivals, longest - 1, replace=False)
        if len(rivals):
            members = [booking, *(bookings[rival] for rival in rivals.tolist())]
            works, since = [one.work for one in members], [one.ready for one in members]
            queues.append(Queue(booking.machine, last.get(booking.unit), works, since))
        last[booking.unit] = booking.work
    return queues


@dataclass(frozen=True, eq=False)
class QueueTable:
    """Queues as columns, with a row for each waiting task."""

    queues: Sequence[Queue]

    @cached_property
    def choices(self) -> Choices:
        sizes = np.array([len(queue.waiting) for queue in self.queues])
        picks = np.zeros(sizes.sum())
        picks[np.cumsum(sizes) - sizes + [queue.chosen for queue in self.queues]] = 1
        return Choices(sizes, picks)

    @cached_property
    def works(self) -> list[Work]:
        return [work for queue in self.queues for work in queue.waiting]

    @cached_property
    def machines(self) -> np.ndarray:
        return self.choices.spread(np.array([queue.machine for queue in self.queues]))

    @cached_property
    def _coded(self) -> dict[str, tuple[dict[str, int], np.ndarray, np.ndarray]]:
        return {}

    def labels(self, column: str) -> tuple[dict[str, int], np.ndarray, np.ndarray]:
        """Returns a code for each value, each row's code, and that of its machine's last task. No value is code 0."""
        if column not in self._coded:
            codes = {"": 0}
            distinct = {id(work): work for work in (*self.works, *(queue.last for queue in self.queues)) if work}
            code_of = {key: codes.setdefault(label_of(work, column), len(codes)) for key, work in distinct.items()}
            before = np.array([code_of.get(id(queue.last), 0) for queue in self.queues])
            self._coded[column] = codes, np.array([code_of[id(w)] for w in self.works]), self.choices.spread(before)
        return self._coded[column]

    def feature(self, priority: Priority) -> np.ndarray:
        """Returns for each row how far the reason applies to it."""
        if priority.kind == "least":
            return -np.log1p(self._ranks(priority.column))
        codes, own, before = self.labels(priority.column)
        wanted = [codes.get(name_key(value), -1) for value in priority.values]
        if priority.kind == "first":
            applies = np.isin(own, wanted)
        elif priority.kind == "same":
            applies = (own == before) & (own > 0)
        else:
            applies = (before == wanted[0]) & (own == wanted[1])
        return (applies & (self.machines == priority.machine) if priority.machine else applies).astype(float)

    def signed_feature(self, priority: Priority) -> np.ndarray:
        """Returns the feature so that more is better for the planner."""
        return np.sign(priority.weight) * self.feature(priority)

    def scores(self, priorities: Sequence[Priority]) -> np.ndarray:
        return sum((one.weight * self.feature(one) for one in priorities), np.zeros(len(self.works)))

    def _ranks(self, column: str) -> np.ndarray:
        """How many distinct lower values each row's queue has. A missing number counts as the highest."""
        values = np.array([value for queue in self.queues for value in _numbers(queue, column)])
        values[np.isnan(values)] = np.finfo(float).max
        order = np.lexsort((values, self.choices.spread(np.arange(len(self.queues)))))
        steps = np.cumsum(np.append(0, values[order][1:] != values[order][:-1]))
        ranks = np.empty(len(values))
        ranks[order] = steps - self.choices.spread(steps[self.choices.starts])
        return ranks


def _numbers(queue: Queue, column: str) -> Sequence[float]:
    if column == READY:
        return queue.ready
    if column == DURATION:
        return [work.durations.get(queue.machine, math.nan) for work in queue.waiting]
    if column in (RELEASE, STEP):
        return [work.release if column == RELEASE else float(work.step) for work in queue.waiting]
    return [work.numbers.get(column, math.nan) for work in queue.waiting]
