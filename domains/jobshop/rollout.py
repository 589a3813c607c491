"""A whole episode of a network on a fixed shop, compiled. Importing this loads Numba.

It runs the SimPy episode's own step and feature code, and draws its picks as the apprentice does.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from simsched.core.compiling import compiled, vectorised
from simsched.core.loop import INSTANT

from . import state as steps
from .ratios import FAR, FIRST_SHARED, WIDTH, fill_ratios, least_loaded_machine
from .state import Floor, announce, begin, list_candidates, make_ready

for _shared in (
    steps.setup_time,
    steps.join_queues,
    steps.list_alternatives,
    announce,
    begin,
    list_candidates,
    make_ready,
    fill_ratios,
    least_loaded_machine,
):
    register_jitable(_nrt=False, error_model="numpy", forceinline=True)(_shared)


class Weights(NamedTuple):
    first: np.ndarray  # by input and unit; the last row holds the intercepts
    second: np.ndarray
    last: np.ndarray


class Workspace(NamedTuple):
    releases: np.ndarray  # jobs in order of release
    running: np.ndarray  # by machine, its job
    waited_at: np.ndarray
    hidden: np.ndarray
    deeper: np.ndarray
    scores: np.ndarray
    rows: np.ndarray
    picks: np.ndarray  # for each decision with a choice, its size and the candidate preferred


@vectorised
def _score(weights: Weights, rows: np.ndarray, at: int, hidden: np.ndarray, deeper: np.ndarray) -> float:
    first, second = weights.first, weights.second
    for unit in range(len(hidden)):
        hidden[unit] = first[WIDTH, unit]
    for column in range(WIDTH):
        value = rows[at + column]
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
        total += max(deeper[unit], 0.0) * weights.last[unit]
    return total


@compiled
def roll_out(
    floor: Floor, weights: Weights, space: Workspace, draws: np.ndarray, temperature: float, log: np.ndarray
) -> tuple[float, int]:
    """The makespan and the number of choices; infinity if `draws` run out. Rows are kept in `log` while they fit."""
    plan, scores = floor.plan, space.scores
    machines, now, arrived, choices, logged = len(floor.busy), 0.0, 0, 0, 0
    for job in range(len(floor.ready)):
        announce(floor, job)
    for machine in range(machines):
        space.waited_at[machine] = -1.0
    while now < math.inf:
        soonest = math.inf
        while arrived < len(space.releases) and floor.ready_at[space.releases[arrived]] <= now + INSTANT:
            make_ready(floor, space.releases[arrived], now, space.waited_at)
            arrived += 1
        if arrived < len(space.releases):
            soonest = floor.ready_at[space.releases[arrived]]
        for machine in range(machines):
            if floor.busy[machine] and floor.free_at[machine] <= now + INSTANT:
                floor.busy[machine], space.waited_at[machine] = False, -1.0
                make_ready(floor, space.running[machine], now, space.waited_at)
            elif floor.busy[machine]:
                soonest = min(soonest, floor.free_at[machine])
        for machine in range(machines):
            if floor.ready_count[machine] == 0 or floor.busy[machine] or space.waited_at[machine] == now:
                continue
            count, pick = list_candidates(floor, machine, now), 0
            if count > 1:
                if choices == len(draws):
                    return math.inf, choices
                fill_ratios(floor, machine, now, count, space.rows, FAR)
                for place in range(count):
                    for column in range(FIRST_SHARED, WIDTH - 1):
                        space.rows[place * WIDTH + column] = space.rows[column]
                    scores[place] = _score(weights, space.rows, place * WIDTH, space.hidden, space.deeper)
                    pick = place if scores[place] > scores[pick] + 1e-9 else pick
                if temperature > 0:
                    best, total = scores[pick], 0.0
                    for place in range(count):
                        total += math.exp((scores[place] - best) / temperature)
                        scores[place] = total
                    pick = 0
                    while scores[pick] < draws[choices] * total:
                        pick += 1
                if logged + count * WIDTH <= len(log):
                    for cell in range(count * WIDTH):
                        log[logged + cell] = space.rows[cell]
                space.picks[choices, 0], space.picks[choices, 1] = count, pick
                choices, logged = choices + 1, logged + count * WIDTH
            if floor.feasible[pick]:
                way = floor.ways[pick]
                space.running[plan.machine[way]] = plan.job[plan.operation[way]]
                begin(floor, way, now + plan.duration[way])
                soonest = now
                break
            space.waited_at[machine] = now
        if soonest == math.inf:
            break
        now = soonest
    return now, choices
