"""A lower bound that needs no solver, for problems on which the solver is slow to give one."""

import numpy as np

from simsched.core.exact import Listener, Request

from ..objectives import makespan_weight
from ..problem import Routing
from ..state import State
from .fleets import Fleet, fleets_of, sites_of


def report_bound(request: Request, listener: Listener) -> None:
    """Reports the makespan's share of the objective. The other metrics are never below 0."""
    if (weight := makespan_weight(request.problem.objective)) and not request.costs.kinds:
        state = State(request.problem)
        listener.proved(weight * least_makespan(request.problem, state, fleets_of(request.problem, state)))


def least_makespan(problem: Routing, state: State, fleets: list[Fleet]) -> float:
    """Every task must be reached from somewhere and done, and none can end before the network lets it."""
    sites = sites_of(state)
    work = np.array([np.minimum.reduceat(fleet.durations, state.first_option) for fleet in fleets])
    itself = np.eye(len(sites.task) + 1, len(sites.task), dtype=bool)
    legs_in = np.array([np.where(itself, np.inf, fleet.travel[:, :-1]).min(axis=0) for fleet in fleets])
    legs_in = np.minimum.reduceat(legs_in, sites.first_of_task, axis=1)
    shared_evenly = (work + legs_in).min(axis=0).sum() / len(problem.agents)
    return float(max(shared_evenly, (problem.network.earliest_start + work.min(axis=0)).max()))
