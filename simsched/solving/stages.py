"""What happens in the solver's process: local search where it pays, then the exact solver from the best schedule."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

from simsched.core import registry
from simsched.core.domain import Problem
from simsched.core.errors import SimschedError, listing
from simsched.core.exact import Ending, Request, Search, Solver
from simsched.core.schedule import TOLERANCE, Schedule, Verdict, earliness_key

# The local search gets at most this share of the time, and the exact solver the rest.
SEARCH_SHARE = 0.5
# A problem of up to so many tasks is often proved before the local search has loaded, so the solver tries first.
SMALL = 120
_FIRST_TRY_SECONDS, _FIRST_TRY_SHARE = 1.0, 0.25
# Two sums of the same times, added in another order, differ by less than this share.
_ROUNDING = 1e-12


class Job(NamedTuple):
    """One piece of work for the solver's process."""

    request: Request
    until: float  # by time.monotonic, which all processes share
    solver: str | None = None  # as the user named it
    local_search: bool = True
    with_costs: bool = False  # whether to minimise the request's costs, with the one engine that supports them


class Stage(NamedTuple):
    name: str
    engine: str
    run: Solver
    seconds: float


class Began(NamedTuple):
    """An engine has started."""

    engine: str


class Found(NamedTuple):
    """An engine has found a schedule, and the checker has judged it."""

    stage: str
    schedule: Schedule
    verdict: Verdict


class Proved(NamedTuple):
    """An engine has proved a bound on the objective."""

    bound: float


class Compiling(NamedTuple):
    """Numba has begun, or finished, compiling code that was not in its cache."""

    under_way: bool


class Ended(NamedTuple):
    """The job is over. `failure` says what went wrong, if anything did."""

    ending: Ending
    failure: str = ""


Message = Began | Found | Proved | Compiling | Ended


class _Relay:
    """Passes on what the engines report, and keeps the best schedule as the start of the next stage."""

    def __init__(self, job: Job, send: Callable[[Message], None]) -> None:
        self._problem, self._send = job.request.problem, send
        self._domain = registry.domain_of(self._problem)
        # With cost terms, a schedule with a worse objective may be the better one. The parent chooses among them all.
        self._sends_all = job.with_costs
        self.stage, self.best = "", job.request.start
        self._verdict = None if self.best is None else self._domain.check(self._problem, self.best)
        self._bound: float | None = None

    def found(self, schedule: Schedule) -> None:
        verdict = self._domain.check(self._problem, schedule)
        if self._sends_all or self._verdict is None or self._is_better(schedule, verdict, self._verdict):
            self.best, self._verdict = schedule, verdict
            self._send(Found(self.stage, schedule, verdict))

    def proved(self, bound: float) -> None:
        self._bound = bound
        self._send(Proved(bound))

    @property
    def is_optimal(self) -> bool:
        if self._verdict is None or self._bound is None or not self._verdict.valid:
            return False
        return abs(self._verdict.objective - self._bound) <= TOLERANCE * (abs(self._verdict.objective) or 1)

    def _is_better(self, schedule: Schedule, verdict: Verdict, best: Verdict) -> bool:
        return is_better(schedule, verdict, self.best or (), best, self._domain.maximize)


def is_better(schedule: Schedule, verdict: Verdict, best: Schedule, best_verdict: Verdict, maximize: bool) -> bool:
    """Whether a schedule beats the best so far. Of two with the same objective, the one that ends work earlier wins."""
    if ties_with(verdict, best_verdict):
        return earliness_key(schedule) < earliness_key(best)
    return verdict.standing(maximize) < best_verdict.standing(maximize)


def ties_with(verdict: Verdict, other: Verdict) -> bool:
    """Whether two verdicts have as many faults, and objectives that differ by no more than rounding in a sum."""
    return verdict.standing(False)[:2] == other.standing(False)[:2] and math.isclose(
        verdict.objective, other.objective, rel_tol=_ROUNDING
    )


def search_in(problem: Problem, solver: str | None, local_search: bool) -> Search | None:
    """Returns the domain's own choice of engine for a problem, as far as the user's choice leaves room for it."""
    search = registry.domain_of(problem).search(problem)
    if search is None or solver == search.engine:
        return search and search._replace(alone=True)
    return search._replace(alone=search.alone and solver is None) if local_search else None


def _stages(job: Job) -> list[Stage]:
    request, domain = job.request, registry.domain_of(job.request.problem)
    if job.with_costs:
        if (search := domain.search_with_costs(request.problem, request.costs.kinds)) is None:
            raise SimschedError(f"no {domain.name} engine takes costs on {listing(sorted(request.costs.kinds))}")
        return [Stage("local search", search.engine, search.run, request.seconds)]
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
    first_try = solver._replace(seconds=min(_FIRST_TRY_SECONDS, _FIRST_TRY_SHARE * request.seconds))
    return [first_try, searching, solver] if len(request.start or ()) <= SMALL else [searching, solver]


def run_stages(job: Job, send: Callable[[Message], None]) -> Ending:
    """Runs a job's engines one after another, until its time is up or a schedule is proved optimal."""
    relay = _Relay(job, send)
    for relay.stage, engine, run, seconds in _stages(job):
        if (left := min(seconds, job.until - time.monotonic())) > 0 and not relay.is_optimal:
            send(Began(engine))
            if run(job.request._replace(start=relay.best, seconds=left), relay) == "infeasible":
                return "infeasible"
    return "stopped"
