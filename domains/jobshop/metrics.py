"""The metrics of a shop's schedule, as the checker computes them."""

import math
from collections.abc import Mapping, Sequence

from simsched.core.schedule import TOLERANCE, Entry, makespan

from .parts import NO_MACHINE
from .problem import Shop


def metrics_of(shop: Shop, entries: Sequence[Entry | None], setups: Mapping[str, float]) -> dict[str, float]:
    """Returns every metric. `entries` go by the operations' numbers, and `setups` by task."""
    length = flow = work = setup = 0.0
    finished = first = 0
    late: list[tuple[float, float]] = []
    for job, measured in zip(shop.jobs, shop.measured):
        own, first = entries[first : first + len(job.operations)], first + len(job.operations)
        if not measured:
            continue
        done = [entry for entry in own if entry is not None]
        length = max(length, makespan(done))
        setup += sum(setups.get(entry.task, 0.0) for entry in done) if setups else 0.0
        if (last := own[-1]) is not None:
            finished += 1
            flow += last.end - job.entered
            work += _worked(shop, done)
            if job.due is not None and last.end > job.due + TOLERANCE:
                late.append((last.end - job.due, job.weight))
    return {
        "makespan": length,
        "mean_flow_time": flow / max(1, finished),
        "late_jobs": len(late),
        "total_tardiness": sum(tardiness for tardiness, _ in late),
        "utilisation": _utilisation(shop, [entry for entry in entries if entry is not None]),
        "setup_time": setup,
        "mean_wait": max(0.0, flow - work) / max(1, finished),
        "weighted_tardiness": sum(tardiness * weight for tardiness, weight in late),
        "max_tardiness": max((tardiness for tardiness, _ in late), default=0),
    }


def _worked(shop: Shop, entries: Sequence[Entry], since: float = -math.inf) -> float:
    """Returns the open time that the entries take, from `since` on."""
    total = 0.0
    for _, _, machine, operator, start, end, _, _ in entries:
        start = start if start >= since else min(since, end)
        calendar = shop.shared_calendar(machine, operator) if shop.calendars else None
        total += calendar.open_between(start, end) if calendar else end - start
    return total


def _utilisation(shop: Shop, entries: Sequence[Entry]) -> float:
    """The share of the machines' open time, from time zero to the end of the whole schedule, that they work."""
    length = max(0.0, makespan(entries))
    busy = _worked(shop, [entry for entry in entries if entry.agent != NO_MACHINE], 0.0)
    units = shop.machine_units
    offered = sum(shop.calendar(unit).open_between(0, length) for unit in units) if shop.calendars else None
    offered = length * len(units) if offered is None else offered
    return busy / offered if offered else 0.0
