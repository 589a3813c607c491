"""Sources of episodes. Whatever runs, records or compares policies is written against `Source` alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from simsched.core import registry
from simsched.core.decision import Policy
from simsched.core.domain import Problem
from simsched.core.errors import located
from simsched.core.loop import Observer, play
from simsched.solving.covas import solved_plan

from .episodes import Episode, judged
from .policies import NamedPolicy, Solver, default_policy


class Source(Protocol):
    """Anything that can pose decisions to a policy for a seed, and say how well it went."""

    @property
    def problem(self) -> Problem: ...

    @property
    def domain(self) -> str:
        """Whose policies go by name here."""

    @property
    def maximize(self) -> bool: ...

    def episode_name(self, seed: int) -> str:
        """In demonstrations."""

    def policy(self, who: NamedPolicy, seed: int, variation: int = 0) -> Policy: ...

    def play(
        self, policy: Policy, label: str, seed: int, tick: float | None = None, observe: Observer | None = None
    ) -> Episode: ...

    def estimates(self, who: NamedPolicy, seed: int, variations: Sequence[int]) -> Sequence[float]:
        """A quick cost for each sampled run of a model, the least being best; or none, where there is no quick way."""


@dataclass(frozen=True)
class ProblemSource:
    """A problem of a domain."""

    problem: Problem

    @property
    def domain(self) -> str:
        return registry.domain_of(self.problem).name

    @property
    def maximize(self) -> bool:
        return registry.domain_of(self.problem).maximize

    def episode_name(self, seed: int) -> str:
        return self.problem.name

    def policy(self, who: NamedPolicy, seed: int, variation: int = 0) -> Policy:
        if not isinstance(who.given, Solver):
            return who.policy(self.domain, variation)
        domain = registry.domain_of(self.problem)
        known, seeder = domain.realise(self.problem, seed), default_policy(domain.name).policy(domain.name)
        plan = solved_plan(known, lambda: play(domain, known, seeder, seed), who.given.seconds, seed)
        return domain.follow(known, plan) if domain.follow else registry.wrapper("replay")(plan)

    def play(
        self, policy: Policy, label: str, seed: int, tick: float | None = None, observe: Observer | None = None
    ) -> Episode:
        with located(f"{label} on {self.problem.name}"):
            schedule = play(registry.domain_of(self.problem), self.problem, policy, seed, tick, observe)
        return judged(self.problem, schedule, label, seed)

    def estimates(self, who: NamedPolicy, seed: int, variations: Sequence[int]) -> Sequence[float]:
        domain = registry.domain_of(self.problem)
        found = domain.estimate_samples(self.problem, who.resolved(domain.name), seed, variations) or ()
        return [-estimate if domain.maximize else estimate for estimate in found]
