"""A bound that needs no solver, for problems so large that the solver is slow to give its first."""

import numpy as np

from ..problem import Routing
from ..state import State
from .fleets import Fleet, sites_of


def least_makespan(problem: Routing, state: State, fleets: list[Fleet]) -> float:
    """Every task must be reached from somewhere and done, and none can end before the network lets it."""
    sites = sites_of(state)
    work = np.array([np.minimum.reduceat(fleet.durations, state.first_option) for fleet in fleets])
    itself = np.eye(len(sites.task) + 1, len(sites.task), dtype=bool)
    ways_in = np.array([np.where(itself, np.inf, fleet.travel[:, :-1]).min(axis=0) for fleet in fleets])
    ways_in = np.minimum.reduceat(ways_in, sites.first_of_task, axis=1)
    shared_evenly = (work + ways_in).min(axis=0).sum() / len(problem.agents)
    return float(max(shared_evenly, (problem.network.earliest_start + work.min(axis=0)).max()))
