"""What one search minimises: the shop's objective and the request's own costs, both in the graph's numbers."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from simsched.core.costs import Costs

from ..graph import NONE, Graph
from .objectives import objective_terms
from .terms import EndTerm, ModeTerm, StartTerm, SuccessionTerm, Term


class OldPlace(NamedTuple):
    """Where the plan in force has an operation."""

    mode: int  # the position among its modes, or NONE if it can no longer be done that way
    rank: int  # its turn on the machine


class Goal(NamedTuple):
    """`objective_weight * max(objective, target) + extras + move_price * max(0, moves - free_moves)`"""

    objective: list[Term]
    objective_weight: float
    target: float
    extras: list[Term]
    old_places: Mapping[int, OldPlace]  # by operation; new work has none
    move_price: float  # infinite if `free_moves` is a limit
    free_moves: int

    @property
    def prices_order(self) -> bool:
        """Whether a schedule can get dearer when an operation slips into an earlier gap."""
        terms = (*self.objective, *self.extras)
        return bool(self.old_places) or any(isinstance(term, StartTerm | SuccessionTerm) for term in terms)


def goal_of(graph: Graph, costs: Costs) -> Goal:
    """Translates costs from names to numbers. Terms on tasks or jobs that the shop lacks cost nothing."""
    extras = [term for term in _extras(graph, costs) if term.weight] if costs.kinds else []
    goal = Goal(objective_terms(graph.shop), costs.objective_weight, costs.target, extras, {}, 0.0, 0)
    if costs.moves is None or not costs.moves.price:
        return goal
    old_places = {}
    for n, task in enumerate(graph.shop.tasks):
        if position := costs.moves.positions.get(task):
            names = [graph.names_in(mode) for mode in graph.nodes[n].modes]
            wanted = position.agent or graph.name_of(NONE), position.resource
            old_places[n] = OldPlace(names.index(wanted) if wanted in names else NONE, position.rank)
    return goal._replace(old_places=old_places, move_price=costs.moves.price, free_moves=costs.moves.free)


def least_cost(goal: Goal, objective_bound: float) -> float:
    """Returns a cost that no schedule can beat, given such a bound on the objective."""
    return goal.objective_weight * max(objective_bound, goal.target) if math.isfinite(objective_bound) else math.inf


def _extras(graph: Graph, costs: Costs) -> Iterator[Term]:
    shop = graph.shop
    jobs = {job.name: number for number, job in enumerate(shop.jobs)}
    tasks = {task: n for n, task in enumerate(shop.tasks)}
    yield from (EndTerm(jobs[job], after, per_time) for job, per_time, after in costs.ends if job in jobs)
    yield from (StartTerm(tasks[task], at, per_time) for task, per_time, at in costs.starts if task in tasks)
    for task, agent, cost, resource in costs.modes:
        for position, mode in enumerate(graph.nodes[tasks[task]].modes if task in tasks else ()):
            machine, operator = graph.names_in(mode)
            if machine == agent and resource in ("", operator):
                yield ModeTerm(tasks[task], position, cost)
    for term in costs.successions:
        groups = {tasks[task]: group for task, group in term.groups.items() if task in tasks}
        machines = [number for number, unit in enumerate(shop.machine_units) if term.agent in ("", unit)]
        if groups and machines and term.matrix.any():
            yield SuccessionTerm(groups, term.matrix, machines)
