"""Sources of episodes. Whatever runs, records or compares policies is written against `Source` alone."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from simsched.core import registry
from simsched.core.decision import Policy
from simsched.core.domain import Problem
from simsched.core.errors import SimschedError, located
from simsched.core.loop import Observer, play
from simsched.core.schedule import Schedule
from simsched.data.problems import replaced
from simsched.learning.model.file import Model
from simsched.solving.covas import solved_plan

from .episodes import Episode, judged
from .policies import RECORDED, NamedPolicy, Solver, default_policy


class Source(Protocol):
    """Anything that can pose decisions to a policy for a seed, and say how well it went."""

    @property
    def problem(self) -> Problem: ...

    @property
    def domain(self) -> str:
        """Whose policies go by name here."""

    @property
    def objective(self) -> str:
        """The metric that stands in for the problem's own objective, if any."""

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

    def compiled(self, like: Model) -> Callable[[Model], float] | str:
        """A quick cost for any model of this one's form; or why there is none, unless there never is."""

    def search_features(self) -> Sequence[str]:
        """Those worth a search's while; none for all."""

    def periods(self, count: int) -> Sequence["Source"]:
        """About so many consecutive stretches of its time, earliest first; none if it cannot be cut."""


@dataclass(frozen=True)
class ProblemSource:
    """A problem of a domain."""

    problem: Problem
    objective: str = ""

    @property
    def domain(self) -> str:
        return registry.domain_of(self.problem).name

    @property
    def maximize(self) -> bool:
        domain = registry.domain_of(self.problem)
        return self.objective in domain.better_higher if self.objective else domain.maximize

    def episode_name(self, seed: int) -> str:
        return self.problem.name

    def policy(self, who: NamedPolicy, seed: int, variation: int = 0) -> Policy:
        if not isinstance(who.given, Solver) and who.given is not RECORDED:
            return who.policy(self.domain, variation)
        domain = registry.domain_of(self.problem)
        known = domain.realise(self.problem, seed)
        if isinstance(who.given, Solver):
            seeder = default_policy(domain.name).policy(domain.name)
            plan = solved_plan(self.solvable(known), lambda: play(domain, known, seeder, seed), who.given.seconds, seed)
        else:
            plan = self.recorded_plan()
        return following(known, plan)

    def solvable(self, problem: Problem) -> Problem:
        """The problem, unless a solver of it would pursue another objective than the one asked for."""
        if self.objective:
            domain = registry.domain_of(problem)
            known = " or ".join(domain.objectives or [domain.objective(problem)])
            raise SimschedError(f"the {domain.name} solvers cannot pursue {self.objective}. Give {known}.")
        return problem

    def recorded_plan(self) -> Schedule:
        if (plan := registry.domain_of(self.problem).recorded(self.problem)) is None:
            raise SimschedError(
                f"{self.problem.name} holds no plan of its own for `recorded` to follow. "
                "Give an event log, or a table of operations with a column start."
            )
        return plan

    def play(
        self, policy: Policy, label: str, seed: int, tick: float | None = None, observe: Observer | None = None
    ) -> Episode:
        with located(f"{label} on {self.problem.name}"):
            schedule = play(registry.domain_of(self.problem), self.problem, policy, seed, tick, observe)
        return self.judged(schedule, label, seed)

    def judged(self, schedule: Schedule, label: str, seed: int) -> Episode:
        episode = judged(self.problem, schedule, label, seed)
        return episode.judged_by(self.objective, self.maximize) if self.objective else episode

    def estimates(self, who: NamedPolicy, seed: int, variations: Sequence[int]) -> Sequence[float]:
        if self.objective:
            return ()
        domain = registry.domain_of(self.problem)
        found = domain.estimate_samples(self.problem, who.resolved(domain.name), seed, variations) or ()
        return [-estimate if domain.maximize else estimate for estimate in found]

    def compiled(self, like: Model) -> Callable[[Model], float] | str:
        domain = registry.domain_of(self.problem)
        if not (found := domain.compile_episode(self.problem, like)) or isinstance(found, str):
            return found
        return f"the compiled copy does not measure {self.objective}" if self.objective or domain.maximize else found

    def search_features(self) -> Sequence[str]:
        return registry.domain_of(self.problem).search_features(self.problem)

    def periods(self, count: int) -> Sequence["ProblemSource"]:
        parts = registry.domain_of(self.problem).periods(self.problem, count)
        return [ProblemSource(part, self.objective) for part in parts]


def following(problem: Problem, plan: Schedule) -> Policy:
    follow = registry.domain_of(problem).follow
    return follow(problem, plan) if follow else registry.wrapper("replay")(plan)


def problem_source(problem: Problem, objective: str | None = None) -> ProblemSource:
    """The objective goes into the problem where it can, so that the checker and the solvers pursue it too."""
    domain = registry.domain_of(problem)
    if not objective or objective == domain.objective(problem):
        return ProblemSource(problem)
    if objective in domain.objectives:
        return ProblemSource(replaced(problem, objective=objective))
    return ProblemSource(problem, objective)
