"""The likest routes within a given distance, put together from the plans that a search has found.

A search that weighs distance against habit only finds the corners of the trade-off. On a small day those lie far
apart, so the plan that meets a target overshoots it, and breaks more habits than it must.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise, product

import numpy as np

Route = tuple[int, ...]  # places, with the depot as 0 and left out
Plan = Sequence[Route]

MOST_STOPS = 80  # on larger days the corners lie close enough together
_WORTH_TRYING = 0.8  # the most that a move may add, in legs of the planner's, at the going rate for distance
_LONGEST_SWAP = 2  # stops
_SECONDS = 0.3  # for the integer programme, which usually needs a few hundredths
_FULL = 1 + 1e-9


def total(matrix: Sequence[Sequence[float]], *routes: Route) -> float:
    return sum(matrix[a][b] for route in routes if route for a, b in pairwise((0, *route, 0)))


def recombined(
    plans: Sequence[Plan], costs: np.ndarray, distances: np.ndarray, loads: np.ndarray, vehicles: int, target: float
) -> Plan | None:
    """Chooses the routes with the least costs whose distance meets the target, by set partitioning.

    The routes on offer are those of the plans, and those that are one move away from the two plans on either side of
    the target. Only their load is checked here.
    """
    cost_of, length_of = costs.tolist(), distances.tolist()
    lengths = {total(length_of, *plan): plan for plan in plans}
    within, beyond = [x for x in lengths if x <= target], [x for x in lengths if x > target]
    if not within or not beyond:
        return None
    shorter, longer = lengths[max(within)], lengths[min(beyond)]
    rate = (total(cost_of, *shorter) - total(cost_of, *longer)) / (min(beyond) - max(within))
    priced, load_of = (costs + rate * distances).tolist(), [0.0, *loads.tolist()]
    routes = {route for plan in plans for route in plan}
    for old, new in (move for plan in (shorter, longer) for move in _moves(plan)):
        fits = all(sum(load_of[place] for place in route) <= _FULL for route in new)
        if fits and total(priced, *new) - total(priced, *old) < _WORTH_TRYING:
            routes.update(new)
    return _partition(sorted(routes - {()}), cost_of, length_of, vehicles, target)


def _moves(plan: Plan) -> Iterator[tuple[Plan, Plan]]:
    """Yields routes before and after a move: a stretch reversed or shifted, short stretches swapped, or tails."""
    for route in plan:
        for i, j in combinations(range(len(route) + 1), 2):
            head, stretch, tail = route[:i], route[i:j], route[j:]
            changed = head + stretch[::-1] + tail, head + tail + stretch, stretch + head + tail
            yield from (((route,), (one,)) for one in changed)
    sizes = range(_LONGEST_SWAP + 1)
    for one, other in combinations([*plan, ()], 2):
        for i, j in product(range(len(one) + 1), range(len(other) + 1)):
            for k, m in [(len(one), len(other)), *((i + a, j + b) for a, b in product(sizes, sizes) if a or b)]:
                yield (one, other), (one[:i] + other[j:m] + one[k:], other[:j] + one[i:k] + other[m:])


def _partition(
    routes: list[Route], costs: list[list[float]], distances: list[list[float]], vehicles: int, target: float
) -> Plan | None:
    from scipy.optimize import Bounds, LinearConstraint, milp

    serves = np.zeros((len(costs), len(routes)))
    for column, route in enumerate(routes):
        serves[[0, *route], column] = 1
    limits = [
        LinearConstraint(serves[1:], 1, 1),
        LinearConstraint(serves[:1], 0, vehicles),
        LinearConstraint([[total(distances, route) for route in routes]], 0, target),
    ]
    prices = [total(costs, route) for route in routes]
    taken = milp(prices, constraints=limits, integrality=1, bounds=Bounds(0, 1), options={"time_limit": _SECONDS}).x
    return None if taken is None else [route for route, share in zip(routes, taken) if share > 0.5]
