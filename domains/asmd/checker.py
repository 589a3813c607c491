"""Scores a schedule from the level and its deployments alone. It shares no logic with the simulation or the model."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from simsched.core.schedule import TOLERANCE, Entry, Schedule, Verdict, Violation

from . import problem
from .problem import Decoy, Level, Location, Missile


class _Deployed(NamedTuple):
    """A decoy that the schedule deploys."""

    task: str
    decoy: Decoy
    place: Location
    start: int
    end: int


class _Seeker:
    """A missile, choosing its target step by step."""

    def __init__(self, level: Level, missile: Missile) -> None:
        self.level, self.name, self.threat = level, missile.name, level.threat_named[missile.threat]
        self.east, self.north = math.sin(math.radians(missile.bearing)), math.cos(math.radians(missile.bearing))
        self.first, self.last = missile.appears, missile.appears + self.threat.flight

    def signal(self, signals: Mapping[str, float]) -> float:
        return sum(self.threat.seeks.get(channel, 0) * strength for channel, strength in signals.items())

    def liking(self, signals: Mapping[str, float], x: float, y: float) -> float:
        distance = math.hypot(x / self.level.entry_range - self.east, y / self.level.entry_range - self.north)
        if self.threat.prefers == "strongest":
            return round(self.signal(signals) / distance**2, 9)
        return round(distance if self.threat.prefers == "furthest" else -distance, 9)

    def liking_for(self, one: _Deployed) -> float:
        return self.liking(one.decoy.signals, one.place.x, one.place.y)

    def is_drawn_by(self, one: _Deployed) -> bool:
        return self.signal(one.decoy.signals) > 0 and self.liking_for(one) > self.liking(self.level.ship, 0, 0)

    def is_in_line(self, one: _Deployed) -> bool:
        return round(abs(one.place.x * self.north - one.place.y * self.east), 9) < self.level.clearance

    def targets(self, decoys: Sequence[_Deployed]) -> list[_Deployed | None]:
        """Returns what the missile tracks at each step of its flight. None is the ship."""
        drawing = [one for one in decoys if one.start < self.last and one.end > self.first and self.is_drawn_by(one)]
        drawing.sort(key=lambda one: (-self.liking_for(one), self.level.locations.index(one.place)))
        target, targets = None, []
        for time in range(self.first, self.last, self.level.step):
            present = [one for one in drawing if one.start <= time < one.end]
            if (time - self.first) % self.threat.retarget == 0 or (target and target not in present):
                target = present[0] if present else None
            targets.append(target)
        return targets


def check(level: Level, schedule: Schedule) -> Verdict:
    """Returns the score and the violations. It reads only the deployments, and flies the missiles itself."""
    seekers = [_Seeker(level, missile) for missile in level.missiles]
    missiles = {missile.name for missile in level.missiles}
    decoys, violations = [], []
    for entry in sorted((e for e in schedule if e.agent not in missiles), key=lambda entry: entry.start):
        if (fault := _unreadable(level, entry)) is not None:
            violations.append(fault)
            continue
        decoy, start = level.decoy_named[entry.agent], round(entry.start)
        decoys.append(_Deployed(entry.task, decoy, level.location_named[entry.resource], start, start + decoy.lifetime))
        if all(abs(entry.end - end) > TOLERANCE for end in (decoys[-1].end, min(decoys[-1].end, level.end))):
            message = f"{entry.task} ends at {entry.end:g} s, but a {decoy.name} lasts {decoy.lifetime} s"
            violations.append(Violation("lifetime", entry.task, message))
    violations += [*_shortages(decoys), *(fault for one in decoys for fault in _forbidden(one, seekers))]

    neutralised = lured = on_decoys = on_ship = 0
    for seeker in seekers:
        targets = seeker.targets(decoys)
        away = [target is not None and not seeker.is_in_line(target) for target in targets]
        final = targets[-(seeker.threat.critical // level.step) :]
        neutralised += away[-1] and all(target is final[0] for target in final)
        lured += targets[-1] is not None and not away[-1]
        on_decoys += level.step * away.count(True)
        on_ship += level.step * away.count(False)
    impacts, cost = len(seekers) - neutralised, sum(one.decoy.cost for one in decoys)
    score = problem.NEUTRALISED_POINTS * neutralised + problem.IMPACT_POINTS * impacts - cost
    score += problem.POINTS_A_SECOND_ON_DECOY * on_decoys + problem.POINTS_A_SECOND_ON_SHIP * on_ship
    metrics = {
        "score": score,
        "neutralised": neutralised,
        "impacts": impacts,
        "lured_impacts": lured,
        "seconds_on_decoys": on_decoys,
        "seconds_on_ship": on_ship,
        "deployments": len(decoys),
        "decoy_cost": cost,
        "self_defeating": sum(violation.kind == "self-defeating" for violation in violations),
    }
    return Verdict(score, metrics, tuple(violations))


def _unreadable(level: Level, entry: Entry) -> Violation | None:
    task = entry.task
    if entry.agent not in level.decoy_named:
        return Violation(
            "unknown decoy", task, f"the agent of {task}, {entry.agent!r}, is neither a type of decoy nor a missile"
        )
    if entry.resource not in level.location_named:
        return Violation("unknown location", task, f"the resource of {task}, {entry.resource!r}, is not a location")
    if not 0 <= entry.start < math.inf or abs(math.remainder(entry.start, level.step)) > TOLERANCE:
        return Violation("time", task, f"{task} starts at {entry.start:g} s, which is not a multiple of {level.step} s")
    return None


def _shortages(decoys: Sequence[_Deployed]) -> Iterator[Violation]:
    used: Counter[str] = Counter()
    holders: dict[str, _Deployed] = {}
    for one in decoys:
        used[one.decoy.name] += 1
        if used[one.decoy.name] > one.decoy.stock:
            yield Violation("stock", one.task, f"{one.task} exceeds the stock of {one.decoy.stock}")
        holder = holders.get(one.place.name)
        if holder and holder.end > one.start:
            message = f"{one.task} is put at {one.place.name} while {holder.task} is there"
            yield Violation("location taken", one.task, message)
        if not holder or one.end > holder.end:
            holders[one.place.name] = one


def _forbidden(one: _Deployed, seekers: Sequence[_Seeker]) -> Iterator[Violation]:
    flying = [seeker for seeker in seekers if seeker.first <= one.start < seeker.last]
    if not any(seeker.signal(one.decoy.signals) > 0 for seeker in flying):
        yield Violation("no target", one.task, f"no missile in flight at {one.start} s senses {one.task}")
    lured = [
        s.name for s in flying if s.is_drawn_by(one) and s.is_in_line(one) and one.end > s.last - s.threat.critical
    ]
    if lured:
        yield Violation("self-defeating", one.task, f"{one.task} lures {' and '.join(lured)} onto the ship")
