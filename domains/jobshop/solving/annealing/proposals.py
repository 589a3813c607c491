"""The random changes that a walk tries, compiled. Most act on the paths that make jobs late."""

import math
import random
from typing import NamedTuple

import numpy as np

from simsched.core.compiling import inlined

from .moves import REFUSED, Scratch, put_after, put_before, slide
from .reinsertion import Slack, reinsert
from .timing import Data, Walk, retime, signed, spliced, take_mode, worst_overshoot

_TRIES = 8  # to draw an operation that suits a move, before the move is given up
_FURTHER = 0.3  # the chance that an operation passes yet another of its block
_STOP = 0.6  # the chance that the look for a neighbour ends at each one that fits
_TO_KIN = 0.7  # the chance that a batching move looks for an operation of the same kin
_EXCHANGE = 0.3  # the chance that an operation that changes machine sends another one back
_SPREAD = 7.5  # in typical durations, how much every job may lose to a reinserted one
_SPREAD_OF_WORST = 0.1  # the share of that by which the worst end may grow
_SACRIFICE = 20.0  # in typical durations, how much more one job may lose
_MOST_THRIFT = 2.0  # when a reinserted step picks a machine, its work counts up to this many times beside its end


class Mix(NamedTuple):
    """The chance of each kind of change, if none before it was drawn. What is left goes to critical swaps."""

    restore: float  # put a moved operation back
    reinsert: float
    reassign: float
    batch: float
    off_path: float  # that a change is for any operation, critical or not
    keep_modes: float  # that a reinserted job stays on its machines
    loyal: float  # that some steps of a reinserted job take their turns in the plan in force


@inlined
def _below(count: int) -> int:
    """Draws a whole number from 0 to `count` - 1."""
    return int(random.random() * count)


@spliced
def _critical_path(data: Data, walk: Walk, scratch: Scratch) -> int:
    """Fills `path` backwards from a job, or a missed pin, drawn by what it has to gain. Returns its length."""
    blame, jobs = walk.blame, len(data.jobs)
    drawn, low, high = random.random() * blame[len(blame) - 1], 0, len(blame) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if blame[middle] <= drawn else (low, middle)
    n, length = data.jobs[low].last if low < jobs else data.pins[low - jobs], 0
    while n != len(walk.order):
        scratch.path[length], n = n, walk.nodes[n].cause
        length += 1
    return length


@spliced
def _overtake(data: Data, walk: Walk, scratch: Scratch, length: int, stamp: int) -> tuple[int, int]:
    """Two operations of the path that take turns on a resource change places, or one passes several."""
    path = scratch.path
    for _ in range(_TRIES):
        late = _below(length - 1)
        if length > 1 and path[late + 1] != data.nodes[path[late]].previous:
            early = late + 1
            if random.random() < 0.5:
                while random.random() < _FURTHER and early + 1 < length:
                    early += path[early + 1] != data.nodes[path[early]].previous
                return put_before(data, walk, scratch, path[late], path[early], stamp)
            while random.random() < _FURTHER and late > 0:
                late -= path[late] != data.nodes[path[late - 1]].previous
            return put_after(data, walk, scratch, path[early], path[late], stamp)
    return REFUSED


@inlined
def _neighbour(data: Data, walk: Walk, n: int, of_its_kin: bool) -> int:
    """Draws another operation on the same machine, not far before or after. Returns `n` if it finds none."""
    place, step, passed = signed(walk.nodes[n].place), 1 if random.random() < 0.5 else -1, 0
    while 0 <= place + step < len(walk.order):
        place += step
        other = signed(walk.order[place])
        if walk.nodes[other].machine == walk.nodes[n].machine:
            fits = not of_its_kin or (passed > 0 and data.nodes[other].kin == data.nodes[n].kin)
            if fits and random.random() < _STOP:
                return other
            passed += 1
    return n


@spliced
def _batch(data: Data, walk: Walk, scratch: Scratch, stamp: int) -> tuple[int, int]:
    """An operation joins another of its kin, or where there is none, passes any."""
    n = _below(len(walk.order))
    other = _neighbour(data, walk, n, random.random() < _TO_KIN)
    if other == n:
        return REFUSED
    if walk.nodes[other].place < walk.nodes[n].place:
        return put_before(data, walk, scratch, np.uint32(n), np.uint32(other), stamp)
    return put_after(data, walk, scratch, np.uint32(n), np.uint32(other), stamp)


@spliced
def _reassign(data: Data, walk: Walk, n: int) -> tuple[int, int]:
    """`n` takes another mode, perhaps at another time, and perhaps in exchange for an operation there."""
    first, modes = data.nodes[n].first_mode, data.nodes[n].mode_count
    left, place = walk.nodes[n].machine, signed(walk.nodes[n].place)
    take_mode(data, walk, n, first + (walk.nodes[n].mode - first + 1 + _below(modes - 1)) % modes)
    low = high = place
    other = _neighbour(data, walk, n, np.bool_(False)) if random.random() < _EXCHANGE else n
    if other != n:
        first, modes = data.nodes[other].first_mode, data.nodes[other].mode_count
        offset = _below(modes)
        for mode in range(modes):
            if data.modes[first + (mode + offset) % modes].machine == left:
                take_mode(data, walk, other, first + (mode + offset) % modes)
        low, high = min(low, signed(walk.nodes[other].place)), max(high, signed(walk.nodes[other].place))
    if random.random() < 0.5:
        by = math.log(1 - random.random()) * data.typical
        target = slide(data, walk, n, walk.start[n] + (by if random.random() < 0.5 else -by))
        low, high = min(low, target), max(high, target)
    return low, high


