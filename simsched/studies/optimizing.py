"""Seeding the solver from a policy."""

from collections.abc import Callable, Iterator
from itertools import chain, count, islice

from simsched.core import registry
from simsched.core.domain import Problem
from simsched.core.errors import located
from simsched.core.loop import play
from simsched.core.schedule import Schedule
from simsched.running.policies import NamedPolicy
from simsched.running.sampling import require_samples
from simsched.running.sources import ProblemSource, following
from simsched.solving import covas
from simsched.solving.result import Optimization

_RULE_NOISE = 0.03  # how a policy that gives no probabilities is sampled
_MOST_SPARE_SAMPLES = 16


def seeds(problem: Problem, who: NamedPolicy, seed: int) -> Iterator[Schedule]:
    """The policy's own schedule, then variations on it without end."""
    domain = registry.domain_of(problem)
    for variation in count():
        policy = ProblemSource(problem).policy(who, seed, variation)
        if variation and not who.is_model(domain.name):
            policy = registry.wrapper("noisy")(policy, _RULE_NOISE)
        with located(f"{who.label} on {problem.name}"):
            schedule = play(domain, problem, policy, seed + variation)
        yield schedule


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
    made = () if who is None else islice(seeds(problem, who, seed), samples or _MOST_SPARE_SAMPLES)
    return covas.optimize(
        problem,
        chain(_from_plan(problem, start, seed) if start else (), made),
        limits,
        wanted_seeds=(samples or 1) + 2 * bool(start),
        given_seeds=2 * bool(start),
        solver=solver,
        local_search=local_search,
        seed=seed,
        watch=watch,
    )
