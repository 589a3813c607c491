"""Routes by Clarke and Wright's savings, which are quick enough to take no time from the search."""

import numpy as np

_FULL = 1 + 1e-9


def savings_routes(costs: np.ndarray, loads: np.ndarray, fewest: int, most: int) -> list[list[int]]:
    """Begins with a route for each stop, and joins the two that save most for as long as a vehicle can hold both.

    Args:
        costs: Of each leg, with the depot as place 0.
        loads: Of each stop, as a share of a vehicle.
        fewest: It stops at so many routes.
        most: With more routes than this, it also makes joins that save nothing.
    """
    count = len(loads)
    savings = (costs[1:, :1] + costs[:1, 1:] - costs[1:, 1:]).ravel()
    by_first = {place: [place] for place in range(1, count + 1)}
    by_last, load = dict(by_first), dict(enumerate(loads.tolist(), 1))  # a route's load stands under its first stop
    for pair in np.argsort(-savings, kind="stable").tolist():
        last, first = pair // count + 1, pair % count + 1
        if last not in by_last or first not in by_first:
            continue
        if len(by_first) <= (fewest if savings[pair] > 0 else most):
            break
        route = by_last[last]
        if route[0] != first and load[route[0]] + load[first] <= _FULL:
            route += by_first.pop(first)
            by_last[route[-1]] = by_last.pop(last)
            load[route[0]] += load[first]
    return list(by_first.values())
