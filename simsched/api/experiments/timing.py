"""Timing the exact solver from one start. Times are the CPU time of one thread, so trials can run side by side."""

import time
from functools import cache
from typing import NamedTuple

from simsched.core import registry
from simsched.core.domain import Problem
from simsched.core.exact import Request
from simsched.core.schedule import Schedule

from ..files import generate

GAP = 0.001  # the paper's threshold of optimality


class Solved(NamedTuple):
    """One run of the solver."""

    seconds: float  # until it proved its best schedule optimal, or until the limit
    proved: bool
    trace: list[list[float]]  # the second and the objective of each better feasible schedule


def solved(problem: Problem, start: Schedule | None, limit: float, seed: int = 0, began: float | None = None) -> Solved:
    """Runs the domain's exact solver with no local search. `began` is the CPU time at which making `start` began."""
    domain = registry.domain_of(problem)
    stopwatch = _Stopwatch(problem, time.process_time() if began is None else began)
    if start:
        stopwatch.found(start)
    next(iter(domain.solvers.values()))(Request(problem, start, limit, GAP, 1, seed), stopwatch)
    return stopwatch.result()


@cache
def warm_up(domain: str, **smallest: object) -> None:
    """Solves a tiny problem once in each process, so that loading the solver is charged to no trial."""
    solved(generate(domain, 1, 0, **smallest)[0], None, limit=10)


class _Stopwatch:
    def __init__(self, problem: Problem, began: float) -> None:
        self._problem, self._domain, self._began = problem, registry.domain_of(problem), began
        self._sign = -1 if self._domain.maximize else 1
        self._trace: list[list[float]] = []
        self._bound = -float("inf")  # times the sign, so that higher is tighter

    def found(self, schedule: Schedule) -> None:
        seconds, verdict = time.process_time() - self._began, self._domain.check(self._problem, schedule)
        if verdict.valid and (not self._trace or self._sign * verdict.objective < self._sign * self._trace[-1][1]):
            self._trace.append([seconds, verdict.objective])

    def proved(self, bound: float) -> None:
        self._bound = max(self._bound, self._sign * bound)

    def result(self) -> Solved:
        best = self._sign * self._trace[-1][1] if self._trace else None
        # The margin is twice the gap, since solvers differ in whether they divide by the objective or by the bound.
        proved = best is not None and best - self._bound <= 2 * GAP * abs(best)
        return Solved(time.process_time() - self._began, proved, self._trace)
