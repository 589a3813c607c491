"""A bound that needs no solver, for problems so large that the solver is slow to give its first."""

import numpy as np

from ..problem import Routing
from ..state import State
from .fleets import Fleet


def simple_bound(problem: Routing, state: State, fleets: list[Fleet]) -> float:
    """Every task must be reached from somewhere and done, and none can end before the network lets it."""
    count = len(problem.tasks)
    first_options = np.searchsorted(state.option_task, np.arange(count))
    work = np.array([np.minimum.reduceat(fleet.durations, first_options) for fleet in fleets])
    itself = np.eye(count + 1, count, dtype=bool)
    legs = [fleet.distance if problem.objective == "distance" else fleet.travel for fleet in fleets]
    ways_in = np.array([np.where(itself, np.inf, leg[:, :count]).min(axis=0) for leg in legs])
    if problem.objective == "distance":
        return float(np.where(np.isfinite(work), ways_in, np.inf).min(axis=0).sum())
    shared_evenly = (work + ways_in).min(axis=0).sum() / len(problem.agents)
    return float(max(shared_evenly, (problem.network.earliest_start + work.min(axis=0)).max()))
