"""Optimising."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from simsched.core import registry
from simsched.core.errors import SimschedError
from simsched.running.cases import ProblemLike, Settings, one_problem
from simsched.running.policies import PolicyLike, default_policy, named_policy
from simsched.solving.covas import DEFAULT_GAP, Limits
from simsched.solving.result import Optimization
from simsched.studies import optimizing
from simsched.tables.writing import PathLike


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
    export: PathLike | None = None,
) -> Optimization:
    """Seed an exact solver with a policy's schedule. `watch` sees the state as it moves. Ctrl-C returns the best.

    `export` names a file for the model, which other solvers read. The best start is written beside it.
    """
    if cold and policy is not None:
        raise SimschedError("a cold start has no seed. Give a policy or a cold start, not both.")
    limits, loaded = Limits(time_limit, gap, jobs), one_problem(problem, seed, settings)
    domain = registry.domain_of(loaded)
    if export and domain.export is None:
        raise SimschedError(f"the {domain.name} model is no MILP, so other solvers cannot read it. Leave out --export.")
    who = None if cold else default_policy(domain.name) if policy is None else named_policy(policy)
    result = optimizing.optimize(loaded, who, limits, seed, samples, local_search, solver, watch)
    if not export or domain.export is None:
        return result
    start = None if result.verdict is None or cold else result.schedule
    return replace(result, exported=tuple(domain.export(loaded, start, Path(export))))
