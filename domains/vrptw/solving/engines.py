"""What each routing engine supports, and which one therefore gets a problem."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simsched.core.costs import COST_KINDS, CostKind
from simsched.core.errors import SimschedError, listing
from simsched.core.exact import Ending, Listener, Request, Search

from ..objectives import makespan_weight
from ..problem import Routing
from . import exact
from .annealing.search import improve
from .pricing import Pricing

# Beyond these sizes CP-SAT neither improves on a search nor gives a useful bound, in the time that people give it.
_MOST_LEGS = 5_000
_MOST_IN_A_TOUR = _MOST_LINKED_TASKS = 200
# On a smaller day the annealing, which counts moves exactly, uses them at least as well as PyVRP does.
_FEWEST_FOR_ESTIMATED_MOVES = 100

# What only some problems need of an engine, in the words of a message, each with its test.
_NEEDS: dict[str, Callable[[Routing], bool]] = {
    "waits, relative deadlines or shared resources": lambda problem: problem.is_linked,
    "the makespan as an objective": lambda problem: makespan_weight(problem.objective) > 0,
    "durations that differ by agent": lambda problem: any(len(set(task.durations)) > 1 for task in problem.tasks),
    "a pickup or delivery with several windows": lambda problem: any(
        problem.tasks[end].closed for pair in problem.pairs for end in pair[:2]
    ),
}


class Support(NamedTuple):
    """What an engine can take: which of the `_NEEDS` of a problem, and which kinds of cost term."""

    needs: frozenset[str]
    costs: frozenset[CostKind]

    def lacks(self, problem: Routing, kinds: frozenset[CostKind] = frozenset()) -> list[str]:
        """Returns what the engine cannot express of this problem and these terms, in words."""
        unmet = [need for need, applies in _NEEDS.items() if need not in self.needs and applies(problem)]
        return unmet + [f"costs on {kind}" for kind in sorted(kinds - self.costs)]


PYVRP = Support(frozenset(), frozenset(("modes", "successions")))
PYVRP_WITH_MOVES = Support(frozenset(), PYVRP.costs | {"moves"})
ANNEALING = Support(frozenset(_NEEDS), COST_KINDS)
CP_SAT = Support(frozenset(_NEEDS), frozenset())


def with_pyvrp(request: Request, listener: Listener) -> Ending:
    _require("PyVRP", PYVRP, request)
    from .pyvrp_search import search

    return search(request, listener)


def with_few_moves(request: Request, listener: Listener) -> Ending:
    _require("PyVRP", PYVRP_WITH_MOVES, request)
    from .few_moves import search

    return search(request, listener)


def with_cp_sat(request: Request, listener: Listener) -> Ending:
    _require("CP-SAT", CP_SAT, request)
    return exact.solve(request, listener)


def _require(engine: str, support: Support, request: Request) -> None:
    if unmet := support.lacks(request.problem, request.costs.kinds):
        raise SimschedError(f"{engine} cannot express {listing(unmet)}. Leave out --solver")


# The searches, the stronger first, each with the fewest tasks for which it is the stronger.
_SEARCHES = (
    (PYVRP, 0, Search("pyvrp", with_pyvrp, alone=True, module="pyvrp")),
    (
        PYVRP_WITH_MOVES,
        _FEWEST_FOR_ESTIMATED_MOVES,
        Search("pyvrp", with_few_moves, alone=True, module="pyvrp", honours_target=True),
    ),
    (ANNEALING, 0, Search("local search", improve, alone=True, honours_target=True)),
)


def search_with_costs(problem: Routing, kinds: frozenset[CostKind]) -> Search | None:
    """Without terms there is no tie to break, since every search already serves each stop as early as it can."""
    return strongest_search(problem, kinds) if kinds else None


def strongest_search(problem: Routing, kinds: frozenset[CostKind] = frozenset()) -> Search:
    suited = (entry for entry in _SEARCHES if len(problem.tasks) >= entry[1])
    return next(engine for support, _, engine in suited if not support.lacks(problem, kinds))


def search_for(problem: Routing) -> Search | None:
    """Returns the search for the objective alone, or None where the annealing should merely prepare for CP-SAT."""
    engine = strongest_search(problem)
    if engine.run is with_pyvrp:
        return engine._replace(alone=not _within_reach_of_a_proof(problem))
    return engine if len(problem.tasks) > _MOST_LINKED_TASKS else None


def _within_reach_of_a_proof(problem: Routing) -> bool:
    """Judges by the legs that the windows allow. CP-SAT needs a copy of them for each kind of vehicle."""
    if len(problem.tasks) > _MOST_IN_A_TOUR:
        return False
    tasks, work = np.arange(len(problem.tasks)), np.array([problem.duration_range(task)[0] for task in problem.tasks])
    if len(problem.agents) == 1 and not problem.pairs and np.isinf(problem.network.latest_end).all():
        return True
    _, travel = problem.map.leg(tasks[:, None], tasks, max(agent.speed for agent in problem.agents))
    fits = (problem.network.earliest_start + work)[:, None] + travel + work <= problem.network.latest_end
    return int(fits.sum()) * len(set(Pricing(problem).fleet_of)) <= _MOST_LEGS
