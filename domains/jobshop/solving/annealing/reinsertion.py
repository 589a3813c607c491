"""Taking a job out of a schedule and threading it back through the others' slack, compiled.

Swaps alone rarely change which job goes ahead of which, since that takes one on each machine that the two share.
"""

from typing import NamedTuple

import numpy as np

from simsched.core.calendar import finish, next_open
from simsched.core.compiling import inlined

from .timing import OPEN, Data, Walk, separate, signed, take_way, time_plain, time_rich


class Slack(NamedTuple):
    limit: np.ndarray  # by operation, its latest start
    coming: np.ndarray  # by resource, the first operation not yet timed
    next_on: np.ndarray  # by operation, the next on its machine and the next of its operator


@inlined
def _find_slack(data: Data, walk: Walk, slack: Slack, first: int, last: int, low: int) -> None:
    """Turns latest ends in `limit` into latest starts, as if the steps from `first` to `last` needed no resource."""
    limit, coming, next_on, nothing = slack.limit, slack.coming, slack.next_on, len(walk.order)
    for resource in range(len(coming)):
        coming[resource] = nothing
    for place in range(nothing - 1, low - 1, -1):
        n = walk.order[place]
        end = limit[n]
        if not first <= n <= last:
            after = next_on[n, 0] = coming[walk.nodes[n].machine]
            coming[walk.nodes[n].machine] = n
            if not data.plain:
                coming[len(coming) - 1] = nothing
                next_on[n, 1] = coming[data.ways[walk.nodes[n].way].operator]
                coming[data.ways[walk.nodes[n].way].operator] = n
                coming[len(coming) - 1] = nothing
                end = min(end, limit[next_on[n, 1]], limit[after] - (walk.setup[after] if after != nothing else 0.0))
            end = min(end, limit[after])
        start = end - (walk.end[n] - walk.start[n])
        if not data.plain:
            start = data.nodes[n].earliest if data.nodes[n].pinned else start
            for link in range(data.nodes[n].first_link, data.nodes[n].end_link):
                limit[data.links[link]] = min(limit[data.links[link]], start)
        limit[n] = start
        limit[data.nodes[n].previous] = min(limit[data.nodes[n].previous], start - data.nodes[n].lag)
        limit[nothing] = np.inf


@inlined
def _changeover(data: Data, machine: int, before: int, after: int) -> float:
    if len(data.changeovers) == 0 or before == len(data.nodes) or after == len(data.nodes):
        return 0.0
    return data.changeovers[data.resources[machine].table, data.nodes[before].family, data.nodes[after].family]


@separate
def _end_after(data: Data, walk: Walk, n: int, way: int, before: int, ready: float) -> float:
    """About when `n` would end, right behind `before` on its machine."""
    if data.plain:
        return max(ready, walk.end[before]) + data.ways[way].duration
    free = max(walk.end[before], 0.0) + data.ways[way].setup + _changeover(data, data.ways[way].machine, before, n)
    start, at = max(ready, free), data.ways[way].calendar
    if at == OPEN:
        return start + data.ways[way].duration
    return finish(data.hours, at, next_open(data.hours, at, start), data.ways[way].duration)


@inlined
def _may_pass(data: Data, walk: Walk, slack: Slack, other: int, ready: float, end: float) -> bool:
    """Whether what would run from `ready` to `end` should go before `other`."""
    if other == len(walk.order):
        return True
    soonest = max(walk.end[data.nodes[other].previous], data.nodes[other].earliest)
    return end <= max(slack.limit[other], soonest) and soonest + walk.nodes[other].duration > ready


