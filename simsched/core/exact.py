"""What an engine is asked, and how it answers. It runs in a process of its own and may be killed at any time."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple, Protocol

from simsched.core.costs import NO_COSTS, Costs
from simsched.core.schedule import Schedule


class Request(NamedTuple):
    """One problem for an engine to solve.

    Attributes:
        problem: A problem of the engine's own domain.
        start: The schedule to begin from, which may be unfinished or late. None asks for a cold start.
        seconds: How long the engine may take, building its model included.
        gap: The engine may stop once its objective and bound differ by at most this share of the objective.
        workers: How many threads it may use.
        seed: The seed of its random choices.
        costs: What it minimises beside the objective. With any terms here, it reports no bound.
    """

    problem: Any
    start: Schedule | None
    seconds: float
    gap: float
    workers: int
    seed: int
    costs: Costs = NO_COSTS


class Listener(Protocol):
    """Where an engine reports as it goes."""

    def found(self, schedule: Schedule) -> None:
        """Takes a schedule. The domain's checker judges it, so it need not be better than the last."""

    def proved(self, bound: float) -> None:
        """Takes a bound: no finished schedule that keeps every constraint has a better objective than this."""


# "infeasible" says that no finished schedule keeps every constraint. Optimality shows in the bound.
Ending = Literal["stopped", "infeasible"]
Solver = Callable[[Request, Listener], Ending]


class Search(NamedTuple):
    """An engine that a domain has chosen for one problem, in place of its usual local search. It needs no start.

    Attributes:
        engine: Its name, as results show it.
        run: The engine itself.
        alone: Whether it gets all of the time, because the exact solver cannot help on a problem of this size.
        module: A module that it needs, to be imported while the first schedule is being made.
        honours_target: Whether it can treat `Costs.target` as good enough. If not, its caller looks for the weight of
            the objective that just reaches a target.
    """

    engine: str
    run: Solver
    alone: bool
    module: str = ""
    honours_target: bool = False
