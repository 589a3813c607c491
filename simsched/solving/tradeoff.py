"""The dial between the plan that a planner is used to and the plan with the best objective.

*Near* is the feasible plan most like the planner's, and *best* is the best that is found for the objective alone. Cost
terms say how unlike the planner's a plan is: they stand for habits in `optimize --like`, and for moves in `replan`.
Every feasible plan that any search reports is kept, unless another is as good in both respects, and the result is
chosen among those.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from simsched.core import registry
from simsched.core.costs import Costs
from simsched.core.domain import Problem
from simsched.core.errors import SimschedError, warn
from simsched.core.schedule import TOLERANCE, Schedule, Verdict, earliness_key

from . import covas
from .engines import Engines
from .result import Improvement, Optimization
from .stages import Found

DEFAULT_GAIN = 0.5
# The gains at which a plan is offered beside the chosen one, and how near to the chosen gain one needs no search.
_OPTION_GAINS, _SAME_GAIN = (0.25, 0.5, 0.75), 0.12
# To make an engine meet a target, the objective is valued this many times above the going rate.
_INSISTENCE = 100.0
# If an engine ignores targets, the weight of the objective is bisected in so many rounds, after steps of this factor.
_BISECTIONS, _BISECTIONS_FOR_AN_OPTION, _WEIGHT_STEP = 9, 2, 2.5
# Objectives that differ by less than this share are equal.
_ROUNDING = 1e-9


class Plan(NamedTuple):
    """A feasible schedule, with how unlike the planner's it is."""

    schedule: Schedule
    verdict: Verdict
    unlikeness: tuple[float, ...]  # lower is liker; options differ in the first number, and the rest break ties
    found: Improvement

    @property
    def objective(self) -> float:
        return self.verdict.objective


def require_gain(gain: object) -> float:
    """Returns the share of the possible gain that the user asks for, or the default if they gave none."""
    if gain is None:
        return DEFAULT_GAIN
    if isinstance(gain, bool) or not isinstance(gain, int | float) or not 0 <= gain <= 1:
        raise SimschedError(f"the gain is {gain}. Give a share from 0, for the most familiar plan, to 1, for the best.")
    return float(gain)


