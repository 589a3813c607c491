"""A schedule as the pages show it: the bars that static/gantt.js draws, and its faults in a few words."""

import math
from typing import Any

from simsched.core.schedule import TOLERANCE, Schedule, Verdict
from simsched.data.handouts import clock_of, closed_time, terms_of, with_own_names
from simsched.plots.style import PALETTE, ink_on

COLOURS = [(colour, ink_on(colour)) for colour in PALETTE]


def faults_of(verdict: Verdict) -> str:
    counts = {"unfinished": len(verdict.unfinished), "violated": len(verdict.violations)}
    return ", ".join(f"{count} {word}" for word, count in counts.items() if count)


def drawn(schedule: Schedule, problem: object, now: float = math.inf) -> dict[str, Any]:
    """The bars, with the calendar behind them where the problem has one."""
    bars = bars_of(with_own_names(schedule, terms_of(problem)), now)
    times = [0.0, *(bar[edge] for bar in bars for edge in ("start", "end")), *[now] * math.isfinite(now)]
    first, last = min(times), max(times)
    calendar: dict[str, Any] = {}
    if closed := closed_time(problem, first, last + (last - first) / 20 + 1):
        calendar["closed"] = {name: [list(map(float, span)) for span in spans] for name, spans in closed.items()}
    if clock := clock_of(problem):
        zone = getattr(clock.zone, "key", "UTC")  # a fixed offset is added here, as browsers may not know it
        offset = clock.date(0).utcoffset() if zone == "UTC" else None
        calendar["clock"] = {
            "zero": clock.zero + (offset.total_seconds() if offset else 0),
            "unit": clock.unit,
            "zone": zone,
        }
    return {"bars": bars, "calendar": calendar}


def bars_of(schedule: Schedule, now: float = math.inf) -> list[dict[str, Any]]:
    """Cut at `now`, since a simulation may know when work in progress will end, and the player must not."""
    bars = []
    for entry in schedule:
        phases = [(kind, start, min(end, now)) for kind, start, end in entry.phases if start < now]
        if entry.start > now + TOLERANCE and not phases:
            continue
        bar: dict[str, Any] = {"task": entry.task, "job": entry.job, "agent": entry.agent, "resource": entry.resource}
        bar |= {"start": float(min(entry.start, now)), "end": float(min(entry.end, now))}
        if entry.end > now + TOLERANCE:
            bar["running"] = True
        if entry.deadline is not None and math.isfinite(entry.deadline):
            bar |= {"deadline": float(entry.deadline), "late": bool(bar["end"] > entry.deadline + TOLERANCE)}
        if phases:
            bar["phases"] = [(kind, float(start), float(end)) for kind, start, end in phases]
        bars.append(bar)
    return bars
