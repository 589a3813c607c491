"""Where each bar of a Gantt chart goes: a row for each agent, resource or job, and lanes for parallel work."""

import heapq
from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple

from simsched.core.schedule import TOLERANCE, Entry, Schedule, grouped

from .style import natural_order


class Layout(NamedTuple):
    """The rows and bars of a chart. Lanes are numbered from the top, across all rows."""

    rows: list[tuple[str, int, int]]  # each row's name, its first lane and its number of lanes
    bars: list[tuple[Entry, int]]  # each entry, and its lane

    @property
    def lane_count(self) -> int:
        return sum(lanes for _, _, lanes in self.rows)

    def above(self, other: "Layout") -> "Layout":
        count = self.lane_count
        rows = [(name, first + count, lanes) for name, first, lanes in other.rows]
        return Layout(self.rows + rows, self.bars + [(entry, lane + count) for entry, lane in other.bars])


def _with_setup(entry: Entry) -> float:
    return min([entry.start, *(phase.start for phase in entry.phases if phase.kind == "setup")])


def lay_out(schedule: Schedule, by: str, names: Sequence[str] = ()) -> Layout:
    """Gives each value of the field `by` a row. Those in `names` get one even if empty, so that charts line up."""
    groups, begin = grouped(schedule, by), _with_setup if by == "agent" else attrgetter("start")
    layout = Layout([], [])
    first = 0
    for name in natural_order({*groups, *names}):
        busy: list[tuple[float, int]] = []
        free: list[int] = []
        for entry in sorted(groups.get(name, ()), key=begin):
            while busy and busy[0][0] <= begin(entry) + TOLERANCE:
                heapq.heappush(free, heapq.heappop(busy)[1])
            lane = heapq.heappop(free) if free else len(busy)
            heapq.heappush(busy, (entry.end, lane))
            layout.bars.append((entry, first + lane))
        layout.rows.append((name, first, max(1, len(busy) + len(free))))
        first += layout.rows[-1][2]
    return layout
