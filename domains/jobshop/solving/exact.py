"""Solving a shop with CP-SAT."""

from simsched.core.exact import Ending, Listener, Request
from simsched.solving.cpsat import CpFormulation, solve_cp

from ..problem import Shop
from .bounds import lower_bound
from .graph import graph_of
from .model import ShopModel
from .objectives import minimise

MAX_WAYS = 2_000_000


def solve(request: Request, listener: Listener) -> Ending:
    return solve_cp(lambda request: formulate(request, listener), request, listener)


def unsolvable(shop: Shop) -> str:
    if shop.is_random:
        return (
            "its durations, arrivals or breakdowns are random, and an exact solver needs them known. "
            "Set duration_spread, arrival_delay, uptime and repair to 0 to optimise the plan."
        )
    ways = sum(
        shop.capacities.get(machine, 1)
        * max(1, sum(shop.capacities.get(o, 1) for o in operation.operators_on(machine)))
        for job in shop.jobs
        for operation in job.operations
        for machine in operation.machines
    )
    if ways > MAX_WAYS:
        return (
            f"its operations have {ways:,} choices of machine and operator, and the solvers' limit is {MAX_WAYS:,}. "
            "Plan fewer jobs at a time."
        )
    return ""


def formulate(request: Request, listener: Listener | None = None) -> CpFormulation:
    graph = graph_of(request.problem)
    if listener:
        listener.proved(lower_bound(graph))
    model = ShopModel(graph, request.start)
    true_bound = minimise(model)
    return CpFormulation(model.cp.finished(), model.schedule, true_bound, model.tune)
