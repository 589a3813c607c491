"""The annealing's inner loop, compiled. Importing this loads Numba.

A walk does not follow the true cost, since a limit on moves or a steep weight above a target is a wall that it could
not work along. It follows an *energy* in which each such wall is a Lagrange multiplier: a price that rises while the
walk is beyond the wall and falls while it is within, so that the walk hovers there. The best schedule that it passes
is judged by the true cost.
"""

import math
import random
from typing import NamedTuple

import numpy as np

from simsched.core.compiling import compiled, inlined

from .moves import Scratch, sort_by_start
from .proposals import Mix, propose
from .reinsertion import Slack
from .scoring import Measures, Prices, Tally, mark_moved, measure
from .timing import Data, Walk, keep, signed, spliced, undo

ON_OBJECTIVE, ON_MOVES, ON_CEILING = range(3)  # places of the multipliers
MULTIPLIER = np.dtype([("value", "f8"), ("least", "f8"), ("most", "f8")])
SCORES = 5  # excess, cost, objective, the sum of job ends and the sum of operation ends, in order of importance

_STEPS_TO_SORT = 16  # accepted changes between two sortings of the order by start
_STEPS_TO_ADAPT = 32
_SCORE_GRID = 2.0**26  # scores are rounded to a grid, so that the order of a sum's terms cannot decide a tie
_OPERATION_ENDS = 0.02  # their weight in the search for earlier work, beside 1 for a job's end


class Steering(NamedTuple):
    """The true cost, and how the energy is made."""

    objective_weight: float
    target: float
    move_price: float
    free_moves: float
    ceiling: float  # finite in the search for earlier work: the cost that must not be exceeded
    penalty: float  # for each unit of time of excess
    penalty_in_objective: float  # a further penalty, in units of the objective, so that it grows with that multiplier
    coldest_in_objective: float  # likewise the least temperature, so that a steep multiplier cannot freeze the walk
    adaptation: float  # the factor by which a multiplier changes at a time


class Walker(NamedTuple):
    """All that one thread works on."""

    walk: Walk
    scratch: Scratch
    slack: Slack
    tally: Tally
    multipliers: np.ndarray
    best: np.ndarray  # the order and the modes of the best schedule of this round
    record: np.ndarray  # its scores


@inlined
def _judged(steering: Steering, now: Measures) -> tuple[float, float]:
    """Returns the excess and the true cost. Moves beyond a limit count as excess."""
    cost = steering.objective_weight * max(now.objective, steering.target) + now.extra
    paid = max(0.0, now.moves - steering.free_moves)
    if steering.move_price == math.inf:
        return now.excess + paid, cost
    return now.excess, cost + steering.move_price * paid


@inlined
def _operation_ends(walk: Walk) -> float:
    total = 0.0
    for n in range(len(walk.order)):
        total += walk.end[n]
    return total


@inlined
def _parts(steering: Steering, walk: Walk, now: Measures) -> tuple[float, float, float, float]:
    """Returns the part of the energy that has no multiplier, and then the amount that each multiplier prices."""
    if steering.ceiling == math.inf:
        guided = now.guided + steering.penalty_in_objective * now.excess
        return now.extra + steering.penalty * now.excess, guided, now.moves, 0.0
    excess, cost = _judged(steering, now)
    beyond = max(0.0, cost - steering.ceiling) + steering.penalty * excess
    return now.job_ends + _OPERATION_ENDS * _operation_ends(walk), 0.0, 0.0, beyond


@inlined
def _energy(parts: tuple[float, float, float, float], multipliers: np.ndarray) -> float:
    energy = parts[0] + multipliers[ON_OBJECTIVE].value * parts[1]
    return energy + multipliers[ON_MOVES].value * parts[2] + multipliers[ON_CEILING].value * parts[3]


@spliced
def _adapt(steering: Steering, now: Measures, beyond_ceiling: bool, multipliers: np.ndarray) -> None:
    beyond = now.objective > steering.target + 1 / _SCORE_GRID, now.moves > steering.free_moves, beyond_ceiling
    for place in range(len(multipliers)):
        one = multipliers[place]
        value = one.value * steering.adaptation if beyond[place] else one.value / steering.adaptation
        one.value = min(max(value, one.least), one.most)


@inlined
def _rounded(score: float) -> float:
    return np.floor(score * _SCORE_GRID + 0.5) / _SCORE_GRID


@inlined
def _note(steering: Steering, now: Measures, walker: Walker) -> None:
    """Keeps the walk's schedule if it is the best of this round."""
    walk, record = walker.walk, walker.record
    excess, cost = _judged(steering, now)
    if excess > record[0] or (excess == record[0] and _rounded(cost) > record[1]):
        return
    ties = _rounded(now.objective), _rounded(now.job_ends), _rounded(_operation_ends(walk))
    scores, first = (excess, _rounded(cost), ties[0], ties[1], ties[2]), 0
    while first < SCORES - 1 and scores[first] == record[first]:
        first += 1
    if scores[first] < record[first]:
        for place in range(SCORES):
            record[place] = scores[place]
        for n in range(len(walk.order)):
            walker.best[0, n], walker.best[1, n] = walk.order[n], walk.nodes[n].mode


@compiled
def anneal(
    data: Data, prices: Prices, steering: Steering, mix: Mix, walker: Walker, steps: int, temperature: float, seed: int
) -> None:
    """Takes some steps. The best schedule on the way, the start included, is left in `walker.best`."""
    random.seed(seed)  # Numba's own generator, one for each thread
    walk, scratch, slack, tally, multipliers, _, record = walker
    for mark in range(len(scratch.marks)):
        scratch.marks[mark] = 0
    record[0] = math.inf
    keep(data, walk, signed(0))
    now, accepted = measure(data, walk, prices, tally), 0
    parts = _parts(steering, walk, now)
    mark_moved(data, walk, tally)
    _note(steering, now, walker)
    for stamp in range(1, steps + 1):
        if stamp % _STEPS_TO_ADAPT == 0:
            _adapt(steering, now, parts[3] > 1 / _SCORE_GRID, multipliers)
        low, high = propose(data, walk, scratch, slack, mix, stamp)
        if low > high:
            continue
        tried = measure(data, walk, prices, tally)
        tried_parts = _parts(steering, walk, tried)
        warmest = max(temperature, multipliers[ON_OBJECTIVE].value * steering.coldest_in_objective)
        if _energy(tried_parts, multipliers) - _energy(parts, multipliers) > -warmest * math.log(1 - random.random()):
            undo(data, walk, low, high)
            continue
        now, parts, accepted = tried, tried_parts, accepted + 1
        if len(tally.runs):
            mark_moved(data, walk, tally)
        if high == len(walk.order) - 1 or accepted % _STEPS_TO_SORT == 0:
            low = min(low, sort_by_start(walk))
        keep(data, walk, low)
        _note(steering, now, walker)
