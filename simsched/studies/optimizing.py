"""Seeding the solver from a policy."""

import math
import time
from collections.abc import Callable, Iterator
from itertools import chain, count, islice

from simsched.core import registry
from simsched.core.decision import Answer, Decision, Policy
from simsched.core.domain import Problem
from simsched.core.errors import located, warn
from simsched.core.loop import play
from simsched.core.schedule import Schedule
from simsched.running.policies import NamedPolicy
from simsched.running.sampling import require_samples
from simsched.running.sources import ProblemSource, following
from simsched.solving import covas
from simsched.solving.result import Optimization
from simsched.solving.stages import search_in

_RULE_NOISE = 0.03  # how a policy that gives no probabilities is sampled
_MOST_SPARE_SAMPLES = 16
_LEAST_FOR_A_SEED = 2.0  # seconds


def seeds(problem: Problem, who: NamedPolicy, seed: int, until: float = math.inf) -> Iterator[Schedule]:
    """The policy's own schedule, then variations on it. One that is still being made at `until` is left unfinished."""
    domain = registry.domain_of(problem)
    for variation in count():
        policy = ProblemSource(problem).policy(who, seed, variation)
        if variation and not who.is_model(domain.name):
            policy = registry.wrapper("noisy")(policy, _RULE_NOISE)
        with located(f"{who.label} on {problem.name}"):
            schedule = play(domain, problem, _stopping(policy, until), seed + variation)
        if not variation and time.monotonic() > until:
            warn(f"{who.label} had not finished in half of the time limit, so the search completes its routes.")
        yield schedule


def _stopping(policy: Policy, until: float) -> Policy:
    def decide(decision: Decision) -> Answer:
        return policy(decision) if time.monotonic() < until else None

    return policy if until == math.inf else decide


def _from_plan(problem: Problem, plan: Schedule, seed: int) -> Iterator[Schedule]:
    """The plan itself, then its order in simulation, which closes its gaps and mends its times."""
    domain = registry.domain_of(problem)
    yield plan
    yield play(domain, problem, following(problem, plan), seed)


def optimize(
    problem: Problem,
    who: NamedPolicy | None,
    limits: covas.Limits,
    seed: int = 0,
    samples: int | None = None,
    local_search: bool = True,
    solver: str | None = None,
    watch: Callable[[Optimization], None] = lambda state: None,
    start: Schedule | None = None,
) -> Optimization:
    """With no policy, the start is cold. With no number of samples, it takes those that cost the solver no time."""
    if samples is not None:
        require_samples(samples)
    problem = registry.domain_of(problem).realise(problem, seed)
    until, given = math.inf, 2 * bool(start)
    if search_in(problem, solver, local_search):  # it can complete a seed that is cut short, and mend a plan itself
        given = int(bool(start))
        until = max(limits.began + limits.seconds / 2, time.monotonic() + _LEAST_FOR_A_SEED)
    made = () if who is None else islice(seeds(problem, who, seed, until), samples or _MOST_SPARE_SAMPLES)
    return covas.optimize(
        problem,
        chain(islice(_from_plan(problem, start or (), seed), given), made),
        limits,
        wanted_seeds=(samples or 1) + given,
        given_seeds=given,
        solver=solver,
        local_search=local_search,
        seed=seed,
        watch=watch,
    )
