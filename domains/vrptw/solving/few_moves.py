"""Improving a large day with few moves, by PyVRP. Importing this loads PyVRP.

The annealing counts moves exactly, but times the whole plan at every step, which is too slow for hundreds of stops.
Here PyVRP searches with an estimate of the moves as a cost on legs, at a price that is bisected until the limit or the
target is just met. Each result is then split into changes that share no vehicle, and the best set of those is kept.
Whatever is reported has had its moves counted exactly.
"""

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from simsched.core.costs import MoveCost
from simsched.core.exact import Ending, Listener, Request
from simsched.core.moves import moved_tasks
from simsched.core.schedule import Entry, Schedule, grouped
from simsched.solving.driver import Attempt, Scored, drive

from ..checker import check
from ..timetable import routes_of, timetable
from .pricing import Pricing, StandIn
from .pyvrp_search import cool

_FEWEST_PRICES, _MOST_PRICES = 4, 12  # that are tried in one search
_SECONDS_PER_STOP = 0.001  # for each price, if the time allows
_FIRST_STEP, _LEAST_STEP = 2.5, 1.15  # the factor by which the price changes, which shrinks at each turn


def search(request: Request, listener: Listener) -> Ending:
    pricing, start = Pricing(request.problem, request.costs), request.start or ()
    first = partial(Scored, pricing.score(start), start)
    drive(request, listener, first, partial(_try_prices, pricing), lambda schedule: schedule)
    return "stopped"


def _try_prices(pricing: Pricing, best: Scored[Schedule], attempt: Attempt) -> Iterator[Scored[Schedule] | None]:
    problem, costs = pricing.problem, pricing.costs
    moves = costs.moves or MoveCost({}, 0.0)
    has_limit, has_target = moves.price == math.inf, costs.target > -math.inf
    affordable = attempt.seconds_left * attempt.workers / (_SECONDS_PER_STOP * len(problem.tasks))
    count = int(np.clip(affordable, _FEWEST_PRICES, _MOST_PRICES)) if has_limit or has_target else 1
    # The gain in the objective that one move must bring. At first it is half of one stop's share of the objective.
    worth, step, went_up = (_objective(best) or 1.0) / len(problem.tasks) / 2, _FIRST_STEP, None
    for left in range(count, 0, -1):
        if has_limit:
            stand_in = StandIn(pricing.objective_weight, pricing.objective_weight * worth)
        else:
            stand_in = StandIn(moves.price / worth if has_target else costs.objective_weight, moves.price)
        part = replace(attempt, deadline=time.monotonic() + attempt.seconds_left / left)
        last = best
        for found in cool(Pricing(problem, costs, stand_in), best, part):
            if found is not None:
                last = found
                best = min(best, found, _best_mixture(pricing, moves, best, found), key=lambda plan: plan.score)
            yield best
        if not last.score.excess:
            in_order = _in_old_order(pricing, last)
            mixtures = (_best_mixture(pricing, moves, base, in_order) for base in (best, last))
            yield (best := min(best, *mixtures, key=lambda plan: plan.score))
        goes_up = (
            len(moved_tasks(moves.positions, last.plan)) > moves.free if has_limit else _objective(last) <= costs.target
        )
        step = step if went_up in (None, goes_up) else max(_LEAST_STEP, math.sqrt(step))
        worth, went_up = worth * step if goes_up else worth / step, goes_up


def _objective(plan: Scored[Schedule]) -> float:
    assert not isinstance(plan.score.tie_break, tuple)
    return plan.score.tie_break


