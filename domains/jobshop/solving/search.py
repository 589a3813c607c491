"""Local search for shops: tabu search where it applies, and annealing for everything else."""

import sys
import time

from simsched.core.costs import CostKind
from simsched.core.exact import Ending, Listener, Request, Search

from ..costs.goal import goal_of, least_cost
from ..problem import Shop
from . import exact, tabu_walks
from .bounds import lower_bound
from .sequences import gaps_filled, schedule_of, sequencing_of

_MOST_SETUP_CELLS = 25_000_000  # in the annealing's tables of changeovers
_MOST_FOR_CP_SAT = 150  # operations, up to which CP-SAT finds earlier work within a second
_ANNEALING = f"{__package__}.annealing.walks"


def improve(request: Request, listener: Listener) -> Ending:
    """Lowers the objective and the request's costs, and then looks for earlier work at no higher cost."""
    graph = request.problem.graph
    goal = goal_of(graph, request.costs)
    bound = lower_bound(graph, goal.objective)
    if not request.costs.kinds:
        listener.proved(bound)
    start, floor = sequencing_of(graph, request.start or ()), least_cost(goal, bound)
    listener.found(schedule_of(graph, start, not goal.prices_order))
    if tabu_walks.supports(graph, goal):
        tabu_walks.improve(graph, start, bound / goal.objective[0].weight, request, listener)
    elif _can_anneal(graph.shop):
        from .annealing import walks

        walks.improve(graph, goal, start, floor, request, listener)
    return "stopped"


def with_costs(shop: Shop, kinds: frozenset[CostKind]) -> Search | None:
    """The annealing supports every kind of cost term. With no terms, all that is left to do is to break ties."""
    if not kinds:
        return Search("local search", bring_forward, True)
    return Search("local search", improve, True, _ANNEALING, honours_target=True) if _can_anneal(shop) else None


def bring_forward(request: Request, listener: Listener) -> Ending:
    """Looks for earlier work at no higher objective than the start's.

    The annealing does this best, but its first run must be compiled. So a small shop goes to CP-SAT, and gets the
    annealing only if that is loaded already.
    """
    shop, start, deadline = request.problem, request.start or (), time.monotonic() + request.seconds
    if shop.operation_count > _MOST_FOR_CP_SAT:
        if not shop.has_setups:  # this needs no compiling
            listener.found(schedule_of(shop.graph, gaps_filled(shop.graph, sequencing_of(shop.graph, start))))
        return improve(request, listener)
    loaded = _ANNEALING in sys.modules
    exact.bring_forward(request._replace(seconds=request.seconds / 2 if loaded else request.seconds), listener)
    if loaded and (left := deadline - time.monotonic()) <= request.seconds / 2:  # CP-SAT proved nothing
        improve(request._replace(seconds=left), listener)
    return "stopped"


def _can_anneal(shop: Shop) -> bool:
    return shop.graph.changeovers.cells <= _MOST_SETUP_CELLS
