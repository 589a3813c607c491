"""A whole episode of a model on a shop without chance, compiled. Importing this loads Numba.

It runs the SimPy episode's own step and feature code, and draws its picks as the apprentice does.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload, register_jitable

from simsched.core.compiling import compiled, vectorised
from simsched.core.loop import INSTANT

from .. import queues
from .. import state as steps
from ..features import amounts, flexibility, ratios
from ..features.amounts import fill_amounts
from ..features.flexibility import fill_flexibility
from ..features.ratios import FAR, FIRST_SHARED, fill_ratios
from ..queues import members
from ..state import FOREVER, NONE, Floor, announce, begin, enter, foresee, list_candidates, make_ready

_OPTIONS = {"_nrt": False, "error_model": "numpy", "forceinline": True}
# A candidate's row of features is laid out as features.ALL_NAMES.
FIRST_RATIO = flexibility.WIDTH
FIRST_AMOUNT = FIRST_RATIO + ratios.WIDTH
FEASIBLE = FIRST_AMOUNT - 1
WIDTH = FIRST_AMOUNT + amounts.WIDTH
_TIE = 1e-9  # scores this close are equal, and the first candidate wins, as it does for the apprentice
AT_ONCE, LANES = 4, 16  # an adjustment's hidden units and its columns are padded to multiples of these

for _shared in (
    steps.setup_time,
    steps.list_alternatives,
    announce,
    begin,
    enter,
    foresee,
    list_candidates,
    make_ready,
    fill_ratios,
    fill_amounts,
    fill_flexibility,
    flexibility.price,
    steps.least_machine,
):
    register_jitable(**_OPTIONS)(_shared)


# A queue is a row of an array: its length, and then its modes.
@overload(queues.add, jit_options=_OPTIONS)
def _add(queue: Any, mode: Any) -> Callable[..., None]:
    def add(queue: Any, mode: Any) -> None:
        place = queue[0] = queue[0] + 1
        while place > 1 and queue[place - 1] > mode:
            queue[place] = queue[place - 1]
            place -= 1
        queue[place] = mode

    return add


@overload(queues.drop, jit_options=_OPTIONS)
def _drop(queue: Any, mode: Any) -> Callable[..., None]:
    def drop(queue: Any, mode: Any) -> None:
        place = queue[0]
        moved, queue[0] = queue[place], place - 1
        while moved != mode:
            place -= 1
            moved, queue[place] = queue[place], moved

    return drop


# Only code with reference counts may return a view. Once this is inlined, nothing is returned or counted.
@overload(queues.members, inline="always", jit_options={"_nrt": True})
def _members(queue: Any) -> Callable[..., Any]:
    def members(queue: Any) -> Any:
        return queue[1 : queue[0] + 1]

    return members


class Network(NamedTuple):
    columns: np.ndarray  # where a row of features holds each input; empty for no network
    first: np.ndarray  # by input and unit; the last row holds the intercepts
    second: np.ndarray
    last: np.ndarray


class Adjustment(NamedTuple):
    """What `improve` adds to a model's score.

    It reads one unbroken stretch of a row of features, with no weight on those that it does not need, so that the
    processor's vector instructions can be used.
    """

    first: int
    scales: np.ndarray  # LANES divides their number
    weights: np.ndarray  # by group of AT_ONCE units; by unit, and then the slopes; by column
    intercepts: np.ndarray  # by group and unit, as is the next
    gains: np.ndarray


class Scorer(NamedTuple):
    """A model as arrays, and which blocks of features it needs."""

    reads_flexibility: bool
    reads_ratios: bool
    reads_amounts: bool
    ranks_blocked: bool
    network: Network
    adjustment: Adjustment


class Workspace(NamedTuple):
    """What one run writes to, since compiled code cannot allocate."""

    measured: np.ndarray  # by job, as are the next two
    worked: np.ndarray
    set_up: np.ndarray
    running: np.ndarray  # by machine, its job
    scores: np.ndarray  # scratch, as are the next three
    rows: np.ndarray
    hidden: np.ndarray
    deeper: np.ndarray
    picks: np.ndarray  # for each decision with a choice, while they fit: its size and the candidate preferred


@vectorised
def _network_score(network: Network, rows: np.ndarray, at: int, hidden: np.ndarray, deeper: np.ndarray) -> float:
    columns, first, second, last = network
    for unit in range(len(hidden)):
        hidden[unit] = first[len(columns), unit]
    for column in range(len(columns)):
        value = rows[at + columns[column]]
        for unit in range(len(hidden)):
            hidden[unit] += value * first[column, unit]
    for unit in range(len(deeper)):
        deeper[unit] = second[len(hidden), unit]
    for column in range(len(hidden)):
        active = max(hidden[column], 0.0)
        for unit in range(len(deeper)):
            deeper[unit] += active * second[column, unit]
    total = 0.0
    for unit in range(len(deeper)):
        total += max(deeper[unit], 0.0) * last[unit]
    return total


@register_jitable(**_OPTIONS, fastmath=True)
def _adjustment(adjustment: Adjustment, rows: np.ndarray, at: int) -> float:
    first, scales, weights, intercepts, gains = adjustment
    total, row = 0.0, rows[at + first :]
    for n in range(len(weights)):  # sums that stay in registers are several times faster
        a = b = c = d = plain = 0.0
        for column in range(len(scales)):
            value = row[column] / (abs(row[column]) + scales[column])
            a, b = a + value * weights[n, 0, column], b + value * weights[n, 1, column]
            c, d = c + value * weights[n, 2, column], d + value * weights[n, 3, column]
            plain += value * weights[n, 4, column]
        total += plain + max(a + intercepts[n, 0], 0.0) * gains[n, 0] + max(b + intercepts[n, 1], 0.0) * gains[n, 1]
        total += max(c + intercepts[n, 2], 0.0) * gains[n, 2] + max(d + intercepts[n, 3], 0.0) * gains[n, 3]
    return total


@register_jitable(**_OPTIONS)
def _favourite(floor: Floor, scorer: Scorer, space: Workspace, machine: int, now: float, count: int) -> int:
    """Scores the candidates, and returns the place of the best."""
    rows, scores, pick = space.rows, space.scores, 0
    if not scorer.ranks_blocked and not floor.plan.flexible and not floor.feasible[1]:  # the ready ones come first
        scores[0] = 0.0
        for place in range(1, count):
            scores[place] = -FOREVER
        return 0
    if scorer.reads_flexibility and floor.plan.flexible:
        fill_flexibility(floor, machine, now, count, rows, 0, WIDTH)
    if scorer.reads_ratios:
        fill_ratios(floor, machine, now, count, rows, FIRST_RATIO, WIDTH, FAR)
        for place in range(1, count):
            for column in range(FIRST_RATIO + FIRST_SHARED, FEASIBLE):
                rows[place * WIDTH + column] = rows[column]
    if scorer.reads_amounts:
        fill_amounts(floor, machine, now, count, rows, FIRST_AMOUNT, WIDTH, scorer.ranks_blocked)
    for place in range(count):
        scores[place] = -FOREVER
        if scorer.ranks_blocked or floor.feasible[place]:
            rows[place * WIDTH + FEASIBLE] = 1.0 if floor.feasible[place] else 0.0
            scores[place] = _adjustment(scorer.adjustment, rows, place * WIDTH)
            if len(scorer.network.columns):
                scores[place] += _network_score(scorer.network, rows, place * WIDTH, space.hidden, space.deeper)
        pick = place if scores[place] > scores[pick] + _TIE else pick
    return pick


@register_jitable(**_OPTIONS)
def _drawn(scores: np.ndarray, count: int, best: float, temperature: float, draw: float) -> int:
    """Returns a candidate drawn from the softmax of the scores, given a uniform `draw`."""
    total, pick = 0.0, 0
    for place in range(count):
        total += math.exp((scores[place] - best) / temperature)
        scores[place] = total
    while scores[pick] < draw * total:
        pick += 1
    return pick


@compiled
def roll_out(floor: Floor, scorer: Scorer, space: Workspace, draws: np.ndarray, temperature: float) -> int:
    """Runs until every measured job's end is in `floor.ready_at`. Returns the choices made, or -1 if draws ran out."""
    plan, machines, now, arrived, choices, unfinished = floor.plan, len(floor.busy), 0.0, 0, 0, 0
    busy, free_at = floor.busy, floor.free_at
    for job in range(len(space.measured)):
        unfinished += space.measured[job]
    while unfinished:
        soonest = math.inf
        while arrived < len(plan.arrivals) and floor.arrived_at[plan.arrivals[arrived]] <= now + INSTANT:
            job = plan.arrivals[arrived]
            if plan.online:
                announce(floor, job)
                enter(floor, job)
            else:
                foresee(floor, floor.arrived_at[job])
            make_ready(floor, job, now)
            arrived += 1
        if arrived < len(plan.arrivals):
            soonest = floor.arrived_at[plan.arrivals[arrived]]
        for machine in range(machines):
            if busy[machine] & (free_at[machine] <= now + INSTANT):  # one branch is mispredicted less than two
                floor.busy[machine], floor.waited_at[machine] = False, -1.0
                make_ready(floor, space.running[machine], now)
            soonest = min(soonest, free_at[machine] + FOREVER * (not busy[machine]))
        for machine in range(machines):
            if busy[machine] | (len(members(floor.waiting[machine])) == 0) | (floor.waited_at[machine] == now):
                continue
            count, pick = list_candidates(floor, machine, now), 0
            if count > 1:
                pick = _favourite(floor, scorer, space, machine, now, count)
                if temperature > 0:
                    if choices == len(draws):
                        return -1
                    pick = _drawn(space.scores, count, space.scores[pick], temperature, draws[choices])
                if choices < len(space.picks):
                    space.picks[choices, 0], space.picks[choices, 1] = count, pick
                choices += 1
            if floor.feasible[pick]:
                mode, setup = floor.modes[pick], floor.setups[pick]
                job = space.running[plan.machine[mode]] = plan.owner[mode]
                space.worked[job] += plan.duration[mode]
                space.set_up[job] += setup
                end = now + setup + plan.duration[mode]
                begin(floor, mode, end)
                unfinished -= space.measured[job] and floor.position[job] == NONE
                if plan.machine[mode] != machine or end <= now + INSTANT:
                    soonest = now  # the instant must settle again, from the first machine
                    break
                soonest = min(soonest, end)
            else:
                floor.waited_at[machine] = now
        if soonest >= FOREVER:
            return -1
        now = soonest
    return choices