@spliced
def _allow_delays(data: Data, walk: Walk, limit: np.ndarray) -> None:
    """Draws how late each job may end for the sake of the one that is put back."""
    for n in range(len(limit)):
        limit[n] = np.inf
    allowance = data.typical * _SPREAD * (random.random() - random.random())
    level = worst_overshoot(data, walk) + allowance * _SPREAD_OF_WORST if data.by_worst else 0.0
    yielding = _below(2 * len(data.jobs))
    for job in range(len(data.jobs)):
        last = data.jobs[job].last
        if data.jobs[job].weight:
            limit[last] = data.jobs[job].due + level
            if not data.by_worst:
                limit[last] = max(limit[last], walk.end[last] + allowance / data.jobs[job].weight)
                limit[last] += (job == yielding) * _SACRIFICE * data.typical * random.random()
        limit[last] = min(limit[last], data.jobs[job].deadline)


@spliced
def _any_moved(data: Data, walk: Walk) -> int:
    """Returns a moved operation that could be put back, or -1."""
    count, first = len(walk.order), _below(len(walk.order))
    for n in range(first, first + count):
        if walk.nodes[n % count].moved and data.nodes[n % count].old_mode >= 0:
            return n % count
    return -1


@spliced
def _restore(data: Data, walk: Walk, scratch: Scratch, stamp: int) -> tuple[int, int]:
    """A moved operation takes its old mode again, and its old turn among the unmoved ones."""
    n = _any_moved(data, walk)
    if n < 0:
        return REFUSED
    had_its_mode = walk.nodes[n].mode == data.nodes[n].old_mode
    take_mode(data, walk, n, signed(data.nodes[n].old_mode))
    earlier, later = _furthest_passed(data, walk, n, signed(-1)), _furthest_passed(data, walk, n, signed(1))
    low, high = signed(1), signed(0)
    if earlier != n:
        low, high = put_before(data, walk, scratch, np.uint32(n), np.uint32(earlier), stamp)
    elif later != n:
        low, high = put_after(data, walk, scratch, np.uint32(n), np.uint32(later), stamp)
    if low > high and not had_its_mode:
        low = high = signed(walk.nodes[n].place)
    return low, high


@inlined
def _furthest_passed(data: Data, walk: Walk, n: int, step: int) -> int:
    """Returns the furthest unmoved operation in one direction that belongs on the other side of `n`, or else `n`."""
    place, rank, furthest = signed(walk.nodes[n].place) + step, data.modes[walk.nodes[n].mode].rank, n
    while rank >= 0 and 0 <= place < len(walk.order):
        other = walk.nodes[walk.order[place]]
        if other.machine == walk.nodes[n].machine and not other.moved and data.modes[other.mode].rank >= 0:
            if (data.modes[other.mode].rank - rank) * step > 0:
                break
            furthest = signed(walk.order[place])
        place += step
    return furthest


@spliced
def _reinsert_job(data: Data, walk: Walk, slack: Slack, mix: Mix, n: int) -> int:
    """Reinserts the job of `n` or any other, from that step on or from its first."""
    n = _below(len(walk.order)) if random.random() < 0.5 else n
    if random.random() < 0.5:
        n = signed(data.jobs[data.nodes[n].job - 1].last + 1) if data.nodes[n].job else 0
    _allow_delays(data, walk, slack.limit)
    thrift = -1.0 if random.random() < mix.keep_modes else _MOST_THRIFT * random.random()
    loyalty = 1.0 - random.random() ** 2 if random.random() < mix.loyal else 0.0
    return reinsert(data, walk, slack, n, thrift, loyalty)


@spliced
def propose(data: Data, walk: Walk, scratch: Scratch, slack: Slack, mix: Mix, stamp: int) -> tuple[int, int]:
    """Makes a random change and times it. Returns the first and last place that it touched."""
    length = _critical_path(data, walk, scratch)
    n = _below(len(walk.order)) if random.random() < mix.off_path else signed(scratch.path[_below(length)])
    if mix.restore and random.random() < mix.restore:
        low, high = _restore(data, walk, scratch, stamp)
    elif random.random() < mix.reinsert:
        return _reinsert_job(data, walk, slack, mix, n), len(walk.order) - 1
    elif data.nodes[n].mode_count > 1 and random.random() < mix.reassign:
        low, high = _reassign(data, walk, n)
    elif random.random() < mix.batch:
        low, high = _batch(data, walk, scratch, stamp)
    else:
        low, high = _overtake(data, walk, scratch, length, stamp)
    if low <= high:
        retime(data, walk, low, np.bool_(False))
    return low, high
