"""A shop in whole numbers, never stricter than the true one, so that a bound for it is a true bound.

Times are rounded down and open stretches outwards. Calendars are written out only so far, and are open from there on.
"""

from itertools import pairwise
from typing import NamedTuple

from simsched.core.calendar import Calendar
from simsched.core.validation import LARGEST_VALUE
from simsched.solving.integers import Scale, scale_for

from .graph import Graph, converted, times_in

_MOST_WINDOWS = 150_000  # operations times open stretches
_CLOCK_COST = 10  # how much more a stretch costs the model where setups need a clock


class Relaxation(NamedTuple):
    graph: Graph
    scale: Scale
    weights: Scale
    horizon: int  # no schedule that starts each operation as early as its order allows ends later


def relaxed(graph: Graph, enough: float | None) -> Relaxation:
    """`enough` is a time by which a best schedule should be over. If none is, only the proof suffers."""
    shop, nodes = graph.shop, graph.nodes
    changeover = max((setup.time for setup in shop.setups), default=0.0)
    lengths = [
        max(way.duration + way.setup for way in node.ways) + changeover + sum(lag for _, lag in node.waits)
        for node in nodes
    ]
    first, last = min(0.0, *(node.earliest for node in nodes)), max(0.0, *(node.earliest for node in nodes))
    cut = _reach(graph, first, enough or _serial_end(graph, last, lengths)) if "calendars" in shop.constraints else 0.0
    horizon = max(last, cut) + sum(lengths)
    dues = [job.due for job in shop.jobs if job.due is not None]
    timed_dues = dues if "tardiness" in shop.objective else []
    span = horizon - min([first, *timed_dues])
    weights = [job.weight if shop.objective == "weighted_tardiness" else 1.0 for job in shop.jobs]
    weight_scale = scale_for(weights, sum(weights) * span / 64)
    largest = span * max(1.0, weight_scale.factor * sum(weights) / 64 if shop.objective != "makespan" else 1.0)
    most = LARGEST_VALUE / max(cut, -first, 1.0) / 2 if cut else None
    scale = scale_for([*times_in(graph), *timed_dues], largest, most)

    def written_out(calendar: Calendar) -> Calendar:
        gaps = ((scale.up(start), scale.down(end)) for start, end in calendar.closed(first - 1, cut))
        return Calendar(closures=tuple(gap for gap in gaps if gap[0] < gap[1]))

    return Relaxation(converted(graph, scale.down, written_out), scale, weight_scale, scale.up(horizon) + 1)


def _serial_end(graph: Graph, start: float, lengths: list[float]) -> float:
    """Well past the end of a schedule that does one thing at a time."""
    end = start
    for node, length in zip(graph.nodes, lengths):
        end = max(hours.finish(hours.next_open(end), length) for hours in {way.calendar for way in node.ways})
    return 2 * end - start + 1


def _reach(graph: Graph, start: float, wanted: float) -> float:
    """How far the model can afford to write the calendars out."""
    shop, reach = graph.shop, min(wanted + 1, LARGEST_VALUE / 4)
    with_setups = shop.setups or "fixed setups" in shop.constraints
    variants = sum(len({(way.calendar, way.duration) for way in node.ways}) for node in graph.nodes)
    most = _MOST_WINDOWS // (variants * (_CLOCK_COST if with_setups else 1))
    for calendar in {way.calendar for node in graph.nodes for way in node.ways} | set(graph.calendars):
        for count, (opening, _) in enumerate(calendar.windows(start, reach)):
            if count > most:
                reach = opening
                break
    return reach


def pauses(calendar: Calendar, work: int, first: int, last: int) -> dict[int, list[list[int]]]:
    """The open starts from `first` to `last`, as inclusive ranges, by how long `work` begun then stands paused."""
    turns = {first, last + 1}
    for closing, opening in calendar.closures:
        turns.update(map(int, (closing, opening, calendar.latest_start(closing, work) + 1)))
    edges = sorted(turn for turn in turns if first <= turn <= last + 1)
    ranges: dict[int, list[list[int]]] = {}
    for start, beyond in pairwise(edges):
        if calendar.is_open(start):
            ranges.setdefault(int(calendar.finish(start, work)) - start - work, []).append([start, beyond - 1])
    return ranges
