"""A bound that needs no solver, for problems so large that the solver is slow to give its first."""

import numpy as np

from ..problem import Routing
from ..state import State
from .fleets import Fleet, sites_of


def simple_bound(problem: Routing, state: State, fleets: list[Fleet]) -> float:
    """Every task must be reached from somewhere and done, and none can end before the network lets it."""
    sites = sites_of(state)
    count, by_time = len(sites.task), problem.objective == "makespan"
    work = np.array([np.minimum.reduceat(fleet.durations, state.first_option) for fleet in fleets])
    itself = np.eye(count + 1, count, dtype=bool)
    legs = [fleet.travel if by_time else fleet.price for fleet in fleets]
    ways_in = np.array([np.where(itself, np.inf, leg[:, :count]).min(axis=0) for leg in legs])
    ways_in = np.minimum.reduceat(ways_in, sites.first_of_task, axis=1)
    if not by_time:
        return float(np.where(np.isfinite(work), ways_in, np.inf).min(axis=0).sum())
    shared_evenly = (work + ways_in).min(axis=0).sum() / len(problem.agents)
    return float(max(shared_evenly, (problem.network.earliest_start + work.min(axis=0)).max()))
