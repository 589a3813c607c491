"""How to anneal each kind of cost term: at what temperatures, by which changes, and with which jobs in view.

A goal has one *aim* for each kind of term in it. The aims set the cooling together, and take turns to guide its rounds.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from ...costs.goal import Goal
from ...costs.terms import (
    EndTerm,
    LateTerm,
    ModeTerm,
    SetupTerm,
    StartTerm,
    SuccessionTerm,
    Term,
    WorstEndTerm,
    of_kind,
)
from ...graph import Graph
from .proposals import Mix
from .timing import Data

# The first and last temperature of a cooling, as shares of what one typical change does to a term of that kind.
_SUM_OF_ENDS = (4.0, 0.4)  # one change moves many jobs' ends at once
_WORST_END = (0.35, 0.03)
_LATE = (0.3, 0.03)
_SUCCESSIONS = (0.5, 0.03)
_STARTS = (2.0, 0.05)
_MODES = (0.4, 0.05)
_MOVES = (0.35, 0.12)
_HEAVIEST_UNIT = 2.5  # a job's weight is counted in units of the lightest, but of no less than the mean over this

_FOR_ENDS = Mix(restore=0.0, reinsert=0.4, reassign=0.4, batch=0.02, off_path=0.1, keep_modes=0.0, loyal=0.0)
_FOR_WORST_END = _FOR_ENDS._replace(reinsert=0.2)
_FOR_SUCCESSIONS = _FOR_ENDS._replace(reinsert=0.05, reassign=0.3, batch=0.9)
_FOR_MODES = _FOR_ENDS._replace(reinsert=0.2, reassign=0.7, batch=0.5, off_path=0.9)
_BATCH_WITH_SETUPS = 0.25
_KEEP_PRICED_MODES = 0.7
_WITH_A_PLAN_IN_FORCE = {"restore": 0.15, "loyal": 0.7}


class Aim(NamedTuple):
    hottest: float
    coldest: float
    mix: Mix
    data: Data  # with the jobs' `due` and `weight` filled in

    def scaled(self, factor: float) -> "Aim":
        return self._replace(hottest=factor * self.hottest, coldest=factor * self.coldest)


def earlier_work(graph: Graph, data: Data) -> Aim:
    """Returns the aim of ending every job early."""
    jobs = ((number, job.entered, 1.0) for number, job in enumerate(graph.shop.jobs))
    return _aim(_SUM_OF_ENDS, data.typical, _FOR_ENDS, _guided(data, jobs))


def fewer_moves(price: float, guide: Data) -> Aim:
    return _aim(_MOVES, price, _FOR_ENDS, guide)


def aims_of(terms: Sequence[Term], data: Data, guide: Data) -> list[Aim]:
    """Returns an aim for each kind of term. Those that favour no job follow one that does, or else `guide`."""
    aims = list(_on_ends(terms, data))
    guide = max(aims, key=lambda aim: aim.hottest).data if aims else guide
    if setups := of_kind(terms, SetupTerm):
        aims.append(_aim(_SUCCESSIONS, _mean_weight(setups) * data.typical, _FOR_SUCCESSIONS, guide))
    if successions := of_kind(terms, SuccessionTerm):
        aims.append(_aim(_SUCCESSIONS, fmean(map(_spread, successions)), _FOR_SUCCESSIONS, guide))
    if modes := of_kind(terms, ModeTerm):
        aims.append(_aim(_MODES, _mean_weight(modes), _FOR_MODES, guide))
    if starts := of_kind(terms, StartTerm):
        aims.append(_aim(_STARTS, _mean_weight(starts) * data.typical, _FOR_MODES, guide))
    return aims


def adjusted(mix: Mix, graph: Graph, goal: Goal) -> Mix:
    """Adds the changes that the shop's setups and the goal's other terms call for."""
    terms = [*goal.objective, *goal.extras]
    if graph.shop.setups or of_kind(terms, SuccessionTerm):
        mix = mix._replace(batch=max(mix.batch, _BATCH_WITH_SETUPS))
    if goal.old_places or any(isinstance(term, ModeTerm | StartTerm) for term in terms):
        mix = mix._replace(keep_modes=_KEEP_PRICED_MODES)
    return mix._replace(**_WITH_A_PLAN_IN_FORCE) if goal.old_places else mix


def _on_ends(terms: Sequence[Term], data: Data) -> Iterator[Aim]:
    # A sum may hold several terms on one job, such as its tardiness and its flow time. Each layer gets an aim.
    layers: list[dict[int, EndTerm]] = [{}]
    for term in of_kind(terms, EndTerm):
        if term.job in layers[-1]:
            layers.append({})
        layers[-1][term.job] = term
    for ends in (list(layer.values()) for layer in layers if layer):
        yield _aim(_SUM_OF_ENDS, _mean_weight(ends) * data.typical, _FOR_ENDS, _guided(data, (e[:3] for e in ends)))
    if late := of_kind(terms, LateTerm):
        yield _aim(_LATE, _mean_weight(late), _FOR_ENDS, _guided(data, late))
    for after, weight in of_kind(terms, WorstEndTerm):
        guide = _guided(data, ((job, time, 1.0) for job, time in after.items()))._replace(by_worst=True)
        yield _aim(_WORST_END, weight * data.typical, _FOR_WORST_END, guide)


def _aim(shares: tuple[float, float], change: float, mix: Mix, guide: Data) -> Aim:
    return Aim(*shares, mix, guide).scaled(change)


def _mean_weight(terms: Iterable[Term]) -> float:
    return fmean(term.weight for term in terms)


def _spread(term: SuccessionTerm) -> float:
    """How much dearer a typical succession is than the cheapest one from the same group."""
    used = sorted(set(term.groups.values()))
    matrix = term.matrix[np.ix_(used, used)]
    return term.weight * float((matrix - matrix.min(1, keepdims=True)).mean() or term.matrix.max())


def _guided(data: Data, terms: Iterable[tuple[int, float, float]]) -> Data:
    """Returns the data with the `due` and `weight` of these jobs. The others have nothing to gain."""
    jobs, (numbers, dues, weights) = data.jobs.copy(), zip(*terms)
    jobs["due"], jobs["weight"] = math.inf, 0.0
    jobs["due"][list(numbers)] = dues
    jobs["weight"][list(numbers)] = np.divide(weights, max(min(weights), fmean(weights) / _HEAVIEST_UNIT))
    return data._replace(jobs=jobs)
