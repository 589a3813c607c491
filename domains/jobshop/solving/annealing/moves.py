"""Changes to an order of operations, compiled."""

from typing import NamedTuple

import numpy as np

from simsched.core.compiling import inlined
from simsched.core.schedule import TOLERANCE

from .timing import Data, Walk, separate, signed, spliced

REFUSED = (1, 0)  # an empty range of places, for a change that cannot be made


class Scratch(NamedTuple):
    path: np.ndarray  # a critical path, from its end backwards
    moved: np.ndarray  # the operations that a change takes along
    marks: np.ndarray  # by operation, then by resource


@inlined
def _waits_for(data: Data, n: int, other: int) -> bool:
    found = data.nodes[n].previous == other
    for link in range(data.nodes[n].first_link, data.nodes[n].end_link):
        found |= data.links[link] == other
    return found


@inlined
def _mark_resources(data: Data, walk: Walk, marks: np.ndarray, n: int, stamp: int) -> None:
    first = len(walk.end)
    marks[first + walk.nodes[n].machine] = marks[first + data.modes[walk.nodes[n].mode].operator] = stamp
    marks[len(marks) - 1] = 0


@inlined
def _has_marked_resource(data: Data, walk: Walk, marks: np.ndarray, n: int, stamp: int) -> bool:
    first = len(walk.end)
    return stamp in (marks[first + walk.nodes[n].machine], marks[first + data.modes[walk.nodes[n].mode].operator])


@separate
def put_before(data: Data, walk: Walk, scratch: Scratch, n: int, other: int, stamp: int) -> tuple[int, int]:
    """Makes `n` overtake `other` on the resources that they share. What `n` must follow comes along with it.

    Everything else keeps its order. Operations and resources that come along are marked with `stamp`, which is new
    for each change, so the marks never need clearing. Returns the first and last place that it touched.
    """
    order, marks, low, high = (
        walk.order,
        scratch.marks,
        signed(walk.nodes[other].place),
        signed(walk.nodes[n].place),
    )
    count, free = 0, high
    for place in range(high, low - 1, -1):
        k = order[place]
        if k == n or marks[k] == stamp or _has_marked_resource(data, walk, marks, k, stamp):
            if k == other:
                return _refused(walk, low, high)
            marks[data.nodes[k].previous] = stamp
            for link in range(data.nodes[k].first_link, data.nodes[k].end_link):
                marks[data.links[link]] = stamp
            _mark_resources(data, walk, marks, k, stamp)
            if k == n:
                _mark_resources(data, walk, marks, other, signed(0))
            scratch.moved[count] = k
            count += 1
        else:
            order[free] = k
            free -= 1
    for taken in range(count):
        order[free - taken] = scratch.moved[taken]
    return low, high


@separate
def put_after(data: Data, walk: Walk, scratch: Scratch, n: int, other: int, stamp: int) -> tuple[int, int]:
    """Lets `other` overtake `n`, and takes along what must follow `n`. It is the mirror image of `put_before`."""
    order, marks, low, high = (
        walk.order,
        scratch.marks,
        signed(walk.nodes[n].place),
        signed(walk.nodes[other].place),
    )
    count, free = 0, low
    for place in range(low, high + 1):
        k = order[place]
        follows = k == n or marks[data.nodes[k].previous] == stamp or _has_marked_resource(data, walk, marks, k, stamp)
        for link in range(data.nodes[k].first_link, data.nodes[k].end_link):
            follows |= marks[data.links[link]] == stamp
        if follows:
            if k == other:
                return _refused(walk, low, high)
            marks[k] = stamp
            _mark_resources(data, walk, marks, k, stamp)
            if k == n:
                _mark_resources(data, walk, marks, other, signed(0))
            scratch.moved[count] = k
            count += 1
        else:
            order[free] = k
            free += 1
    for taken in range(count):
        order[free + taken] = scratch.moved[taken]
    return low, high


@inlined
def _refused(walk: Walk, low: int, high: int) -> tuple[int, int]:
    for place in range(low, high + 1):
        walk.order[place] = walk.kept_order[place]
    return REFUSED


@spliced
def slide(data: Data, walk: Walk, n: int, time: float) -> int:
    """Moves `n` to among those that start at about `time`, as far as it may. Returns its new place."""
    order, start, place = walk.order, walk.start, signed(walk.nodes[n].place)
    if time < start[n]:
        while place > 0 and start[order[place - 1]] > time and not _waits_for(data, n, order[place - 1]):
            order[place] = order[place - 1]
            place -= 1
    else:
        while place + 1 < len(order) and start[order[place + 1]] < time and not _waits_for(data, order[place + 1], n):
            order[place] = order[place + 1]
            place += 1
    order[place] = n
    return place


@spliced
def sort_by_start(walk: Walk) -> int:
    """Sorts the order by start, so that near places are near in time. Returns the first place that it touched."""
    order, start, low = walk.order, walk.start, len(walk.order)
    for taken in range(1, len(order)):
        n, place = order[taken], taken
        while place > 0 and start[order[place - 1]] > start[n] + 2 * TOLERANCE:
            order[place] = order[place - 1]
            place -= 1
        order[place] = n
        low = min(low, place) if place < taken else low
    return low