class Dial:
    """Searches between near and best, and chooses a plan among all that the searches find.

    Args:
        problem: The problem, whose objective is minimised.
        costs: The cost terms that rise as a plan becomes less like the planner's.
        unlikeness: The measure that the user is shown, by which plans are chosen.
        engines: The engines, which also hold the limits.
        watch: Is shown the state of the search for the best objective.
    """

    def __init__(
        self,
        problem: Problem,
        costs: Costs,
        unlikeness: Callable[[Schedule], tuple[float, ...]],
        engines: Engines,
        watch: covas.Watcher = lambda state: None,
    ) -> None:
        self._problem, self.costs, self._unlikeness = problem, costs, unlikeness
        self._engines, self._watch = engines, watch
        self._domain = registry.domain_of(problem)
        search = self._domain.search_with_costs(problem, costs.kinds)
        self._honours_target = search is not None and search.honours_target
        self._state = Optimization.of(problem)
        self._fixed_near: Plan | None = None
        self.front: list[Plan] = []  # from the likest plan to the best, each with a lower objective than the last

    def consider(self, schedule: Schedule, stage: str = "start", verdict: Verdict | None = None) -> Plan | None:
        """Keeps a schedule unless it is infeasible, or another is as good in both respects. Returns it if feasible."""
        verdict, seconds = verdict or self._domain.check(self._problem, schedule), round(self._engines.elapsed, 4)
        self._state = self._state.with_schedule(schedule, verdict, stage, seconds)
        if not verdict.valid:
            return None
        plan = Plan(schedule, verdict, self._unlikeness(schedule), Improvement(seconds, verdict.objective, stage))
        plans, self.front = sorted([*self.front, plan], key=self._likest_first), []
        for each in plans:
            if not self.front or _is_clearly_below(each.objective, self.front[-1].objective):
                self.front.append(each)
        return plan

    def fix_near(self, schedule: Schedule) -> None:
        """Makes a feasible schedule the near end of the dial, whatever is found later."""
        self._fixed_near = self.consider(schedule)

    @property
    def near(self) -> Plan:
        return self._fixed_near or self.front[0]

    def likest_at(self, gain: float) -> Plan:
        """Returns the likest plan that goes at least the share `gain` of the way from near's objective to best's."""
        return self.near if gain == 0 else self.likest_within(self.target_at(gain))

    def likest_within(self, target: float) -> Plan:
        return next(plan for plan in self.front if not _is_clearly_below(target, plan.objective))

    def best_within(self, unlikeness: float) -> Plan:
        """Returns the best plan that is no more unlike the planner's than this."""
        return [self.near, *(plan for plan in self.front if plan.unlikeness[0] <= unlikeness)][-1]

    def target_at(self, gain: float) -> float:
        best = self.front[-1].objective
        return best + (1 - gain) * max(0.0, self.near.objective - best)

    def search(self, costs: Costs, share: float, start: Schedule | None = None) -> None:
        """Minimises some costs for a share of the time left, by default from the plan that has the least of them."""
        if share <= 0:
            return
        self._engines.wait_until_loaded()
        seconds = share * self._engines.seconds_left
        if start is None and self.front:
            start = min(self.front, key=lambda plan: costs.total(plan.objective, plan.schedule)).schedule
        for at, message in self._engines.run(self._problem, start or self._state.schedule or None, seconds, costs):
            if isinstance(message, Found):
                self.consider(message.schedule, message.stage, message.verdict)
            else:
                self._state = self._state.with_message(message, at)
            self._watch(replace(self._state, seconds=at))

    def search_near(self, share: float) -> None:
        """Looks for the plan most like the planner's, for this share of the time that is left."""
        self.search(replace(self.costs, objective_weight=0.0), share)

    def search_best(self, share: float, seeds: covas.Seeds) -> None:
        """Minimises the objective alone, as plain `optimize` does, for this share of the time that is left."""
        given = [self._state.schedule] if self._state.verdict else []
        self._engines.wait_until_loaded()
        until = self._engines.elapsed + share * self._engines.seconds_left
        best = covas.optimize(self._problem, seeds._replace(given=given), self._engines, self._watch, False, until)
        if best.verdict is not None:
            self.consider(best.schedule, best.improvements[-1].stage if best.improvements else "solver", best.verdict)
        engines = tuple(dict.fromkeys([*self._state.engines, *best.engines]))
        self._state = replace(self._state, bounds=best.bounds, infeasible=best.infeasible, engines=engines)
        if best.stopped_by == "interrupt":
            raise KeyboardInterrupt

    def search_at(self, target: Callable[[], float], share: float, rounds: int = _BISECTIONS) -> None:
        """Looks for the likest plan whose objective meets a target, for this share of the time that is left.

        The target is asked for anew in each round, since near and best may both have moved.
        """
        if len(self.front) < 2:
            return
        if self._honours_target:
            self._insist_on(target(), share)
            return
        weight, too_low, high_enough = self._going_rate(), 0.0, math.inf
        for part in _equal_parts(share, rounds):
            costs = replace(self.costs, objective_weight=weight)
            self.search(costs, part)
            found = min(self.front, key=lambda plan: costs.total(plan.objective, plan.schedule))
            if _is_clearly_below(target(), found.objective):
                too_low = weight
            else:
                high_enough = weight
            bracketed = too_low > 0 and high_enough < math.inf
            step = _WEIGHT_STEP if high_enough == math.inf else 1 / _WEIGHT_STEP
            weight = math.sqrt(too_low * high_enough) if bracketed else weight * step

    def search_gain(self, gain: float, share: float, rounds: int = _BISECTIONS) -> None:
        self.search_at(lambda: self.target_at(gain), share, rounds)

    def search_options(self, chosen_gain: float, share: float) -> None:
        """Fills in the way from near to best, so that there are plans to choose from."""
        gains = [gain for gain in _OPTION_GAINS if abs(gain - chosen_gain) > _SAME_GAIN]
        first, *parts = _equal_parts(share, len(gains) + 1)
        if len(self.front) > 1:  # Plain `optimize` found the best plan, with no thought of which among its equals.
            self._insist_on(self.target_at(1), first)
        for gain, part in zip(gains, parts):
            self.search_gain(gain, part, _BISECTIONS_FOR_AN_OPTION)

    def options(self, chosen: Plan) -> list[Plan]:
        """Returns a few plans from near to best, with the chosen one. None is worse than another in both respects."""
        plans = [chosen, *(self.likest_at(gain) for gain in (0, *_OPTION_GAINS, 1))]
        options = [chosen]
        for plan in sorted(plans, key=lambda plan: plan.objective):
            if all(_is_a_real_choice(plan, other) for other in options):
                options.append(plan)
        return sorted(options, key=lambda plan: -plan.objective)

    def result(self, chosen: Plan | None, interrupted: bool) -> Optimization:
        """Returns the state with the chosen plan as its schedule, or with the best attempt if none is feasible."""
        state = covas.without_false_bounds(self._state)
        if chosen is not None:
            before = [step for step in state.improvements if step.objective > chosen.objective]
            steps = (*(step for step in before if step.seconds <= chosen.found.seconds), chosen.found)
            state = replace(state, schedule=chosen.schedule, verdict=chosen.verdict, improvements=steps)
        state = replace(state, seconds=round(self._engines.limits.elapsed, 4))
        if interrupted:
            return replace(state, stopped_by="interrupt")
        if not self._engines.jobs_finished and not self._engines.failed:
            warn("time ran out before any search had finished, so little was tried. Give a longer --time-limit.")
        proved = state.status in ("optimal", "infeasible")
        return replace(state, stopped_by="proof" if proved else "solver" if self._engines.failed else "time limit")

    def _insist_on(self, target: float, share: float) -> None:
        costs = replace(self.costs, objective_weight=_INSISTENCE * self._going_rate(), target=target)
        self.search(costs, share, self.likest_within(target).schedule)

    def _likest_first(self, plan: Plan) -> tuple[object, ...]:
        # The plan in force is not given up for one that is merely as good.
        return plan.unlikeness, plan.objective, plan is not self._fixed_near, earliness_key(plan.schedule)

    def _going_rate(self) -> float:
        """Returns what one unit of the objective costs in likeness, on average between the two ends of the dial."""
        near, best = self.front[0], self.front[-1]
        rise = self.costs.of_terms(best.schedule) - self.costs.of_terms(near.schedule)
        return max(rise, TOLERANCE) / (near.objective - best.objective)


def _equal_parts(share: float, count: int) -> list[float]:
    """Splits a share of the time left into equal parts, each given as a share of what is left when it begins."""
    return [share / count / (1 - share * done / count) for done in range(count)]


def _is_clearly_below(objective: float, other: float) -> bool:
    return objective < other - _ROUNDING * max(1.0, abs(other))


def _is_a_real_choice(one: Plan, other: Plan) -> bool:
    """Whether one plan is the liker and the other has the better objective."""
    liker, better = sorted((one, other), key=lambda plan: plan.unlikeness[0])
    return liker.unlikeness[0] < better.unlikeness[0] and _is_clearly_below(better.objective, liker.objective)
