"""The cost terms of a timed order of operations, compiled. Importing this loads Numba."""

from typing import Any, NamedTuple

import numpy as np

from simsched.core.compiling import inlined
from simsched.core.schedule import TOLERANCE

from .timing import ELSEWHERE, Data, Walk, separate, spliced

# How a row of `Prices.times` turns the time past its `after` into an amount.
PAST = 0  # the time itself
LATE = 1  # 1 if there is any
NEARLY = 2  # a share that grows with it from 0 towards 1, which gives a count of late jobs a slope
WORST = 3  # nothing yet: the next CLOSING row pays for the greatest of these
CLOSING = 4
AWAY = 5  # the distance of the operation's start from `after`, either way
_HALF_LATE = 5.0  # a job that is this many typical durations late has the NEARLY amount 1/2

# Each amount counts towards three sums. `guided` is the objective plus terms that give it a slope where it is level.
WEIGHTS = [("objective", "f8"), ("guided", "f8"), ("extra", "f8")]
WEIGHTED = np.dtype(WEIGHTS, align=True)
TIME = np.dtype([("after", "f8"), ("operation", "u4"), ("shape", "u4"), *WEIGHTS], align=True)
# The cost of one mode directly after another is `matrices[row of the earlier + column of the later]`.
SUCCESSION = np.dtype([("first", "f8"), ("last", "f8"), ("row", "u8"), ("column", "u8"), *WEIGHTS], align=True)
RUN = np.dtype([("first", "u4"), ("length", "u4")], align=True)  # a machine's stretch of `Tally.tails`

Sums = tuple[float, float, float]  # objective, guided and extra


class Prices(NamedTuple):
    """Cost terms. An array is empty where there are no terms of its kind."""

    times: np.ndarray
    modes: np.ndarray  # by mode
    setups: np.ndarray  # by operation
    successions: np.ndarray  # by layer and mode; a machine needs a layer for each matrix that it pays
    matrices: np.ndarray  # flattened, end to end


class Tally(NamedTuple):
    """Scratch space for counting moves. It is empty where there is no plan in force."""

    runs: np.ndarray  # by machine
    tails: np.ndarray  # for each length of a rising run of ranks, the least rank at which one ends
    lengths: np.ndarray  # by operation, the longest rising run that ends with it


class Measures(NamedTuple):
    excess: float  # by how much hard due dates and kept starts are missed, in all
    objective: float
    guided: float
    extra: float
    moves: float
    job_ends: float


@inlined
def _added(sums: Sums, weights: Any, amount: float) -> Sums:
    return sums[0] + weights.objective * amount, sums[1] + weights.guided * amount, sums[2] + weights.extra * amount


@spliced
def _of_times(data: Data, walk: Walk, prices: Prices) -> Sums:
    sums, worst = (0.0, 0.0, 0.0), 0.0
    for term in prices.times:
        amount = max(0.0, walk.end[term.operation] - term.after)
        if term.shape != PAST:
            if term.shape == WORST:
                worst = max(worst, amount)
                continue
            if term.shape == CLOSING:
                amount, worst = worst, 0.0
            elif term.shape == LATE:
                amount = 1.0 if amount > TOLERANCE else 0.0
            elif term.shape == NEARLY:
                amount /= amount + _HALF_LATE * data.typical
            else:
                amount = abs(walk.start[term.operation] - term.after)
        sums = _added(sums, term, amount)
    return sums


@spliced
def _with_successions(sums: Sums, walk: Walk, prices: Prices, layer: int) -> Sums:
    latest, nothing = walk.latest, len(walk.order)  # timing begins afresh from a snapshot, so `latest` is free
    for machine in range(len(latest)):
        latest[machine] = nothing
    for n in walk.order:
        own, before = prices.successions[layer, walk.nodes[n].mode], latest[walk.nodes[n].machine]
        latest[walk.nodes[n].machine] = n
        if before == nothing:
            sums = _added(sums, own, own.first)
        else:
            row = prices.successions[layer, walk.nodes[before].mode].row
            sums = _added(sums, own, prices.matrices[row + own.column])
    for n in latest:
        if n != nothing:
            own = prices.successions[layer, walk.nodes[n].mode]
            sums = _added(sums, own, own.last)
    return sums


@spliced
def _count_moves(data: Data, walk: Walk, tally: Tally) -> int:
    """Counts the operations in another mode, and those outside the longest rising run of ranks on each machine."""
    tails, moves = tally.tails, 0
    for run in tally.runs:
        run.length = 0
    for n in walk.order:
        rank = data.modes[walk.nodes[n].mode].rank
        if rank < 0:
            moves += rank == ELSEWHERE
            continue
        run = tally.runs[walk.nodes[n].machine]
        length = np.int64(run.length)
        while length and tails[run.first + length - 1] > rank:  # most ranks are in order, so this ends at once
            length -= 1
        tails[run.first + length], tally.lengths[n] = rank, length + 1
        if length == run.length:
            run.length += 1
        else:
            moves += 1
    return moves


@separate
def mark_moved(data: Data, walk: Walk, tally: Tally) -> None:
    """Sets `moved` on each operation, from the runs that `measure` has just counted."""
    for place in range(len(walk.order) - 1 if len(tally.runs) else -1, -1, -1):
        node = walk.nodes[walk.order[place]]
        rank, run = data.modes[node.mode].rank, tally.runs[node.machine]
        in_run = rank >= 0 and tally.lengths[walk.order[place]] == run.length
        node.moved = rank == ELSEWHERE or (rank >= 0 and not in_run)
        run.length -= in_run


@separate
def measure(data: Data, walk: Walk, prices: Prices, tally: Tally) -> Measures:
    sums = _of_times(data, walk, prices)
    for n in range(len(walk.order) if len(prices.modes) else 0):
        sums = _added(sums, prices.modes[walk.nodes[n].mode], 1.0)
    for n in range(len(prices.setups)):
        sums = _added(sums, prices.setups[n], walk.setup[n])
    for layer in range(len(prices.successions)):
        sums = _with_successions(sums, walk, prices, layer)
    excess = job_ends = 0.0
    for job in data.jobs:
        job_ends += walk.end[job.last]
        excess += max(0.0, walk.end[job.last] - job.deadline - TOLERANCE)
    for n in data.pins:
        excess += walk.start[n] - data.nodes[n].earliest
    moves = _count_moves(data, walk, tally) if len(tally.runs) else 0
    return Measures(excess, sums[0], sums[1], sums[2], float(moves), job_ends)
