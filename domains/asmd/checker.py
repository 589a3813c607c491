"""Scores a schedule from the level and its deployments alone. It shares no logic with the simulation or the model."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from simsched.core.schedule import TOLERANCE, Entry, Schedule, Verdict, Violation

from . import problem
from .problem import Decoy, Level, Location, Missile


class _Out(NamedTuple):
    """A decoy that was put out."""

    task: str
    decoy: Decoy
    place: Location
    start: int
    end: int


class _Seeker:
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

    def liking_for(self, out: _Out) -> float:
        return self.liking(out.decoy.signals, out.place.x, out.place.y)

    def is_drawn_by(self, out: _Out) -> bool:
        return self.signal(out.decoy.signals) > 0 and self.liking_for(out) > self.liking(self.level.ship, 0, 0)

    def is_in_line(self, out: _Out) -> bool:
        return round(abs(out.place.x * self.north - out.place.y * self.east), 9) < self.level.clearance

    def targets(self, outs: Sequence[_Out]) -> list[_Out | None]:
        """At each step; None is the ship."""
        drawing = [out for out in outs if out.start < self.last and out.end > self.first and self.is_drawn_by(out)]
        drawing.sort(key=lambda out: (-self.liking_for(out), self.level.locations.index(out.place)))
        target, targets = None, []
        for time in range(self.first, self.last, self.level.step):
            present = [out for out in drawing if out.start <= time < out.end]
            if (time - self.first) % self.threat.retarget == 0 or (target and target not in present):
                target = present[0] if present else None
            targets.append(target)
        return targets


def check(level: Level, schedule: Schedule) -> Verdict:
    seekers = [_Seeker(level, missile) for missile in level.missiles]
    missiles = {missile.name for missile in level.missiles}
    outs, violations = [], []
    for entry in sorted((e for e in schedule if e.agent not in missiles), key=lambda entry: entry.start):
        if (fault := _unreadable(level, entry)) is not None:
            violations.append(fault)
            continue
        decoy, start = level.decoy_named[entry.agent], round(entry.start)
        outs.append(_Out(entry.task, decoy, level.location_named[entry.resource], start, start + decoy.lifetime))
        if all(abs(entry.end - end) > TOLERANCE for end in (outs[-1].end, min(outs[-1].end, level.end))):
            message = f"{entry.task} ends at {entry.end:g}, but a {decoy.name} lasts {decoy.lifetime} s"
            violations.append(Violation("lifetime", entry.task, message))
    violations += [*_shortages(outs), *(fault for out in outs for fault in _forbidden(out, seekers))]

    neutralised = lured = on_decoys = on_ship = 0
    for seeker in seekers:
        targets = seeker.targets(outs)
        away = [target is not None and not seeker.is_in_line(target) for target in targets]
        final = targets[-(seeker.threat.critical // level.step) :]
        neutralised += away[-1] and all(target is final[0] for target in final)
        lured += targets[-1] is not None and not away[-1]
        on_decoys += level.step * away.count(True)
        on_ship += level.step * away.count(False)
    impacts, cost = len(seekers) - neutralised, sum(out.decoy.cost for out in outs)
    score = problem.NEUTRALISED_POINTS * neutralised + problem.IMPACT_POINTS * impacts - cost
    score += problem.POINTS_A_SECOND_ON_DECOY * on_decoys + problem.POINTS_A_SECOND_ON_SHIP * on_ship
    metrics = {
        "score": score,
        "neutralised": neutralised,
        "impacts": impacts,
        "lured_impacts": lured,
        "seconds_on_decoys": on_decoys,
        "seconds_on_ship": on_ship,
        "deployments": len(outs),
        "decoy_cost": cost,
        "self_defeating": sum(violation.kind == "self-defeating" for violation in violations),
    }
    return Verdict(score, metrics, tuple(violations))


def _unreadable(level: Level, entry: Entry) -> Violation | None:
    task = entry.task
    if entry.agent not in level.decoy_named:
        return Violation("unknown decoy", task, f"the agent of {task}, {entry.agent!r}, is no decoy type or missile")
    if entry.resource not in level.location_named:
        return Violation("unknown location", task, f"the resource of {task}, {entry.resource!r}, is no location")
    if not 0 <= entry.start < math.inf or abs(math.remainder(entry.start, level.step)) > TOLERANCE:
        return Violation(
            "time", task, f"{task} starts at {entry.start:g}, which is not a step of {level.step} s from 0"
        )
    return None


def _shortages(outs: Sequence[_Out]) -> Iterator[Violation]:
    used: Counter[str] = Counter()
    holders: dict[str, _Out] = {}
    for out in outs:
        used[out.decoy.name] += 1
        if used[out.decoy.name] > out.decoy.stock:
            yield Violation("stock", out.task, f"{out.task} is beyond the stock of {out.decoy.stock}")
        holder = holders.get(out.place.name)
        if holder and holder.end > out.start:
            message = f"{out.task} is put at {out.place.name} while {holder.task} is there"
            yield Violation("location taken", out.task, message)
        if not holder or out.end > holder.end:
            holders[out.place.name] = out


def _forbidden(out: _Out, seekers: Sequence[_Seeker]) -> Iterator[Violation]:
    flying = [seeker for seeker in seekers if seeker.first <= out.start < seeker.last]
    if not any(seeker.signal(out.decoy.signals) > 0 for seeker in flying):
        yield Violation("no target", out.task, f"no missile in flight at {out.start} senses {out.task}")
    lured = [
        s.name for s in flying if s.is_drawn_by(out) and s.is_in_line(out) and out.end > s.last - s.threat.critical
    ]
    if lured:
        yield Violation("self-defeating", out.task, f"{out.task} lures {' and '.join(lured)} onto the ship")
