"""What happens in the solver's process: local search where it pays, then the exact solver from the best schedule."""

import time
from collections.abc import Callable
from typing import NamedTuple

from simsched.core import registry
from simsched.core.domain import Problem
from simsched.core.exact import Ending, Request, Search, Solver
from simsched.core.schedule import Schedule, Verdict

SEARCH_SHARE = 0.5  # of the time limit, at most
# A small problem is often proved before local search would have loaded, so the solver has a short try first.
SMALL, FIRST_TRY_SECONDS = 120, 1.0


class Job(NamedTuple):
    request: Request
    solver: str | None  # as the user named it
    local_search: bool
    until: float  # by time.monotonic, which processes share


class Stage(NamedTuple):
    name: str
    engine: str
    run: Solver
    seconds: float


class Began(NamedTuple):
    engine: str


class Found(NamedTuple):
    stage: str
    schedule: Schedule
    verdict: Verdict


class Proved(NamedTuple):
    bound: float


class Ended(NamedTuple):
    ending: Ending
    failure: str = ""


Message = Began | Found | Proved | Ended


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


def search_in(problem: Problem, solver: str | None, local_search: bool) -> Search | None:
    """The domain's own choice for this problem, as far as the user's leaves room for it."""
    search = registry.domain_of(problem).search(problem)
    if search is None or solver == search.engine:
        return search and search._replace(alone=True)
    return search._replace(alone=search.alone and solver is None) if local_search else None


def _stages(job: Job) -> list[Stage]:
    request, domain = job.request, registry.domain_of(job.request.problem)
    name = job.solver or next(iter(domain.solvers))
    solver = Stage("solver", name, domain.solvers[name], request.seconds)
    search = search_in(request.problem, job.solver, job.local_search)
    if search and search.alone:
        return [Stage("local search", search.engine, search.run, request.seconds)]
    if search and (request.start is not None or job.solver is None):
        searching = Stage("local search", search.engine, search.run, SEARCH_SHARE * request.seconds)
    elif job.local_search and domain.local_search is not None and request.start is not None:
        searching = Stage("local search", "local search", domain.local_search, SEARCH_SHARE * request.seconds)
    else:
        return [solver]
    first_try = solver._replace(seconds=min(FIRST_TRY_SECONDS, request.seconds / 4))
    return [first_try, searching, solver] if len(request.start or ()) <= SMALL else [searching, solver]


def run_stages(job: Job, send: Callable[[Message], None]) -> Ending:
    """The parent ends this process once the gap is closed, so no stage needs to ask whether it is still wanted."""
    relay = _Relay(job.request, send)
    for relay.stage, engine, run, seconds in _stages(job):
        if (left := min(seconds, job.until - time.monotonic())) > 0:
            send(Began(engine))
            if run(job.request._replace(start=relay.best, seconds=left), relay) == "infeasible":
                return "infeasible"
    return "stopped"
