"""The metrics of a model's queues. A metric's name is `[QUEUE.]STATISTIC[[FEATURE=VALUE]]`."""

import math
import re
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from simsched.core.errors import unknown

from . import history
from .ledger import PREEMPTED, RENEGED, WAITING, Usage, by_label

OF_ALL = "_of_all"  # after a statistic of waits: requests that were not served count too, with their wait so far
_MOST_UNNAMED_APART = 12  # more queues without names would bury the totals
_NUMBER = r"\d+(?:\.\d+)?"
_PLAIN = "mean_queue_length|max_queue_length|served|still_waiting|utilisation|reneged|preempted"
_NAME = re.compile(
    r"(?:(?P<queue>[^\[]+)\.)?"
    rf"(?P<statistic>(?P<summary>mean|max|p(?:100|\d\d?(?:\.\d+)?))_(?P<takers>taker_)?wait(?P<all>{OF_ALL})?"
    rf"|served_within_(?P<target>{_NUMBER})|{_PLAIN})"
    r"(?:\[(?P<feature>[^=]+)=(?P<value>.*)\])?"
)


class Measures:
    """Some queues taken together, measured from the time `since`."""

    def __init__(self, queues: Sequence[Usage], since: float = -math.inf) -> None:
        opened, self._closed = history.span_of(queues)
        self._queues, self._since = queues, min(max(since, opened), self._closed)
        self._requested = np.concatenate([queue.requested for queue in queues])
        self._outcome = np.concatenate([queue.outcome for queue in queues])
        self._left = np.concatenate([queue.left_queue for queue in queues])
        self._until = np.concatenate([np.minimum(queue.left_queue, queue.closed) for queue in queues])
        self._counted = self._requested >= self._since

    @cached_property
    def waits(self) -> np.ndarray:
        """The waits of the requests that were made after the warm-up and served."""
        served = self._counted & (self._outcome != WAITING) & (self._outcome != RENEGED)
        return self._until[served] - self._requested[served]

    @cached_property
    def total_waiting(self) -> float:
        """All the time that any request waited after the warm-up."""
        return float(np.maximum(self._until - np.maximum(self._requested, self._since), 0).sum())

    def wait(self, summary: str, of_all: bool = False) -> float:
        """Returns the `mean`, the `max` or a percentile such as `p90` of the waits."""
        if of_all and summary == "mean":
            return self.total_waiting / (int(self._counted.sum()) or 1)
        waits = (self._until - self._requested)[self._counted | (self._left > self._since)] if of_all else self.waits
        if not len(waits):
            return 0.0
        if summary in ("mean", "max"):
            return float(waits.sum() / len(waits) if summary == "mean" else waits.max())
        # As np.percentile, which takes longer than a short episode does.
        position = float(summary[1:]) / 100 * (len(waits) - 1)
        return float(np.interp(position, np.arange(len(waits)), np.sort(waits)))

    def share_within(self, target: float) -> float:
        """Returns the share served within a time. Those that reneged, or have waited longer already, count against."""
        overdue = (self._outcome == WAITING) & (self._until - self._requested > target)
        missed = int((self._counted & (overdue | (self._outcome == RENEGED))).sum())
        known = len(self.waits) + missed
        return int((self.waits <= target).sum()) / known if known else 1.0

    def standard(self) -> dict[str, float]:
        """Returns the metrics that every episode reports."""
        lengths = history.counted(np.maximum(self._requested, self._since), np.maximum(self._left, self._since))
        found = {
            "mean_wait": self.wait("mean"),
            "max_wait": self.wait("max"),
            "p90_wait": self.wait("p90"),
            "mean_wait_of_all": self.wait("mean", of_all=True),
            "mean_queue_length": self.total_waiting / (self._closed - self._since or 1),
            "max_queue_length": lengths.levels.max(initial=0),
            "served": len(self.waits),
            "still_waiting": (self._outcome == WAITING).sum(),
        }
        if limited := list(filter(history.is_limited, self._queues)):
            found["utilisation"] = sum(map(self._busy_time, limited)) / (sum(map(self._offered_time, limited)) or 1)
        if any(queue.kind != "store" for queue in self._queues):
            counts = np.bincount(self._outcome[self._counted], minlength=PREEMPTED + 1)
            found |= {"reneged": counts[RENEGED], "preempted": counts[PREEMPTED]}
        if takers := _takers_of(self._queues):
            measured = Measures(takers, self._since)
            found |= {"mean_taker_wait": measured.wait("mean"), "max_taker_wait": measured.wait("max")}
        return {name: float(value) for name, value in found.items()}

    def _busy_time(self, queue: Usage) -> float:
        starts, ends = queue.service
        return float(np.maximum(np.minimum(ends, queue.closed) - np.maximum(starts, self._since), 0).sum())

    def _offered_time(self, queue: Usage) -> float:
        ends = [*(time for time, _ in queue.capacities[1:]), queue.closed]
        return sum(places * max(end - max(time, self._since), 0) for (time, places), end in zip(queue.capacities, ends))


def _takers_of(queues: Sequence[Usage]) -> list[Usage]:
    return [queue.takers for queue in queues if queue.takers]


def metrics_of(queues: Sequence[Usage], since: float) -> dict[str, float]:
    """Returns the standard metrics of all the queues together, and then those of each under its label."""
    if not queues:
        return {}
    totals = Measures(queues, since).standard()
    found = dict(totals)
    apart = len(queues) > 1 and sum(not queue.name for queue in queues) <= _MOST_UNNAMED_APART
    for label, group in by_label(queues).items():
        if apart or group[0].name:
            own = totals if len(group) == len(queues) else Measures(group, since).standard()
            found |= {f"{label}.{name}": value for name, value in own.items()}
    return found


class Metric(NamedTuple):
    """A metric's name, taken apart. A part that the name lacks is an empty string."""

    queue: str
    statistic: str
    summary: str  # of waits: mean, max, or a percentile such as p90
    takers: str
    all: str
    target: str
    feature: str
    value: str

    def selection(self, queues: Sequence[Usage]) -> Sequence[Usage]:
        """Returns the records of the requests that this metric covers."""
        if self.queue:
            groups = by_label(queues)
            if self.queue not in groups:
                raise unknown("queue", self.queue, groups)
            queues = groups[self.queue]
        if self.takers:
            queues = _takers_of(queues)
        if not self.feature:
            return queues
        known = dict.fromkeys(name for queue in queues for name in queue.features)
        if self.feature not in known:
            raise unknown("feature", self.feature, known)
        return [queue.where(self.feature, self.value) for queue in queues]

    def measure(self, queues: Sequence[Usage], since: float) -> float | None:
        """Returns the metric's value, or None if these queues do not have it."""
        if not (selected := self.selection(queues)):
            return None
        measures = Measures(selected, since)
        if self.summary:
            return measures.wait(self.summary, bool(self.all))
        return measures.share_within(float(self.target)) if self.target else measures.standard().get(self.statistic)

    def of_all(self) -> "Metric":
        return self._replace(all=OF_ALL)


def parse_metric(name: str) -> Metric | None:
    """Returns the parts of a name such as `doctor.p90_wait[urgency=1]`, or None if it is no metric of queues."""
    match = _NAME.fullmatch(name)
    return Metric(**{part: text.strip() for part, text in match.groupdict("").items()}) if match else None
