"""Optimising."""

from collections.abc import Callable

from simsched.core.errors import SimschedError
from simsched.solving.covas import DEFAULT_GAP, Limits
from simsched.solving.result import Optimization
from simsched.studies import optimizing
from simsched.studies.cases import Source, one_problem
from simsched.studies.contenders import PolicyLike, contender


def optimize(
    problem: Source,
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
) -> Optimization:
    """Seed an exact solver with a policy's schedule. `watch` sees the state as it moves. Ctrl-C returns the best."""
    if cold and policy is not None:
        raise SimschedError("a cold start has no seed. Give a policy or a cold start, not both.")
    limits, loaded = Limits(time_limit, gap, jobs), one_problem(problem, seed)
    who = None if cold else optimizing.default_seeder(loaded) if policy is None else contender(policy)
    return optimizing.optimize(loaded, who, limits, seed, samples, local_search, solver, watch)
