"""What an exact solver is asked, and how it answers. It runs in a process of its own and may be killed at any time."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple, Protocol

from simsched.core.schedule import Schedule


class Request(NamedTuple):
    problem: Any
    start: Schedule | None  # to begin from; it may be unfinished or late. None for a cold start.
    seconds: float  # building the model included
    gap: float  # stop once |objective - bound| is at most this share of the objective
    workers: int
    seed: int


class Listener(Protocol):
    def found(self, schedule: Schedule) -> None:
        """A schedule. The domain's checker judges it, so it need not be better than the last."""

    def proved(self, bound: float) -> None:
        """No finished schedule that keeps every constraint has a better objective than this."""


# "infeasible" says that no finished schedule keeps every constraint. Optimality shows in the bound.
Ending = Literal["stopped", "infeasible"]
Solver = Callable[[Request, Listener], Ending]


class Search(NamedTuple):
    """What suits one problem better than its domain's local search. It needs no start."""

    engine: str
    run: Solver
    alone: bool  # the exact solver cannot help at this size, so this gets all of the time
    module: str = ""  # to load while the seed is being made
