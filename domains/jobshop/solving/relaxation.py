"""A shop in whole numbers, never stricter than the true one, so that a bound for it is a true bound.

Times are rounded down and open stretches outwards. Calendars are written out only so far, and are open from there on.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from simsched.core.calendar import Calendar
from simsched.core.validation import LARGEST_VALUE
from simsched.solving.integers import Scale, scale_for

from ..costs.terms import EndTerm, Term, WorstEndTerm, of_kind
from ..graph import Graph

_MOST_WINDOWS = 150_000  # operations times open stretches
_CLOCK_COST = 10  # how much more a stretch costs the model where setups need a clock
_HEADROOM = 64  # the objective may be this many times larger than a single time, and still fit the solver's integers
_WIDEST_RATIO = 1e6  # between two weights, beyond which the lighter one may be rounded away


class Relaxation(NamedTuple):
    graph: Graph
    scale: Scale
    weights: Scale  # of the terms' weights, once they are divided by `unit`
    unit: float
    horizon: int  # no schedule that starts each operation as early as its order allows ends later


def relaxed(graph: Graph, terms: Sequence[Term], enough: float | None) -> Relaxation:
    """Returns the shop in whole numbers.

    `enough` is a time by which a best schedule should be over. If it is not, the bound stays true but may be weak.
    """
    shop, nodes = graph.shop, graph.nodes
    changeover = max((setup.time for setup in shop.setups), default=0.0)
    lengths = [
        max(mode.duration + mode.setup for mode in node.modes) + changeover + sum(gap for _, gap in node.waits)
        for node in nodes
    ]
    first, last = min(0.0, *(node.earliest for node in nodes)), max(0.0, *(node.earliest for node in nodes))
    cut = _reach(graph, first, enough or _serial_end(graph, last, lengths)) if "calendars" in shop.constraints else 0.0
    horizon = max(last, cut) + sum(lengths)
    dates = [term.after for term in of_kind(terms, EndTerm)]
    dates += (after for term in of_kind(terms, WorstEndTerm) for after in term.after.values())
    span = max(1.0, horizon - min([first, *dates]))
    unit, weight_scale = _weight_scale([term.weight for term in terms] or [1.0], span)
    largest = span * max(1.0, weight_scale.factor * sum(term.weight for term in terms) / unit / _HEADROOM)
    most = LARGEST_VALUE / max(cut, -first, 1.0) / 2 if cut else None
    scale = scale_for([*graph.times, *dates], largest, most)

    def written_out(calendar: Calendar) -> Calendar:
        gaps = ((scale.up(start), scale.down(end)) for start, end in calendar.closed(first - 1, cut))
        return Calendar(closures=tuple(gap for gap in gaps if gap[0] < gap[1]))

    return Relaxation(graph.converted(scale.down, written_out), scale, weight_scale, unit, scale.up(horizon) + 1)


def _weight_scale(weights: list[float], span: float) -> tuple[float, Scale]:
    """Returns a unit for the weights, and the scale that makes them whole in that unit, if one does."""
    for unit in (max(min(weights), max(weights) / _WIDEST_RATIO), 1.0):
        if (scale := scale_for([weight / unit for weight in weights], sum(weights) / unit * span / _HEADROOM)).exact:
            return unit, scale
    return (unit := max(weights)), scale_for([weight / unit for weight in weights], len(weights) * span / _HEADROOM)


def _serial_end(graph: Graph, start: float, lengths: list[float]) -> float:
    """Returns a time well past the end of a schedule that does one thing at a time."""
    end = start
    for node, length in zip(graph.nodes, lengths):
        end = max(hours.finish(hours.next_open(end), length) for hours in {mode.calendar for mode in node.modes})
    return 2 * end - start + 1


def _reach(graph: Graph, start: float, wanted: float) -> float:
    """Returns how far the model can afford to write the calendars out."""
    shop, reach = graph.shop, min(wanted + 1, LARGEST_VALUE / 4)
    with_setups = shop.has_setups
    variants = sum(len({(mode.calendar, mode.duration) for mode in node.modes}) for node in graph.nodes)
    most = _MOST_WINDOWS // (variants * (_CLOCK_COST if with_setups else 1))
    for calendar in {mode.calendar for node in graph.nodes for mode in node.modes} | set(graph.calendars):
        for count, (opening, _) in enumerate(calendar.windows(start, reach)):
            if count > most:
                reach = opening
                break
    return reach


def pauses(calendar: Calendar, work: int, first: int, last: int) -> dict[int, list[list[int]]]:
    """Groups the open starts from `first` to `last` by how long `work` begun then is paused. Ranges are inclusive."""
    turns = {first, last + 1}
    for closing, opening in calendar.closures:
        turns.update(map(int, (closing, opening, calendar.latest_start(closing, work) + 1)))
    edges = sorted(turn for turn in turns if first <= turn <= last + 1)
    ranges: dict[int, list[list[int]]] = {}
    for start, beyond in pairwise(edges):
        if calendar.is_open(start):
            ranges.setdefault(int(calendar.finish(start, work)) - start - work, []).append([start, beyond - 1])
    return ranges
