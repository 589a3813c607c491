"""What happens in the solver's process: local search where it pays, then the exact solver from the best schedule."""

import time
from collections.abc import Callable
from typing import NamedTuple

from simsched.core import registry
from simsched.core.exact import Ending, Request
from simsched.core.schedule import Schedule, Verdict

SEARCH_SHARE = 0.5  # of the time limit, at most
# A small problem is often proved before local search would have loaded, so the solver has a short try first.
SMALL, FIRST_TRY_SECONDS = 120, 1.0


class Job(NamedTuple):
    request: Request
    solver: str
    local_search: bool


class Found(NamedTuple):
    stage: str
    schedule: Schedule
    verdict: Verdict


class Proved(NamedTuple):
    bound: float


class Ended(NamedTuple):
    ending: Ending
    failure: str = ""


Message = Found | Proved | Ended


class _Relay:
    """Passes on what is an improvement, and keeps the best schedule for the next stage."""

    def __init__(self, request: Request, send: Callable[[Message], None]) -> None:
        self._domain, self._problem, self._send = registry.domain_of(request.problem), request.problem, send
        self.stage, self.best = "", request.start
        self._verdict = None if self.best is None else self._domain.check(self._problem, self.best)

    def found(self, schedule: Schedule) -> None:
        verdict, maximize = self._domain.check(self._problem, schedule), self._domain.maximize
        if self._verdict is None or verdict.standing(maximize) < self._verdict.standing(maximize):
            self.best, self._verdict = schedule, verdict
            self._send(Found(self.stage, schedule, verdict))

    def proved(self, bound: float) -> None:
        self._send(Proved(bound))


def run_stages(job: Job, send: Callable[[Message], None]) -> Ending:
    """The parent ends this process once the gap is closed, so no stage needs to ask whether it is still wanted."""
    request, domain = job.request, registry.domain_of(job.request.problem)
    deadline = time.monotonic() + request.seconds
    relay = _Relay(request, send)
    solver = domain.solvers[job.solver]
    stages = [("solver", solver, request.seconds)]
    if job.local_search and domain.local_search is not None and request.start is not None:
        stages.insert(0, ("local search", domain.local_search, SEARCH_SHARE * request.seconds))
        if len(request.start) <= SMALL:
            stages.insert(0, ("solver", solver, min(FIRST_TRY_SECONDS, request.seconds / 4)))
    for relay.stage, stage, seconds in stages:
        left = min(seconds, deadline - time.monotonic())
        if left > 0 and stage(request._replace(start=relay.best, seconds=left), relay) == "infeasible":
            return "infeasible"
    return "stopped"
