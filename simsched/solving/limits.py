"""How long, how far and on how many cores an optimisation may go, and which problems it takes."""

import os
import time
from dataclasses import dataclass, field

from simsched.core import registry
from simsched.core.domain import Problem
from simsched.core.errors import SimschedError, located, unknown

DEFAULT_GAP = 0.001
_MOST_SECONDS = 1e7  # about four months; a longer wait overflows some timers
_MOST_THREADS = 1024


@dataclass(frozen=True)
class Limits:
    """The user's limits on one optimisation.

    Attributes:
        seconds: The time limit.
        gap: The work ends once objective and bound differ by at most this share of the objective.
        workers: How many threads to use, or 0 for one on every core.
        began: When the seconds run from, by time.monotonic.
    """

    seconds: float = 30.0
    gap: float = DEFAULT_GAP
    workers: int = 0
    began: float = field(default_factory=time.monotonic, compare=False)

    def __post_init__(self) -> None:
        if not 0 < self.seconds <= _MOST_SECONDS:
            raise SimschedError(f"the time limit is {self.seconds:g}. Give a number of seconds above 0.")
        if not 0 <= self.gap < 1:
            raise SimschedError(f"the gap is {self.gap:g}. Give a share from 0 to below 1, such as 0.01 for 1%.")
        if not -1 <= self.workers <= _MOST_THREADS:
            raise SimschedError(f"{self.workers} jobs were asked for. Give a number of threads, or 0 for every core.")

    @property
    def threads(self) -> int:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        return self.workers if self.workers > 0 else cores

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.began


def require_solver(problem: Problem, name: str | None) -> None:
    """Refuses a problem that no engine can take, or a solver that its domain does not have."""
    domain = registry.domain_of(problem)
    with located(problem.name):
        if not domain.solvers:
            raise SimschedError(f"{domain.name} has no exact model, so it cannot be optimised. Use `compare` instead.")
        if reason := domain.unsolvable(problem):
            raise SimschedError(reason)
    if name is not None and name not in domain.solvers:
        raise unknown(f"{domain.name} solver", name, domain.solvers)
