"""Optimising."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from simsched.core import registry
from simsched.core.errors import SimschedError, warn
from simsched.running.cases import ProblemLike, Settings, one_problem
from simsched.running.policies import RECORDED, PolicyLike, default_policy, named_policy
from simsched.running.sources import problem_source
from simsched.solving.covas import DEFAULT_GAP, Limits
from simsched.solving.result import Optimization
from simsched.studies import optimizing
from simsched.tables.writing import PathLike

from .running import ScheduleLike, check


def optimize(
    problem: ProblemLike,
    policy: PolicyLike | None = None,
    time_limit: float = 30.0,
    *,
    gap: float = DEFAULT_GAP,
    cold: bool = False,
    samples: int | None = None,
    local_search: bool = True,
    solver: str | None = None,
    seed: int = 0,
    jobs: int = 0,
    watch: Callable[[Optimization], None] = lambda state: None,
    settings: Settings = None,
    objective: str | None = None,
    start: ScheduleLike | None = None,
    export: PathLike | None = None,
) -> Optimization:
    """Seed an exact solver with a policy's schedule. `watch` sees the state as it moves. Ctrl-C returns the best.

    `start` is a schedule of your own, or "recorded" for the one in the problem's table. If it is feasible, the result
    is never worse. `export` names a file for the model, which other solvers read.
    The best start is written beside it.
    """
    if cold and (policy is not None or start is not None):
        raise SimschedError("a cold start has no seed. Give a seed or a cold start, not both.")
    limits, source = Limits(time_limit, gap, jobs), problem_source(one_problem(problem, seed, settings), objective)
    loaded = source.solvable(source.problem)
    domain = registry.domain_of(loaded)
    if export and domain.export is None:
        raise SimschedError(f"the {domain.name} model is no MILP, so other solvers cannot read it. Leave out --export.")
    who = None if cold else default_policy(domain.name) if policy is None else named_policy(policy)
    plan = None
    if start is not None:
        given = check(loaded, source.recorded_plan() if str(start) == RECORDED.value else start, seed)
        if not given.verdict.valid:
            faults = [violation.message for violation in given.violations] or [f"{given.unfinished[0]} is left out"]
            warn(f"the start is infeasible ({faults[0]}), so only its order is used. `check` names every fault.")
        plan = given.schedule
    result = optimizing.optimize(loaded, who, limits, seed, samples, local_search, solver, watch, plan)
    if not export or domain.export is None:
        return result
    best = None if result.verdict is None or cold else result.schedule
    return replace(result, exported=tuple(domain.export(loaded, best, Path(export))))
