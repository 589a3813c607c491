"""The schedulability test of a shop with hard due dates.

Deadlines are propagated backwards along the arcs, which gives each operation a *latest end*. An action is refused if
it ends after its own latest end although it could have kept it, or if the work that only its machine, or only its
operator, can do would then not fit in by its latest ends, even in the best order (Jackson's rule). Setups and waits are
taken to be 0. So this is a necessary condition: it refuses no action of an episode that keeps every due date.

A due date that is lost whatever is done is left out, so that the test goes on protecting the others.
"""

import math
from functools import cached_property

from simsched.core.schedule import TOLERANCE
from simsched.core.terms import Terms

from ..parts import NO_MACHINE, shown_name
from ..problem import Shop
from ..state import NONE, Floor
from ..terms import terms
from .initial_state import is_hidden

_Task = tuple[float, float, int, int]  # an operation's latest end, its least duration, its number and its job's


def is_testable(shop: Shop) -> bool:
    """With random durations, work may take less time than planned, so no deadline is ever known to be lost."""
    return shop.hard_due_dates and not shop.duration_spread


class DeadlineTest:
    """The test for one episode. It prepares nothing until it is first asked."""

    def __init__(self, shop: Shop, floor: Floor) -> None:
        self._shop, self._floor, self._hidden = shop, floor, is_hidden(shop)
        self._latest_ends: list[float] = []
        self._shortest: list[float] = []
        self._pressed_by: list[int] = []  # by operation, the last step of the job whose due date sets its latest end
        self._queues: dict[str, list[_Task]] = {}  # by single machine or operator, the most pressing first

    def refusal(self, n: int, machine: str, operator: str, now: float, end: float) -> str:
        """Says which due date is lost if operation `n` holds a machine and an operator from `now` until `end`."""
        if not self._latest_ends:
            self._prepare()
        if end > self._latest_ends[n] + TOLERANCE and self._could_end_by(n, now):
            return self._lost(n, n, "it would end at {end}, but must end by {latest}", end)
        return self._overload(n, machine, now, end) or (operator and self._overload(n, operator, now, end))

    def _could_end_by(self, n: int, now: float) -> bool:
        if not self._shop.calendars:
            return now + self._shortest[n] <= self._latest_ends[n] + TOLERANCE
        ends = (mode.calendar.finish(now, mode.duration) for mode in self._shop.graph.named_modes(n))
        return min(ends) <= self._latest_ends[n] + TOLERANCE

    def _overload(self, n: int, unit: str, now: float, end: float) -> str:
        """Only the work that is more pressing than `n` is looked at, since `n` would go before the rest anyway."""
        queue, position, own_latest = self._queues.get(unit, []), self._floor.position, self._latest_ends[n]
        calendar, place = self._shop.calendar(unit) if self._shop.calendars else None, 0
        while place < len(queue):
            latest, duration, other, job = queue[place]
            if latest >= own_latest:
                break
            if not 0 <= position[job] <= other or now + duration > latest + TOLERANCE:
                del queue[place]  # it has started, or it is lost already
                continue
            place += 1
            if self._hidden and self._floor.slot[job] == NONE:
                continue
            end = calendar.finish(end, duration) if calendar else end + duration
            if end > latest + TOLERANCE:
                fault = "{name} could then end at {end} at the earliest, but must end by {latest}"
                return self._lost(n, other, fault, end)
        return ""

    def _lost(self, n: int, late: int, fault: str, end: float) -> str:
        say, steps = self._terms, self._shop.steps
        job = steps[self._pressed_by[late]][0]
        words = fault.format(name=shown_name(*steps[late]), end=say.time(end), latest=say.time(self._latest_ends[late]))
        return f"job {job.name} would miss its due date {say.deadline(job.due or 0.0)}: {words}"

    @cached_property
    def _terms(self) -> Terms:
        return terms(self._shop)

    def _prepare(self) -> None:
        shop, graph = self._shop, self._shop.graph
        latest, job_of, waits = [math.inf] * len(shop.operations), graph.job_of, graph.waits
        self._latest_ends, self._pressed_by = latest, list(range(len(latest)))
        self._shortest = [min(operation.machines.values()) for operation in shop.operations]
        for n, deadline in graph.deadlines.items():
            latest[n] = deadline
        for n in reversed(graph.order):
            if (end := latest[n]) == math.inf:
                continue
            start = self._latest_start(n, end) if shop.calendars else end - self._shortest[n]
            for before, gap in waits[n]:
                # Where jobs are hidden, one that has not arrived must not press on another.
                if start - gap < latest[before] and not (self._hidden and job_of[before] != job_of[n]):
                    latest[before], self._pressed_by[before] = start - gap, self._pressed_by[n]
            for unit in self._indispensable(n):
                self._queues.setdefault(unit, []).append((end, self._shortest[n], n, job_of[n]))
        for queue in self._queues.values():
            queue.sort()

    def _latest_start(self, n: int, end: float) -> float:
        return max(mode.calendar.latest_start(end, mode.duration) for mode in self._shop.graph.named_modes(n))

    def _indispensable(self, n: int) -> list[str]:
        """Returns the machine and the operator that all of an operation's modes need, unless it is booked already."""
        operation = self._shop.operations[n]
        if not self._shop.constraints:
            return [*operation.machines] if len(operation.machines) == 1 else []
        modes = [] if operation.status else self._shop.graph.named_modes(n)
        choices = {mode.machine for mode in modes}, {mode.operator for mode in modes}
        return [unit for units in choices if len(units) == 1 for unit in units if unit not in ("", NO_MACHINE)]
