"""Which engine suits a problem."""

import numpy as np

from simsched.core.errors import SimschedError
from simsched.core.exact import Ending, Listener, Request, Search

from ..problem import Routing
from . import search

# Beyond these CP-SAT neither improves on a search nor gives a bound of any use, in the time that people give it.
_MOST_LEGS = 5_000
_MOST_IN_A_TOUR = _MOST_LINKED_TASKS = 200


def search_for(problem: Routing) -> Search | None:
    if not _beyond_pyvrp(problem):
        return Search("pyvrp", with_pyvrp, alone=not _within_reach_of_a_proof(problem), module="pyvrp")
    return Search("local search", search.improve, alone=True) if len(problem.tasks) > _MOST_LINKED_TASKS else None


def with_pyvrp(request: Request, listener: Listener) -> Ending:
    if reason := _beyond_pyvrp(request.problem):
        raise SimschedError(f"PyVRP cannot express {reason}. Leave out --solver")
    from .pyvrp_search import search

    return search(request, listener)


def _beyond_pyvrp(problem: Routing) -> str:
    if problem.is_linked:
        return "waits, relative deadlines or shared resources"
    if problem.objective == "makespan":
        return "the makespan as an objective"
    return "" if problem.agents_work_alike else "durations that differ by agent"


def _within_reach_of_a_proof(problem: Routing) -> bool:
    """By the legs that the windows allow, of which each kind of vehicle has its own copy."""
    if len(problem.tasks) > _MOST_IN_A_TOUR:
        return False
    tasks, work = np.arange(len(problem.tasks)), np.array([problem.duration_range(task)[0] for task in problem.tasks])
    if len(problem.agents) == 1 and not problem.pairs and np.isinf(problem.network.latest_end).all():
        return True
    _, travel = problem.map.leg(tasks[:, None], tasks, max(agent.speed for agent in problem.agents))
    fits = (problem.network.earliest_start + work)[:, None] + travel + work <= problem.network.latest_end
    return int(fits.sum()) * len(set(problem.kinds)) <= _MOST_LEGS
