"""For the checker: who is on duty, in which role, and with what load."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from simsched.core.schedule import Entry

from .journeys import Stay
from .parts import DAY, HOUR
from .problem import Floor


class Duty(NamedTuple):
    """One shift of one person."""

    start: float
    end: float  # the hand-over follows
    role: str


class Load(NamedTuple):
    """A stretch of time in which a nurse's patients do not change."""

    start: float
    end: float
    effort: int
    patients: frozenset[str]


def duties(floor: Floor, calls: list[Entry]) -> dict[str, list[Duty]]:
    """Returns each person's shifts, with those that the `calls` gave the on-call nurses."""
    found: dict[str, list[Duty]] = {name: [] for name in floor.on_call.nurses}
    for call in calls:
        if call.agent in found:
            start = call.start + floor.on_call.arrives_in
            found[call.agent].append(Duty(start, start + floor.on_call.stays, "labor"))
    for member in floor.staff:
        shift = floor.shift_named[member.shift]
        starts = range(shift.start_hour * HOUR - DAY, floor.closes, DAY)
        daily = [Duty(start, start + shift.hours * HOUR, member.role) for start in starts]
        found[member.name] = daily if shift.hours < 24 else [Duty(0, math.inf, member.role)]
    return found


def duty_at(spells: list[Duty], time: float) -> Duty | None:
    """Returns the latest duty that began by `time`. It may have ended already."""
    place = bisect_right(spells, time, key=lambda duty: duty.start)
    return spells[place - 1] if place else None


def loads(stays: list[Stay]) -> dict[str, list[Load]]:
    """Returns each nurse's load over time."""
    work: dict[str, list[tuple[Entry, str, int]]] = defaultdict(list)
    for stay in stays:
        for row in stay.rows:
            if row.agent:
                work[row.agent].append((row, stay.patient.name, stay.patient.effort(stay.stage)))
    return {nurse: list(_sweep(rows)) for nurse, rows in work.items()}


def _sweep(work: list[tuple[Entry, str, int]]) -> Iterator[Load]:
    coming = sorted(work, key=lambda item: -item[0].start)
    current: list[tuple[Entry, str, int]] = []
    for start, end in pairwise(sorted({time for row, _, _ in work for time in (row.start, row.end)})):
        while coming and coming[-1][0].start <= start:
            current.append(coming.pop())
        current = [item for item in current if item[0].end > start]
        yield Load(start, end, sum(effort for _, _, effort in current), frozenset(name for _, name, _ in current))