def _in_old_order(pricing: Pricing, plan: Scored[Schedule]) -> Scored[Schedule]:
    """Puts each vehicle's own stops back in their old order, wherever its limits allow that.

    PyVRP's estimate misses a stop that is out of order just after a newcomer, so its routes may hold needless moves.
    """
    problem, (owner, rank) = pricing.problem, pricing.plan_in_force
    routes, ordered = routes_of(problem, plan.plan), {}
    for agent, stops in routes.items():
        own = [stop for stop in stops if owner[stop] == agent]
        if (route := sorted(own, key=lambda stop: rank[stop])) != own:
            for stop in (stop for stop in stops if owner[stop] != agent):
                path, distance = (
                    np.array([problem.start_place(agent), *route, problem.end_place(agent)]),
                    problem.map.distance,
                )
                detours = distance(path[:-1], stop) + distance(stop, path[1:]) - distance(path[:-1], path[1:])
                route.insert(int(detours.argmin()), stop)
            ordered[agent] = route
    faulty = {problem.positions[violation.task] for violation in check(problem, timetable(problem, ordered)).violations}
    schedule = timetable(
        problem, routes | {agent: stops for agent, stops in ordered.items() if faulty.isdisjoint(stops)}
    )
    return Scored(pricing.score(schedule), schedule)


def _best_mixture(pricing: Pricing, moves: MoveCost, old: Scored[Schedule], new: Scored[Schedule]) -> Scored[Schedule]:
    """Returns a schedule that takes some routes from each of two feasible ones, chosen for the least true cost."""
    if old.score.excess or new.score.excess:
        return old
    routes = grouped(old.plan, "agent"), grouped(new.plan, "agent")
    groups = _changed_groups(*routes)
    before, after = (
        np.array([_totals(pricing, moves, [e for a in group for e in side.get(a, ())]) for group in groups]).reshape(
            -1, 3
        )
        for side in routes
    )
    taken = _best_changes(pricing, moves, _totals(pricing, moves, list(old.plan)), after - before)
    changed = {agent for group, is_taken in zip(groups, taken) if is_taken for agent in group}
    mixed = (*(e for e in old.plan if e.agent not in changed), *(e for e in new.plan if e.agent in changed))
    return Scored(pricing.score(mixed), mixed) if changed else old


def _changed_groups(old: dict[str, list[Entry]], new: dict[str, list[Entry]]) -> list[list[str]]:
    """Groups the vehicles whose routes differ, so that no stop passes from one group to another."""
    tasks = [{agent: [entry.task for entry in route] for agent, route in side.items()} for side in (old, new)]
    groups = DisjointSet(agent for agent in old | new if tasks[0].get(agent) != tasks[1].get(agent))
    old_agent = {task: agent for agent, route in tasks[0].items() for task in route}
    for agent in list(groups):
        for task in tasks[1].get(agent, ()):
            groups.merge(agent, old_agent[task])
    return [sorted(group) for group in groups.subsets()]


def _totals(pricing: Pricing, moves: MoveCost, entries: list[Entry]) -> np.ndarray:
    """Returns the objective, the other terms and the moves of some whole routes. Each adds up over routes."""
    problem, objective = pricing.problem, 0.0
    for name, route in grouped(entries, "agent").items():
        if (agent := pricing.agent_positions.get(name)) is not None:
            length = problem.legs(agent, [problem.positions[entry.task] for entry in route])[0].sum()
            objective += pricing.fixed[agent] + pricing.per_distance[agent] * length
    terms = replace(pricing.costs, moves=None).of_terms(tuple(entries))
    return np.array([objective, terms, len(moved_tasks(moves.positions, tuple(entries)))])


def _best_changes(pricing: Pricing, moves: MoveCost, totals: np.ndarray, changes: np.ndarray) -> np.ndarray:
    """Takes or drops one change at a time while that lowers the cost, in order of gain for each move."""
    costs = pricing.costs

    def cost(taken: np.ndarray) -> tuple[float, float]:
        objective, terms, count = totals + taken @ changes
        for_moves = moves.price * (count - moves.free) if count > moves.free else 0.0
        return costs.objective_weight * max(objective, costs.target) + terms + for_moves, objective

    taken = np.zeros(len(changes), bool)
    flips = np.eye(len(changes), dtype=bool)[np.argsort(changes[:, 0] / np.maximum(changes[:, 2], 0.5))]
    for _ in range(len(changes)):
        before = taken
        for flip in flips:
            taken = min(taken, taken ^ flip, key=cost)
        if taken is before:
            break
    return taken
