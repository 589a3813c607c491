"""Taking a job out of a schedule and threading it back through the others' slack, compiled.

Swaps alone rarely change which job goes ahead of which, since that takes one on each machine that the two share.
"""

import random
from typing import NamedTuple

import numpy as np

from simsched.core.calendar import finish, next_open
from simsched.core.compiling import inlined

from .timing import OPEN, Data, Walk, separate, signed, spliced, take_mode, time_plain, time_rich


class Slack(NamedTuple):
    limit: np.ndarray  # by operation, its latest start
    coming: np.ndarray  # by resource, the first operation not yet timed
    next_on: np.ndarray  # by operation, the next on its machine and the next of its operator


@spliced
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
                next_on[n, 1] = coming[data.modes[walk.nodes[n].mode].operator]
                coming[data.modes[walk.nodes[n].mode].operator] = n
                coming[len(coming) - 1] = nothing
                end = min(end, limit[next_on[n, 1]], limit[after] - (walk.setup[after] if after != nothing else 0.0))
            end = min(end, limit[after])
        start = end - (walk.end[n] - walk.start[n])
        if not data.plain:
            start = data.nodes[n].earliest if data.nodes[n].pinned else start
            for link in range(data.nodes[n].first_link, data.nodes[n].end_link):
                limit[data.links[link]] = min(limit[data.links[link]], start)
        limit[n] = start
        limit[data.nodes[n].previous] = min(limit[data.nodes[n].previous], start - data.nodes[n].gap)
        limit[nothing] = np.inf


@inlined
def _changeover(data: Data, machine: int, before: int, after: int) -> float:
    if len(data.changeovers) == 0 or before == len(data.nodes) or after == len(data.nodes):
        return 0.0
    return data.changeovers[data.resources[machine].table, data.nodes[before].family, data.nodes[after].family]


@separate
def _end_after(data: Data, walk: Walk, n: int, mode: int, before: int, ready: float) -> float:
    """Estimates when `n` would end in a mode, directly behind `before` on its machine."""
    if data.plain:
        return max(ready, walk.end[before]) + data.modes[mode].duration
    free = max(walk.end[before], data.nodes[n].setup_from) + data.modes[mode].setup
    free += _changeover(data, data.modes[mode].machine, before, n)
    start, at = max(ready, free), data.modes[mode].calendar
    if at == OPEN:
        return start + data.modes[mode].duration
    return finish(data.hours, at, next_open(data.hours, at, start), data.modes[mode].duration)


@inlined
def _may_pass(data: Data, walk: Walk, slack: Slack, other: int, ready: float, end: float) -> bool:
    """Whether work from `ready` to `end` should go before `other`: it fits its slack, and would else wait for it."""
    if other == len(walk.order):
        return True
    soonest = max(walk.end[data.nodes[other].previous], data.nodes[other].earliest)
    return end <= max(slack.limit[other], soonest) and soonest + walk.nodes[other].duration > ready


@separate
def _quickest_mode(data: Data, walk: Walk, slack: Slack, n: int, ready: float, thrift: float) -> int:
    """Returns the mode in which the end of `n`, plus `thrift` times its work, is least."""
    best, lowest = signed(walk.nodes[n].mode), np.inf
    for mode in range(data.nodes[n].first_mode, data.nodes[n].first_mode + data.nodes[n].mode_count):
        machine, operator = data.modes[mode].machine, data.modes[mode].operator
        start, other = max(ready, walk.end[walk.latest[operator]]), slack.coming[operator]
        while not _may_pass(data, walk, slack, other, start, start + data.modes[mode].duration):
            start, other = max(start, walk.end[other]), slack.next_on[other, 1]
        before, other = walk.latest[machine], slack.coming[machine]
        while True:
            end = _end_after(data, walk, n, mode, before, start)
            if end >= lowest or _may_pass(data, walk, slack, other, start, end + _changeover(data, machine, n, other)):
                break
            before, other = other, slack.next_on[other, 0]
        if end + thrift * data.modes[mode].duration < lowest:
            best, lowest = mode, end + thrift * data.modes[mode].duration
    return best


