"""The record of one queue, with a row for each request. Every measure of the queue is computed from it."""

import math
from array import array
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Literal

import numpy as np

# In a store it is the items that wait. The processes that wait for an item are its takers, and have their own ledger.
Kind = Literal["resource", "store", "container", "takers"]

OUTCOMES = ("waiting", "served", "reneged", "preempted")
WAITING, SERVED, RENEGED, PREEMPTED = range(len(OUTCOMES))


class Ledger:
    """The record while it is being written. It is kept in columns, so that a million rows take little memory."""

    def __init__(self, kind: Kind, name: str, opened: float) -> None:
        self.kind, self.name, self.opened = kind, name, opened
        self.waiting = 0
        self.capacities: list[tuple[float, float]] = []
        self._requested, self._start, self._end = array("d"), array("d"), array("d")
        self._outcome = bytearray()
        self._items: list[object] = []
        self._jobs: list[str] = []
        self._features: dict[str, list[object]] = {}

    def arrive(self, now: float) -> int:
        """Adds a row, and returns its position."""
        self.waiting += 1
        self._requested.append(now)
        self._start.append(math.nan)
        self._end.append(math.nan)
        self._outcome.append(WAITING)
        return len(self._outcome) - 1

    def identify(self, item: object, job: str) -> None:
        """Says whose request the latest row is. It is called for every row or for none."""
        self._items.append(item)
        self._jobs.append(job)

    def describe(self, row: int, features: Mapping[str, object]) -> None:
        for name, value in features.items():
            column = self._features.setdefault(name, [])
            if len(column) <= row:
                column += [None] * (row + 1 - len(column))
            column[row] = value

    def serve(self, row: int, now: float) -> None:
        self.waiting -= 1
        self._start[row], self._outcome[row] = now, SERVED

    def renege(self, row: int, now: float) -> None:
        if self._outcome[row] == WAITING:
            self.waiting -= 1
            self._end[row], self._outcome[row] = now, RENEGED

    def finish(self, row: int, now: float, outcome: int = SERVED) -> None:
        self._end[row], self._outcome[row] = now, outcome

    def waiting_rows(self) -> list[int]:
        return np.flatnonzero(np.array(self._outcome) == WAITING).tolist()

    def usage(self, now: float) -> "Usage":
        """Returns the record as it stands. Later events, such as the clean-up of unfinished processes, miss it."""
        count = len(self._outcome)
        return Usage(
            self.kind,
            self.name,
            self.opened,
            now,
            np.array(self._requested),
            np.array(self._start),
            np.array(self._end),
            np.array(self._outcome),
            tuple(self.capacities),
            self._items[:],
            self._jobs[:],
            {name: column + [None] * (count - len(column)) for name, column in self._features.items()},
        )


@dataclass(frozen=True, eq=False)
class Usage:
    """The finished record of one queue.

    Attributes:
        kind: What sort of queue it is.
        name: The name that the model gave it, if any.
        opened: When the queue was created.
        closed: When the model returned.
        requested: For each request, when it was made.
        start: When it was served, or NaN.
        end: When its service ended or it reneged, or NaN.
        outcome: Its position in `OUTCOMES`.
        capacities: For a resource, each capacity with the time from which it held.
        items: For each request, the item that the model gave. Like the next two, it is kept only in a run by simsched.
        jobs: For each request, the label of its item or process.
        features: For each feature, its value in each request.
        takers: For a store, the record of the processes that asked for items.
        lends: Whether what is taken from the store is put back, as servers are.
        names_servers: Whether the feature `server` names the server of each request, as in a pool.
    """

    kind: Kind
    name: str
    opened: float
    closed: float
    requested: np.ndarray
    start: np.ndarray
    end: np.ndarray
    outcome: np.ndarray
    capacities: tuple[tuple[float, float], ...] = ()
    items: Sequence[object] = ()
    jobs: Sequence[str] = ()
    features: Mapping[str, Sequence[object]] = field(default_factory=dict)
    takers: "Usage | None" = None
    lends: bool = False
    names_servers: bool = False

    @cached_property
    def left_queue(self) -> np.ndarray:
        """When each request stopped waiting; infinity for those that still wait."""
        return np.fmin(np.fmin(self.start, self.end), math.inf)

    @property
    def service(self) -> tuple[np.ndarray, np.ndarray]:
        """The starts and ends of the requests that were served; the end is infinity while it lasts."""
        served = self.start == self.start
        return self.start[served], np.fmin(self.end[served], math.inf)

    def where(self, feature: str, wanted: str) -> "Usage":
        """Returns the times of those requests whose feature has the value that `wanted` spells."""
        values = self.features.get(feature, [None] * len(self.outcome))
        rows = np.array([_spells(wanted, value) for value in values], bool)
        times = self.requested[rows], self.start[rows], self.end[rows], self.outcome[rows]
        return Usage(self.kind, self.name, self.opened, self.closed, *times, self.capacities)

    def __getstate__(self) -> dict[str, object]:
        """The model's own objects may hold its environment, which cannot be sent to another process."""
        items = [item if _is_plain(item) else None for item in self.items]
        features = {name: [v if _is_plain(v) else None for v in values] for name, values in self.features.items()}
        return vars(replace(self, items=items, features=features))


def _is_plain(value: object) -> bool:
    return isinstance(value, str | Real | np.bool_)


def _spells(text: str, value: object) -> bool:
    if isinstance(value, bool | np.bool_):
        return text.lower() in (str(value).lower(), str(int(value)))
    if isinstance(value, int | float | np.number):
        return text in (str(value), f"{value:g}", str(float(value)))
    return text == value


def by_label(queues: Sequence[Usage]) -> dict[str, list[Usage]]:
    """Groups queues by the label that results give them: their name, or their kind and order of creation."""
    groups: dict[str, list[Usage]] = {}
    unnamed: Counter[str] = Counter()
    for queue in queues:
        unnamed[queue.kind] += not queue.name
        groups.setdefault(queue.name or f"{queue.kind}{unnamed[queue.kind]}", []).append(queue)
    return groups
