"""`optimize --like`: a better plan that keeps the planner's habits."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from simsched.core import registry
from simsched.core.domain import Problem
from simsched.core.errors import SimschedError
from simsched.learning.habits.findings import Habits
from simsched.solving import covas
from simsched.solving.engines import Engines
from simsched.solving.tradeoff import Dial, Plan
from simsched.studies.like import Past, learn_habits

from .options import Tradeoff, fields_of, option_of

# The share of the time left that each search gets, in the order: near, best, the chosen gain. The other options get
# the rest. At either end of the dial, the search that decides the result gets most.
_SHARES_AT_NEAR, _SHARES_BETWEEN, _SHARES_AT_BEST = (0.5, 0.45, 0.0), (0.22, 0.35, 0.65), (0.08, 0.8, 0.65)
_SECONDS_TO_RECOMBINE = 0.3


def optimize_like(
    problem: Problem,
    past: Sequence[Past],
    gain: float,
    seeds: covas.Seeds,
    engines: Engines,
    seed: int,
    watch: covas.Watcher,
) -> Tradeoff:
    """Returns the plan most like the planner's that goes the share `gain` of the way to the best objective."""
    domain = registry.domain_of(problem)
    if (habits := learn_habits(past, problem, seed)) is None:
        return Tradeoff(**fields_of(covas.optimize(problem, seeds, engines, watch)))
    if domain.search_with_costs(problem, habits.costs.kinds) is None:
        raise SimschedError(f"no {domain.name} engine can keep habits on {problem.name}. Leave out --like.")
    dial = Dial(problem, habits.costs, lambda schedule: (-habits.likeness(schedule),), engines, watch)
    for schedule in (*seeds.given, *([habits.first_plan] if habits.first_plan else islice(seeds.samples, 1))):
        dial.consider(schedule)
    finished = False
    with suppress(KeyboardInterrupt):
        near, best, chosen = _SHARES_AT_NEAR if gain == 0 else _SHARES_AT_BEST if gain == 1 else _SHARES_BETWEEN
        dial.search_near(near)
        had_no_plan = not dial.front
        dial.search_best(best, seeds)
        if had_no_plan and dial.front:  # only the second search found a feasible plan, so the first is still to do
            dial.search_near(near)
        dial.search_gain(gain, chosen)
        if 0 < gain < 1 and len(dial.front) > 1 and engines.seconds_left > _SECONDS_TO_RECOMBINE:
            _recombine(dial, habits, gain)
        dial.search_options(gain, 1.0)
        finished = True
    return _result(problem, dial, gain, habits, interrupted=not finished)


def _recombine(dial: Dial, habits: Habits, gain: float) -> None:
    """A weighted search overshoots its target. Parts of the plans that it found may make one that just meets it."""
    if mixed := habits.recombined([plan.schedule for plan in dial.front], dial.target_at(gain)):
        dial.consider(mixed, "recombination")


def _result(problem: Problem, dial: Dial, gain: float, habits: Habits, interrupted: bool) -> Tradeoff:
    learned = Tradeoff(
        **fields_of(dial.result(None, interrupted)), backtest=habits.backtest, notes=habits.broken_limits
    )
    if not dial.front:
        return learned
    chosen = dial.likest_at(gain)
    options = [
        option_of(_on_usual_agents(problem, plan, habits), plan is chosen, habits) for plan in dial.options(chosen)
    ]
    state = dial.result(_on_usual_agents(problem, chosen, habits), interrupted)
    return replace(learned, **fields_of(state), options=tuple(options))


def _on_usual_agents(problem: Problem, plan: Plan, habits: Habits) -> Plan:
    """Hands the routes of interchangeable vehicles to those that usually drive them, if the checker agrees."""
    schedule = habits.relabelled(plan.schedule)
    if schedule is plan.schedule or not (verdict := registry.domain_of(problem).check(problem, schedule)).valid:
        return plan
    return plan._replace(schedule=schedule, verdict=verdict)