@spliced
def _choose_mode(data: Data, walk: Walk, slack: Slack, n: int, ready: float, thrift: float, loyalty: float) -> bool:
    """Gives `n` its mode. Returns whether it is to keep its turn in the plan in force."""
    old_mode = signed(data.nodes[n].old_mode)
    if old_mode >= 0 and random.random() < loyalty:
        take_mode(data, walk, n, old_mode)
        return data.modes[old_mode].rank >= 0
    if data.nodes[n].mode_count > 1 and thrift >= 0:
        take_mode(data, walk, n, _quickest_mode(data, walk, slack, n, ready, thrift))
    return False


@spliced
def _is_due(data: Data, walk: Walk, slack: Slack, n: int, ready: float) -> bool:
    """Whether `n` goes in before the operations that are not yet timed."""
    mode, machine = walk.nodes[n].mode, walk.nodes[n].machine
    if data.plain:
        end = max(ready, walk.end[walk.latest[machine]]) + walk.nodes[n].duration
        return _may_pass(data, walk, slack, slack.coming[machine], ready, end)
    for link in range(data.nodes[n].first_link, data.nodes[n].end_link):
        ready = max(ready, walk.end[data.links[link]])
    operator, other = data.modes[mode].operator, slack.coming[machine]
    end = _end_after(data, walk, n, signed(mode), walk.latest[machine], max(ready, walk.end[walk.latest[operator]]))
    on_machine = _may_pass(data, walk, slack, other, ready, end + _changeover(data, machine, n, other))
    return on_machine and _may_pass(data, walk, slack, slack.coming[operator], ready, end)


@spliced
def _is_awaited(data: Data, other: int, first: int, last: int) -> bool:
    """Whether `other` waits for one of the operations from `first` to `last`."""
    found = False
    for link in range(data.nodes[other].first_link, data.nodes[other].end_link):
        found |= first <= data.links[link] <= last
    return found


@spliced
def _has_its_old_turn(data: Data, walk: Walk, slack: Slack, n: int) -> bool:
    """Whether the next unmoved operation on its machine came after `n` in the plan in force."""
    other = slack.coming[walk.nodes[n].machine]
    while other != len(walk.order):
        rank = data.modes[walk.nodes[other].mode].rank
        if rank >= 0 and not walk.nodes[other].moved:
            return rank > data.modes[walk.nodes[n].mode].rank
        other = slack.next_on[other, 0]
    return True


@spliced
def _awaits_untimed(data: Data, walk: Walk, n: int, taken: int) -> bool:
    """Whether `n` waits for an operation of another job that stands at place `taken` or later."""
    found = False
    for link in range(data.nodes[n].first_link, data.nodes[n].end_link):
        found |= walk.nodes[data.links[link]].place >= taken and data.nodes[data.links[link]].job != data.nodes[n].job
    return found


@separate
def reinsert(data: Data, walk: Walk, slack: Slack, first: int, thrift: float, loyalty: float) -> int:
    """Puts each of a job's steps from `first` on as early as it can go without taking any job past its `limit`.

    A step takes the mode in which its end plus `thrift` times its work is least, or with a negative `thrift` keeps
    its mode. With the chance `loyalty`, it instead takes its mode and its turn in the plan in force.

    This times the whole schedule as it goes, and returns the first place that it touched.
    """
    count, last, previous = len(walk.order), signed(data.jobs[data.nodes[first].job].last), data.nodes[first].previous
    row = 0 if previous == count else walk.nodes[previous].place // walk.stride
    low = taken = free = row * walk.stride
    _find_slack(data, walk, slack, first, last, low)
    for resource in range(len(walk.latest)):
        walk.latest[resource] = walk.snapshots[row, resource]
    n, chosen, loyal = first, False, False
    while free < count:
        while taken < count and first <= walk.kept_order[taken] <= last:
            taken += 1
        due = False
        if n <= last and (previous == count or walk.nodes[previous].place < taken):
            ready = max(walk.end[data.nodes[n].previous] + data.nodes[n].gap, data.nodes[n].earliest)
            if not chosen:
                chosen, loyal = True, _choose_mode(data, walk, slack, n, ready, thrift, loyalty)
            due = taken == count or _is_awaited(data, walk.kept_order[taken], n, last)
            if not due and (data.plain or not _awaits_untimed(data, walk, n, taken)):
                due = _has_its_old_turn(data, walk, slack, n) if loyal else _is_due(data, walk, slack, n, ready)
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
                slack.coming[data.modes[walk.nodes[other].mode].operator] = slack.next_on[other, 1]
    return low
