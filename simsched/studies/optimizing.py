"""The schedules that an optimisation starts from: the user's own plan, a policy's, and the built-in rules'."""

import math
import time
import warnings
from collections.abc import Iterator
from contextlib import suppress
from itertools import count, islice

from simsched.core import registry
from simsched.core.decision import Answer, Decision, Policy
from simsched.core.domain import Problem
from simsched.core.errors import SimschedError, SimschedWarning, located, warn
from simsched.core.loop import play
from simsched.core.schedule import Schedule
from simsched.running.policies import NamedPolicy, default_policy
from simsched.running.sampling import require_samples
from simsched.running.sources import ProblemSource, following
from simsched.solving.covas import Seeds
from simsched.solving.limits import Limits

_RULE_NOISE = 0.03  # a policy that gives no probabilities is sampled by making it ε-greedy with this ε
_MOST_SPARE_SAMPLES = 16
_LEAST_SECONDS_FOR_A_SEED = 2.0
# The rules that most often give the best plan are tried first, while they can still be the search's start.
_PROMISING_RULES = ("edd", "spt", "mwkr", "nearest", "ferreira", "atc", "hildebrandt", "mdd", "covert")


def seeds_for(
    problem: Problem,
    limits: Limits,
    seed: int,
    *,
    who: NamedPolicy | None = None,
    samples: int | None = None,
    start: Schedule | None = None,
    search_completes: bool = False,
) -> Seeds:
    """Returns the seeds of an optimisation.

    Args:
        problem: The problem, with nothing left to chance.
        limits: The limits of the optimisation.
        seed: The seed of the policy's random choices.
        who: The policy that the user named. With none, the domain's best policy and the built-in rules are tried.
        samples: How many runs of the policy to try. By default, those that cost the engines no time.
        start: The user's own plan.
        search_completes: Whether the search can complete an unfinished seed, so that a slow policy may be cut short.
    """
    if samples is not None:
        require_samples(samples)
    until = math.inf
    if search_completes:
        until = max(limits.began + limits.seconds / 2, time.monotonic() + _LEAST_SECONDS_FOR_A_SEED)
    policy = who or default_policy(registry.domain_of(problem).name)
    return Seeds(
        given=_from_plan(problem, start, seed, search_completes) if start else (),
        samples=islice(seeds(problem, policy, seed, until), samples or _MOST_SPARE_SAMPLES),
        wanted_samples=samples or 1,
        rules=() if who else _by_rules(problem, seed, policy.label),
    )


def seeds(problem: Problem, who: NamedPolicy, seed: int, until: float = math.inf) -> Iterator[Schedule]:
    """Yields the policy's own schedule, then variations on it. One still being made at `until` is left unfinished."""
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


def _from_plan(problem: Problem, plan: Schedule, seed: int, search_mends: bool) -> Iterator[Schedule]:
    """Yields the plan itself, then its order followed in simulation, which closes its gaps and mends its times."""
    domain = registry.domain_of(problem)
    yield plan
    if not search_mends or not domain.check(problem, plan).valid:
        yield play(domain, problem, following(problem, plan), seed)


def _by_rules(problem: Problem, seed: int, tried: str) -> Iterator[Schedule]:
    """Yields the schedule of each built-in policy that runs on the problem, other than the one that was `tried`."""
    domain = registry.domain_of(problem)
    known = registry.policies_for(domain.name)
    names = domain.rival_rules(problem)
    if names is None:
        built_in = [name for name, policy in known.items() if policy.__module__.startswith("simsched.")]
        names = [*(name for name in _PROMISING_RULES if name in known), *built_in]
    for name in dict.fromkeys(name for name in names if name != tried):
        schedule = None
        # A rule fails where the domain lacks a feature that it reads. The user did not ask for it, and need not hear.
        with suppress(SimschedError), warnings.catch_warnings(action="ignore", category=SimschedWarning):
            schedule = play(domain, problem, ProblemSource(problem).policy(NamedPolicy(name, name), seed), seed)
        if schedule is not None:
            yield schedule
