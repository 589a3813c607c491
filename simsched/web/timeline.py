"""A schedule as the pages show it: the bars that static/gantt.js draws, and its faults in a few words."""

import math

from simsched.core.schedule import TOLERANCE, Schedule, Verdict
from simsched.core.terms import Terms
from simsched.data.handouts import closed_time, rows_of, terms_of, with_own_names
from simsched.plots.style import PALETTE, ink_on

COLOURS = [(colour, ink_on(colour)) for colour in PALETTE]
_MARGIN = 0.05  # a chart reaches a little past its last bar, as a share of its length, and so must its closed time

Bar = dict[str, object]


def faults_of(verdict: Verdict) -> str:
    """Counts a schedule's faults in words. It is empty if there are none."""
    counts = {"unfinished": len(verdict.unfinished), "violated": len(verdict.violations)}
    return ", ".join(f"{count} {word}" for word, count in counts.items() if count)


def drawn(schedule: Schedule, problem: object, now: float = math.inf) -> dict[str, object]:
    """Returns a chart for static/gantt.js, in the problem's own terms and cut at `now`."""
    terms = terms_of(problem)
    times = [0.0, *(min(now, time) for entry in schedule for time in (entry.start, entry.end))]
    first, last = min(times), now if math.isfinite(now) else max(times)
    calendar = _time_of(terms)
    if closed := closed_time(problem, first, last + (last - first) * _MARGIN + 1):
        calendar["closed"] = {name: [list(map(float, span)) for span in spans] for name, spans in closed.items()}
    return {"bars": bars_of(with_own_names(schedule, terms), now), "calendar": calendar, "rows": rows_of(problem)}


def _time_of(terms: Terms) -> dict[str, object]:
    """Returns what the page needs in order to say times as `terms` does."""
    if clock := terms.clock:
        zone = getattr(clock.zone, "key", "UTC")
        offset = clock.date(0).utcoffset() if zone == "UTC" else None  # not every browser takes an offset as a zone
        zero = clock.zero + (offset.total_seconds() if offset else 0)
        return {"clock": {"zero": zero, "unit": clock.unit, "zone": zone}}
    if terms.days:
        return {"clock": {"zero": 0, "unit": terms.seconds, "zone": "UTC", "days": terms.days}}
    return {"unit": terms.time_unit}


def bars_of(schedule: Schedule, now: float = math.inf) -> list[Bar]:
    """Returns the bars up to `now`. A simulation may know when work in progress will end, but the player must not."""
    bars = []
    for entry in schedule:
        phases = [(kind, start, min(end, now)) for kind, start, end in entry.phases if start < now]
        if entry.start > now + TOLERANCE and not phases:
            continue
        bar: Bar = {"task": entry.task, "job": entry.job, "agent": entry.agent, "resource": entry.resource}
        bar |= {"start": float(min(entry.start, now)), "end": float(min(entry.end, now))}
        if entry.end > now + TOLERANCE:
            bar["running"] = True
        if entry.deadline is not None and math.isfinite(entry.deadline):
            bar |= {"deadline": float(entry.deadline), "late": bool(min(entry.end, now) > entry.deadline + TOLERANCE)}
        if phases:
            bar["phases"] = [(kind, float(start), float(end)) for kind, start, end in phases]
        bars.append(bar)
    return bars
