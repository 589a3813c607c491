"""How a missile chooses its target, and what comes of it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .problem import (
    IMPACT_POINTS,
    NEUTRALISED_POINTS,
    POINTS_A_SECOND_ON_DECOY,
    POINTS_A_SECOND_ON_SHIP,
    Level,
    Missile,
    Threat,
)

Placing = tuple[str, str]  # a type of decoy, and a location


class Deployment(NamedTuple):
    """One decoy at one location, from its deployment until it vanishes."""

    placing: Placing
    start: int
    end: int


class Lock(NamedTuple):
    """A stretch of time in which a missile tracks one target."""

    target: Deployment | None  # None for the ship
    start: int
    end: int


@dataclass(frozen=True, slots=True, eq=False)
class Flight:
    """A missile, with what can be worked out about it before the game begins."""

    missile: Missile
    threat: Threat
    entry: complex  # where it appears, as east + north * 1j
    appears: int
    critical_from: int
    arrives: int
    senses: frozenset[str]  # the types of decoy that it can sense
    rank: Mapping[Placing, int]  # the placings that it prefers to the ship, with 0 for its favourite
    lures: frozenset[Placing]  # those of them that lead it onto the ship

    def next_look(self, time: int) -> int:
        return time + self.threat.retarget - (time - self.appears) % self.threat.retarget

    def looks(self, time: int, past: Sequence[Lock]) -> bool:
        """Whether it chooses a target at this time. It does so at regular intervals, and when its decoy vanishes."""
        held = past[-1].target if past else None
        return (time - self.appears) % self.threat.retarget == 0 or (held is not None and held.end <= time)

    def target(self, time: int, past: Sequence[Lock], deployments: Iterable[Deployment]) -> Deployment | None:
        if not self.looks(time, past):
            return past[-1].target
        seen = (one for one in deployments if one.start <= time < one.end and one.placing in self.rank)
        return min(seen, key=lambda one: self.rank[one.placing], default=None)

    def track(self, deployments: Sequence[Deployment], past: Sequence[Lock] = ()) -> list[Lock]:
        """Returns the locks of its whole flight, continuing from `past`, if nothing more is deployed."""
        locks = list(past)
        time = past[-1].end if past else self.appears
        while time < self.arrives:
            target = self.target(time, locks, deployments)
            until = min(self.next_look(time), self.arrives, target.end if target else self.arrives)
            extend(locks, Lock(target, time, until))
            time = until
        return locks

    def is_diverted(self, lock: Lock) -> bool:
        return lock.target is not None and lock.target.placing not in self.lures

    def is_neutralised(self, locks: Sequence[Lock]) -> bool:
        return self.is_diverted(locks[-1]) and locks[-1].start <= self.critical_from

    def points(self, locks: Sequence[Lock]) -> int:
        diverted = sum(lock.end - lock.start for lock in locks if self.is_diverted(lock))
        seconds = POINTS_A_SECOND_ON_DECOY * diverted + POINTS_A_SECOND_ON_SHIP * (self.threat.flight - diverted)
        return seconds + (NEUTRALISED_POINTS if self.is_neutralised(locks) else IMPACT_POINTS)

    def forbids(self, deployment: Deployment) -> bool:
        """Whether a deployment is ruled out because it would lure this missile and last into its critical period."""
        in_flight = self.appears <= deployment.start < self.arrives
        return in_flight and deployment.placing in self.lures and deployment.end > self.critical_from


def extend(locks: list[Lock], lock: Lock) -> None:
    """Appends a lock, or lengthens the last one if the target is the same."""
    if locks and locks[-1].target == lock.target:
        locks[-1] = Lock(lock.target, locks[-1].start, lock.end)
    else:
        locks.append(lock)


def deployment_of(level: Level, placing: Placing, time: int) -> Deployment:
    return Deployment(placing, time, time + level.decoy_named[placing[0]].lifetime)


def flights_of(level: Level) -> list[Flight]:
    return [_flight(level, missile) for missile in level.missiles]


def _flight(level: Level, missile: Missile) -> Flight:
    threat = level.threat_named[missile.threat]
    direction = complex(math.sin(math.radians(missile.bearing)), math.cos(math.radians(missile.bearing)))
    entry = level.entry_range * direction

    def strength(signals: Mapping[str, float]) -> float:
        return sum(weight * signals.get(channel, 0) for channel, weight in threat.seeks.items())

    def appeal(signals: Mapping[str, float], point: complex) -> float:
        distance = abs(point - entry) / level.entry_range
        by_preference = {"strongest": strength(signals) / distance**2, "nearest": -distance, "furthest": distance}
        return round(by_preference[threat.prefers], 9)  # so that float error breaks no tie

    points = {place.name: complex(place.x, place.y) for place in level.locations}
    sensed = [decoy for decoy in level.decoys if strength(decoy.signals) > 0]
    appeals = {(d.name, place): appeal(d.signals, point) for place, point in points.items() for d in sensed}
    ship = appeal(level.ship, 0j)
    preferred = sorted((placing for placing in appeals if appeals[placing] > ship), key=lambda p: -appeals[p])
    in_line = {place for place, point in points.items() if round(abs((point / direction).imag), 9) < level.clearance}
    arrives = missile.appears + threat.flight
    return Flight(
        missile,
        threat,
        entry,
        missile.appears,
        arrives - threat.critical,
        arrives,
        frozenset(decoy.name for decoy in sensed),
        {placing: rank for rank, placing in enumerate(preferred)},
        frozenset(placing for placing in preferred if placing[1] in in_line),
    )
