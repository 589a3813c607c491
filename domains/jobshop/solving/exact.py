"""Solving a shop with CP-SAT."""

from simsched.core.exact import Ending, Listener, Request
from simsched.solving.cpsat import CpFormulation, solve_cp

from ..costs.objectives import objective_terms
from ..problem import Shop
from .bounds import lower_bound
from .model import ShopModel
from .model_costs import minimise

MAX_MODES = 2_000_000
_JOB_ENDS_FIRST = 10  # a job's end outweighs this many times as much delay to every operation


def solve(request: Request, listener: Listener) -> Ending:
    return solve_cp(lambda request: formulate(request, listener), request, listener)


def unsolvable(shop: Shop) -> str:
    if shop.is_random:
        return (
            "its durations, arrivals or breakdowns are random, and an exact solver needs them known. "
            "Set duration_spread, arrival_delay, uptime and repair to 0 to optimise the plan."
        )
    modes = sum(
        shop.capacities.get(machine, 1)
        * max(1, sum(shop.capacities.get(o, 1) for o in operation.operators_on(machine)))
        for job in shop.jobs
        for operation in job.operations
        for machine in operation.machines
    )
    if modes > MAX_MODES:
        return (
            f"its operations have {modes:,} choices of machine and operator, and the solvers' limit is {MAX_MODES:,}. "
            "Plan fewer jobs at a time."
        )
    return ""


def formulate(request: Request, listener: Listener | None = None) -> CpFormulation:
    graph, terms = request.problem.graph, objective_terms(request.problem)
    if listener:
        listener.proved(lower_bound(graph, terms))
    model = ShopModel(graph, terms, request.start)
    true_bound = minimise(model, terms)
    return CpFormulation(model.cp.finished(), model.schedule, true_bound, model.tune)


def bring_forward(request: Request, listener: Listener) -> None:
    """Lowers the sum of the jobs' ends, and then of the operations', at no higher objective than the start's."""

    def formulate_ties(request: Request) -> CpFormulation:
        terms = objective_terms(request.problem)
        model = ShopModel(request.problem.graph, terms, request.start)
        minimise(model, terms)  # this holds the objective to that of a feasible start
        job_ends = sum(model.ends[n] for n in model.last_steps)
        model.cp.model.minimize(_JOB_ENDS_FIRST * len(model.ends) * job_ends + sum(model.ends))
        return CpFormulation(model.cp.finished(), model.schedule, lambda bound: None, model.tune)

    solve_cp(formulate_ties, request, listener)