@separate
def _quickest_way(data: Data, walk: Walk, slack: Slack, n: int, ready: float, thrift: float) -> int:
    """By when it would end, plus `thrift` times the work. Operators count only as busy or not."""
    best, lowest = signed(walk.nodes[n].way), np.inf
    for way in range(data.nodes[n].first_way, data.nodes[n].first_way + data.nodes[n].way_count):
        machine, operator = data.ways[way].machine, data.ways[way].operator
        start, other = max(ready, walk.end[walk.latest[operator]]), slack.coming[operator]
        while not _may_pass(data, walk, slack, other, start, start + data.ways[way].duration):
            start, other = max(start, walk.end[other]), slack.next_on[other, 1]
        before, other = walk.latest[machine], slack.coming[machine]
        while True:
            end = _end_after(data, walk, n, way, before, start)
            if end >= lowest or _may_pass(data, walk, slack, other, start, end + _changeover(data, machine, n, other)):
                break
            before, other = other, slack.next_on[other, 0]
        if end + thrift * data.ways[way].duration < lowest:
            best, lowest = way, end + thrift * data.ways[way].duration
    return best


@inlined
def _is_due(data: Data, walk: Walk, slack: Slack, n: int, ready: float, taken: int) -> bool:
    """Whether `n` goes in before what stands from place `taken` on."""
    way, machine = walk.nodes[n].way, walk.nodes[n].machine
    if data.plain:
        end = max(ready, walk.end[walk.latest[machine]]) + walk.nodes[n].duration
        return _may_pass(data, walk, slack, slack.coming[machine], ready, end)
    for link in range(data.nodes[n].first_link, data.nodes[n].end_link):
        if walk.nodes[data.links[link]].place >= taken and data.nodes[data.links[link]].job != data.nodes[n].job:
            return False
        ready = max(ready, walk.end[data.links[link]])
    operator, other = data.ways[way].operator, slack.coming[machine]
    end = _end_after(data, walk, n, way, walk.latest[machine], max(ready, walk.end[walk.latest[operator]]))
    on_machine = _may_pass(data, walk, slack, other, ready, end + _changeover(data, machine, n, other))
    return on_machine and _may_pass(data, walk, slack, slack.coming[operator], ready, end)


@inlined
def _is_awaited(data: Data, other: int, first: int, last: int) -> bool:
    found = False
    for link in range(data.nodes[other].first_link, data.nodes[other].end_link):
        found |= first <= data.links[link] <= last
    return found


@separate
def reinsert(data: Data, walk: Walk, slack: Slack, first: int, thrift: float) -> int:
    """A job's steps from `first` on each go in as early as they can without taking any job past its `limit`.

    It times the whole schedule as it goes, and returns the first place that it touched.
    """
    count, last, previous = len(walk.order), signed(data.jobs[data.nodes[first].job].last), data.nodes[first].previous
    row = 0 if previous == count else walk.nodes[previous].place // walk.stride
    low = taken = free = row * walk.stride
    _find_slack(data, walk, slack, first, last, low)
    for resource in range(len(walk.latest)):
        walk.latest[resource] = walk.snapshots[row, resource]
    n, chosen = first, False
    while free < count:
        while taken < count and first <= walk.kept_order[taken] <= last:
            taken += 1
        due = False
        if n <= last and (previous == count or walk.nodes[previous].place < taken):
            ready = max(walk.end[data.nodes[n].previous] + data.nodes[n].lag, data.nodes[n].earliest)
            if not chosen and data.nodes[n].way_count > 1:
                take_way(data, walk, n, _quickest_way(data, walk, slack, n, ready, thrift))
            chosen = True
            due = taken == count or _is_awaited(data, walk.kept_order[taken], n, last)
            due = due or _is_due(data, walk, slack, n, ready, taken)
        other = walk.order[free] = np.uint32(n) if due else walk.kept_order[taken]
        if data.plain:
            time_plain(data, walk, other)
        else:
            time_rich(data, walk, other)
        free += 1
        if due:
            n, chosen = n + 1, False
        else:
            taken += 1
            slack.coming[walk.nodes[other].machine] = slack.next_on[other, 0]
            if not data.plain:
                slack.coming[data.ways[walk.nodes[other].way].operator] = slack.next_on[other, 1]
    return low
