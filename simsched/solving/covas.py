"""Collaborative optimisation: seeds in, the best checked schedule and a proven bound out, at any time."""

import os
import time
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass, field, replace

from simsched.core import registry
from simsched.core.domain import Problem
from simsched.core.errors import SimschedError, located, unknown, warn
from simsched.core.exact import Request
from simsched.core.schedule import Schedule

from .child import SolverProcess
from .result import Optimization, StoppedBy
from .stages import SMALL, Began, Ended, Found, Job, search_in

DEFAULT_GAP = 0.001
_CP_SAT = "ortools.sat.python.cp_model"
_LONGEST_WAIT = 0.25  # between two looks at the clock
_HANDOVER = 0.1  # seconds that the solver leaves for its last message


@dataclass(frozen=True)
class Limits:
    seconds: float = 30.0
    gap: float = DEFAULT_GAP
    workers: int = 0  # 0 for every core
    began: float = field(default_factory=time.monotonic, compare=False)  # when the seconds run from

    def __post_init__(self) -> None:
        if not 0 < self.seconds <= 1e7:
            raise SimschedError(f"the time limit is {self.seconds:g}. Give a number of seconds above 0.")
        if not 0 <= self.gap < 1:
            raise SimschedError(f"the gap is {self.gap:g}. Give a share from 0 to below 1, such as 0.01 for 1%.")
        if not -1 <= self.workers <= 1024:
            raise SimschedError(f"{self.workers} jobs were asked for. Give a number of threads, or 0 for every core.")

    @property
    def threads(self) -> int:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        return self.workers if self.workers > 0 else cores


def require_solver(problem: Problem, name: str | None) -> None:
    domain = registry.domain_of(problem)
    with located(problem.name):
        if not domain.solvers:
            raise SimschedError(f"{domain.name} has no exact model, so it cannot be optimised. Use `compare` instead.")
        if reason := domain.unsolvable(problem):
            raise SimschedError(reason)
    if name is not None and name not in domain.solvers:
        raise unknown(f"{domain.name} solver", name, domain.solvers)


def optimize(
    problem: Problem,
    seeds: Iterable[Schedule],
    limits: Limits,
    *,
    wanted_seeds: int = 1,
    given_seeds: int = 0,
    solver: str | None = None,
    local_search: bool = True,
    seed: int = 0,
    watch: Callable[[Optimization], None] = lambda state: None,
) -> Optimization:
    """`seeds` are made as they are asked for: `wanted_seeds` of them, and more for as long as the solver is loading.

    The first `given_seeds` come from the user's own plan.
    """
    require_solver(problem, solver)
    domain, search = registry.domain_of(problem), search_in(problem, solver, local_search)
    modules = [search.module] if search else []
    state = Optimization(problem.name, domain.objective(problem), domain.maximize, solved=problem)
    stop: StoppedBy = ""

    def now() -> float:
        return round(time.monotonic() - limits.began, 4)

    try:
        with closing(SolverProcess(modules if search and search.alone else [*modules, _CP_SAT])) as process:
            loaded = now()
            for count, schedule in enumerate(seeds, 1):
                verdict = domain.check(problem, schedule)
                stage = "start" if count <= given_seeds else "policy" if count == given_seeds + 1 else "sampling"
                watch(state := state.with_schedule(schedule, verdict, stage, now()))
                # Half of the time is the solver's, and a spare sample is not worth making it wait.
                each = (now() - loaded) / count
                no_more = process.ready.is_set() or each > _LONGEST_WAIT
                if now() + each > limits.seconds / 2 or (count >= wanted_seeds and no_more):
                    break
            process.ready.wait(max(0, limits.seconds - now()))
            start = None if state.verdict is None else state.schedule
            request = Request(problem, start, limits.seconds - now() - _HANDOVER, 0.0, limits.threads, seed)
            if request.seconds > 0:
                process.begin(Job(request, solver, local_search, limits.began + limits.seconds - _HANDOVER))
            until = limits.seconds
            while not stop:
                message = process.next_message(min(_LONGEST_WAIT, until - now()))
                if isinstance(message, Found):
                    state = state.with_schedule(message.schedule, message.verdict, message.stage, now())
                elif isinstance(message, Began):
                    state = replace(state, engines=tuple(dict.fromkeys([*state.engines, message.engine])))
                elif isinstance(message, Ended):
                    state = replace(state, infeasible=state.infeasible or message.ending == "infeasible")
                    if message.failure:
                        warn(f"the solver stopped early: {message.failure.rstrip('.')}. This is the best before that.")
                elif message is not None:
                    state = state.with_bound(message.bound, now())
                within_gap = state.gap is not None and state.gap <= limits.gap
                if within_gap:  # a proof is often moments away, and worth them
                    until = min(until, now() * 1.1 + 0.3 if limits.gap <= DEFAULT_GAP else 0)
                if state.status in ("optimal", "infeasible"):
                    stop = "proof"
                elif now() >= until or isinstance(message, Ended):
                    stop = "gap" if within_gap else "time limit" if now() > 0.9 * limits.seconds - 0.3 else "solver"
                watch(replace(state, seconds=now()))
    except KeyboardInterrupt:
        stop = "interrupt"
    return replace(_consistent(state), seconds=now(), stopped_by=stop)


def _consistent(state: Optimization) -> Optimization:
    """The checker has the last word: a bound that a feasible schedule beats is a solver's fault, and is dropped."""
    if not state.gap or not state.bounds:
        return state
    sign, best = -1 if state.maximize else 1, state.objective or 0
    true = tuple(step for step in state.bounds if sign * step[1] <= sign * best + 1e-6 * abs(best))
    if len(true) < len(state.bounds):
        warn(f"the solver claimed a bound of {state.bounds[-1][1]:g}, which a checked schedule beats. It is ignored.")
    return replace(state, bounds=true)


def solved_plan(problem: Problem, make_start: Callable[[], Schedule], seconds: float, seed: int) -> Schedule:
    """For the policy `solver`. One thread and no local search on small problems make a proved plan repeatable."""
    require_solver(problem, None)
    start, search = make_start(), search_in(problem, None, True)
    large = len(start) > SMALL or (search is not None and search.alone)
    result = optimize(problem, [start], Limits(seconds, 0.0, workers=1), local_search=large, seed=seed)
    if result.stopped_by == "interrupt":
        raise KeyboardInterrupt
    return result.schedule
