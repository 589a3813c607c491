"""Sources of episodes. Whatever runs, records or compares policies is written against `Source` alone."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

from simsched.core import registry
from simsched.core.decision import Policy
from simsched.core.domain import Problem
from simsched.core.errors import SimschedError, listing, located, warn
from simsched.core.loop import Observer, play
from simsched.core.objective import is_made_of, is_maximized
from simsched.core.schedulability import noting_refusals
from simsched.core.schedule import Schedule
from simsched.data.problems import replaced
from simsched.data.schedules import load_schedule
from simsched.learning.model.file import Model
from simsched.solving.covas import solved_plan

from .episodes import Episode, judged
from .policies import GivenPlan, NamedPolicy, Solver, default_policy


class Source(Protocol):
    """Anything that can pose decisions to a policy for a seed, and say how well it went."""

    @property
    def problem(self) -> Problem: ...

    @property
    def domain(self) -> str:
        """The name of the domain whose policies can be named here. It is empty for a user's own model."""

    @property
    def objective(self) -> str:
        """The metric or weighted sum that replaces the problem's own objective, or an empty string."""

    @property
    def maximize(self) -> bool: ...

    def episode_name(self, seed: int) -> str:
        """Returns what demonstrations call the episode with this seed."""

    def policy(self, who: NamedPolicy, seed: int, variation: int = 0) -> Policy:
        """Returns the policy for one episode. A model draws its picks in any `variation` but 0."""

    def play(
        self, policy: Policy, label: str, seed: int, tick: float | None = None, observe: Observer | None = None
    ) -> Episode:
        """Runs one episode. `label` names the policy, and `observe` is shown each decision with its answer."""

    def estimates(self, who: NamedPolicy, seed: int, variations: Sequence[int]) -> Sequence[float]:
        """Returns a quickly computed cost for each sampled run of a model, or nothing if it has no quick way."""

    def compiled(self, like: Model) -> Callable[[Model], float] | str:
        """Returns a compiled episode, which gives the cost of any model with the same form as `like`.

        If there is none, it returns a reason to show the user, or an empty string if this source never has one.
        """

    def search_features(self) -> Sequence[str]:
        """Returns the features that `improve` should search over, or nothing to search over all of them."""

    def periods(self, count: int) -> Sequence["Source"]:
        """Cuts the source into about `count` consecutive periods, earliest first. Returns none if it cannot be cut."""


@dataclass(frozen=True)
class ProblemSource:
    """A problem of a domain. `objective` is set only where the problem cannot hold the user's objective itself."""

    problem: Problem
    objective: str = ""

    @property
    def domain(self) -> str:
        return registry.domain_of(self.problem).name

    @property
    def maximize(self) -> bool:
        domain = registry.domain_of(self.problem)
        return is_maximized(self.objective, domain.better_higher) if self.objective else domain.maximize

    def episode_name(self, seed: int) -> str:
        return self.problem.name

    def policy(self, who: NamedPolicy, seed: int, variation: int = 0) -> Policy:
        if not who.follows_plan:
            return who.policy(self.domain, variation)
        domain = registry.domain_of(self.problem)
        known = domain.realise(self.problem, seed)
        if isinstance(who.given, Solver):
            seeder = default_policy(domain.name).policy(domain.name)
            plan = solved_plan(self.solvable(known), lambda: play(domain, known, seeder, seed), who.given.seconds, seed)
        elif isinstance(who.given, GivenPlan):
            plan = self._given_plan(who.given.plan, who.label)
        else:
            plan = self.recorded_plan()
        return who.wrapped(following(known, plan))

    def _given_plan(self, given: Path | Schedule, label: str) -> Schedule:
        """Returns a plan without the tasks that the problem lacks, such as a cancelled order's, and with new ones."""
        plan = load_schedule(given, self.problem) if isinstance(given, Path) else given
        domain = registry.domain_of(self.problem)
        verdict = domain.check(self.problem, plan)
        strangers = {violation.task for violation in verdict.violations if violation.kind == "unknown task"}
        known = tuple(entry for entry in plan if entry.task not in strangers)
        if not known:
            raise SimschedError(
                f"{label} plans none of the tasks of {self.problem.name}. Give a plan for that problem."
            )
        if strangers:
            warn(f"{label} has tasks that {self.problem.name} lacks, which are left out: {listing(sorted(strangers))}.")
        if domain.follow is None and domain.repair and verdict.unfinished:  # A domain's own follower does this itself.
            warn(f"{label} lacks {listing(verdict.unfinished, 5)}, so that work is fitted in where it adds least.")
            return domain.repair(self.problem, known, None).schedule
        return known

    def solvable(self, problem: Problem) -> Problem:
        """Returns the problem, or refuses if its solvers cannot pursue the objective that was asked for."""
        if self.objective:
            domain = registry.domain_of(problem)
            known = " or ".join(domain.objectives or [domain.objective(problem)])
            sums = ", or a weighted sum of those" if len(domain.objectives) > 1 else ""
            raise SimschedError(f"the {domain.name} solvers cannot pursue {self.objective}. Give {known}{sums}.")
        return problem

    def recorded_plan(self) -> Schedule:
        """Returns the plan that came with the problem."""
        if (plan := registry.domain_of(self.problem).recorded(self.problem)) is None:
            raise SimschedError(
                f"{self.problem.name} holds no plan of its own for `recorded` to follow. "
                "Give an event log, or a table of operations with a column start."
            )
        return plan

    def play(
        self, policy: Policy, label: str, seed: int, tick: float | None = None, observe: Observer | None = None
    ) -> Episode:
        with located(f"{label} on {self.problem.name}"), noting_refusals() as refused:
            schedule = play(registry.domain_of(self.problem), self.problem, policy, seed, tick, observe)
        episode = self.judged(schedule, label, seed)
        return replace(episode, verdict=replace(episode.verdict, refusals=len(refused))) if refused else episode

    def judged(self, schedule: Schedule, label: str, seed: int) -> Episode:
        """Returns the episode that a schedule amounts to, under this source's objective."""
        episode = judged(self.problem, schedule, label, seed)
        return episode.judged_by(self.objective, self.maximize) if self.objective else episode

    def estimates(self, who: NamedPolicy, seed: int, variations: Sequence[int]) -> Sequence[float]:
        if self.objective or who.layers:  # A domain's estimates know only its own objective and the bare model.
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
    """Returns the policy that follows a plan: the domain's own, or else one that keeps the plan's order."""
    follow = registry.domain_of(problem).follow
    return follow(problem, plan) if follow else registry.wrapper("replay")(plan)


def problem_source(problem: Problem, objective: str | None = None) -> ProblemSource:
    """Returns a problem as a source that is judged by `objective`, which is a metric or a weighted sum of metrics.

    The objective is written into the problem where the domain allows that, so that the solvers pursue it too.
    """
    domain = registry.domain_of(problem)
    if not objective or objective == domain.objective(problem):
        return ProblemSource(problem)
    if is_made_of(objective, domain.objectives):
        return ProblemSource(replaced(problem, objective=objective))
    return ProblemSource(problem, objective)
