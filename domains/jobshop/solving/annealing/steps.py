"""Simulated annealing on the paths that make jobs late, compiled. Importing this loads Numba."""

import math
import random
from typing import NamedTuple

import numpy as np

from simsched.core.compiling import compiled, inlined

from .moves import REFUSED, Scratch, put_after, put_before, slide, sort_by_start
from .reinsertion import Slack, reinsert
from .timing import (
    COST,
    MAKESPAN,
    MAX_TARDINESS,
    OBJECTIVE,
    Data,
    Walk,
    keep,
    retime,
    scores_of,
    signed,
    take_way,
    undo,
)

_FURTHER = 0.3  # the chance that an operation passes yet another of its block
_OFF_PATH = 0.1  # the chance that a move is for any operation, critical or not
_SPREAD, _SACRIFICE = 7.5, 20.0  # in typical durations: what every job may lose to a reinserted one, and what one may
_STEPS_TO_SORT = 16


class Mix(NamedTuple):
    """The chance of each kind of move, if none before it was drawn. What is left goes to critical swaps."""

    reinsert: float
    reassign: float
    batch: float


@inlined
def _below(count: int) -> int:
    return int(random.random() * count)


@inlined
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


@inlined
def _overtake(data: Data, walk: Walk, scratch: Scratch, length: int, stamp: int) -> tuple[int, int]:
    """Two operations of the path that take turns on a resource change places, or one passes several."""
    path = scratch.path
    for _ in range(8):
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
def _neighbour(data: Data, walk: Walk, n: int, of_its_family: bool) -> int:
    """Another operation on the same machine, not far before or after; or `n` itself."""
    place, step, passed = signed(walk.nodes[n].place), 1 if random.random() < 0.5 else -1, 0
    while 0 <= place + step < len(walk.order):
        place += step
        other = signed(walk.order[place])
        if walk.nodes[other].machine == walk.nodes[n].machine:
            fits = not of_its_family or (passed > 0 and data.nodes[other].family == data.nodes[n].family)
            if fits and random.random() < 0.6:
                return other
            passed += 1
    return n


@inlined
def _batch(data: Data, walk: Walk, scratch: Scratch, stamp: int) -> tuple[int, int]:
    """An operation joins another of its family, or where there is none, passes any."""
    n = _below(len(walk.order))
    other = _neighbour(data, walk, n, random.random() < 0.7)
    if other == n:
        return REFUSED
    if walk.nodes[other].place < walk.nodes[n].place:
        return put_before(data, walk, scratch, np.uint32(n), np.uint32(other), stamp)
    return put_after(data, walk, scratch, np.uint32(n), np.uint32(other), stamp)


@inlined
def _reassign(data: Data, walk: Walk, n: int) -> tuple[int, int]:
    """`n` takes another way, perhaps at another time, and perhaps in exchange for an operation there."""
    first, ways = data.nodes[n].first_way, data.nodes[n].way_count
    left, place = walk.nodes[n].machine, signed(walk.nodes[n].place)
    take_way(data, walk, n, first + (walk.nodes[n].way - first + 1 + _below(ways - 1)) % ways)
    low = high = place
    other = _neighbour(data, walk, n, False) if random.random() < 0.3 else n
    if other != n:
        first, ways = data.nodes[other].first_way, data.nodes[other].way_count
        offset = _below(ways)
        for way in range(ways):
            if data.ways[first + (way + offset) % ways].machine == left:
                take_way(data, walk, other, first + (way + offset) % ways)
        low, high = min(low, signed(walk.nodes[other].place)), max(high, signed(walk.nodes[other].place))
    if random.random() < 0.5:
        by = math.log(1 - random.random()) * data.typical
        target = slide(data, walk, n, walk.start[n] + (by if random.random() < 0.5 else -by))
        low, high = min(low, target), max(high, target)
    return low, high


@inlined
def _allow_delays(data: Data, walk: Walk, limit: np.ndarray) -> None:
    """Draws how late each job may end for the sake of the one that is put back."""
    for n in range(len(limit)):
        limit[n] = np.inf
    allowance = data.typical * _SPREAD * (random.random() - random.random())
    by_worst = data.goal in (MAKESPAN, MAX_TARDINESS)
    level = walk.scores[OBJECTIVE] + allowance * 0.1 if by_worst else 0.0
    yielding = _below(2 * len(data.jobs))
    for job in range(len(data.jobs)):
        last = data.jobs[job].last
        if data.jobs[job].weight:
            limit[last] = data.jobs[job].due + level
            if not by_worst:
                limit[last] = max(limit[last], walk.end[last] + allowance / data.jobs[job].weight)
                limit[last] += (job == yielding) * _SACRIFICE * data.typical * random.random()
        limit[last] = min(limit[last], data.jobs[job].deadline)


@inlined
def _move(data: Data, walk: Walk, scratch: Scratch, slack: Slack, mix: Mix, stamp: int) -> tuple[int, int]:
    """Makes a random change and times it. Returns the first and last place that it touched."""
    length = _critical_path(data, walk, scratch)
    n = _below(len(walk.order)) if random.random() < _OFF_PATH else signed(scratch.path[_below(length)])
    if random.random() < mix.reinsert:
        n = _below(len(walk.order)) if random.random() < 0.5 else n
        if random.random() < 0.5:
            n = signed(data.jobs[data.nodes[n].job - 1].last + 1) if data.nodes[n].job else 0
        _allow_delays(data, walk, slack.limit)
        return reinsert(data, walk, slack, n, 2 * random.random()), len(walk.order) - 1
    if data.nodes[n].way_count > 1 and random.random() < mix.reassign:
        low, high = _reassign(data, walk, n)
    elif random.random() < mix.batch:
        low, high = _batch(data, walk, scratch, stamp)
    else:
        low, high = _overtake(data, walk, scratch, length, stamp)
    if low <= high:
        retime(data, walk, low, np.bool_(False))
    return low, high


@inlined
def _note(data: Data, walk: Walk, best: np.ndarray, record: np.ndarray) -> None:
    score = 0
    while score < COST and walk.scores[score] == record[score]:
        score += 1
    if walk.scores[score] < record[score]:
        for score in range(len(record)):
            record[score] = walk.scores[score]
        for n in range(len(walk.order)):
            best[0, n], best[1, n] = walk.order[n], walk.nodes[n].way - data.nodes[n].first_way


@compiled
def anneal(
    data: Data,
    walk: Walk,
    scratch: Scratch,
    slack: Slack,
    mix: Mix,
    best: np.ndarray,
    record: np.ndarray,
    steps: int,
    heat: float,
    seed: int,
) -> None:
    """Takes some steps. `best` keeps the order and ways of any schedule whose scores beat those in `record`."""
    random.seed(seed)  # Numba's own generator, one for each thread
    for mark in range(len(scratch.marks)):
        scratch.marks[mark] = 0
    keep(data, walk, signed(0))
    scores, taken = walk.scores, 0
    _note(data, walk, best, record)
    for stamp in range(1, steps + 1):
        low, high = _move(data, walk, scratch, slack, mix, stamp)
        if low > high:
            continue
        if scores_of(data, walk)[COST] - scores[COST] > -heat * math.log(1 - random.random()):
            undo(data, walk, low, high)
            continue
        taken += 1
        if high == len(walk.order) - 1 or taken % _STEPS_TO_SORT == 0:
            low = min(low, sort_by_start(walk))
        keep(data, walk, low)
        _note(data, walk, best, record)
