"""`replan`: mending the plan in force, and then improving it with few moves."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from simsched.core import registry
from simsched.core.costs import NO_COSTS, Costs, MoveCost
from simsched.core.domain import Problem
from simsched.core.errors import SimschedError
from simsched.core.moves import Position, moved_tasks, positions_in
from simsched.core.schedule import Schedule
from simsched.learning.habits.findings import Habits
from simsched.solving import covas
from simsched.solving.engines import Engines
from simsched.solving.limits import Limits
from simsched.solving.result import Optimization
from simsched.solving.tradeoff import Dial
from simsched.studies.like import Past, learn_habits

from .options import Option, fields_of, option_of
from .replanned import Replanned

# One move costs as much as breaking several habits, so that habits only guide where moved and new work goes.
_MOVE_PRICE = 5.0
# With a limit on moves, the objective alone decides. It is weighted so far above the habits that they only break ties.
_OBJECTIVE_ABOVE_HABITS = 1e4
# The share of the time left that each search gets, in the order in which they run. The other options get the rest.
_MENDING_SHARE, _PLACING_SHARE = 0.3, 0.15
_WITHIN_LIMIT_SHARE, _FEWER_MOVES_SHARE, _UNLIMITED_SHARE = 0.7, 0.3, 0.55
_BEST_SHARE, _GAIN_SHARE = 0.35, 0.75


class Wish(NamedTuple):
    """How much the user wants improved: within so many moves if `changes` is given, and otherwise by this `gain`."""

    changes: int | None
    gain: float


def replan(
    problem: Problem,
    plan: Schedule,
    now: float | None,
    wish: Wish,
    past: Sequence[Past],
    limits: Limits,
    seed: int,
    watch: covas.Watcher,
) -> Replanned:
    """Returns the plan in force, repaired for the problem as it now is and then improved as far as `wish` says."""
    domain = registry.domain_of(problem)
    if domain.repair is None:
        raise SimschedError(f"a {domain.name} plan cannot be mended. Use `optimize --start` to improve it as a whole.")
    held, repaired = domain.repair(problem, plan, now)
    verdict = domain.check(held, repaired)
    only = Option(verdict.objective, None, 0, True, verdict.metrics, (), repaired)
    if verdict.valid and not past and (wish.changes == 0 or verdict.objective == 0):
        state = Optimization.of(held).with_schedule(repaired, verdict, "start", round(limits.elapsed, 4))
        return _result(problem, plan, now, replace(state, seconds=round(limits.elapsed, 4)), [only], repaired)
    with Engines(held, limits, seed, waits_for_compiler=True) as engines:
        habits = learn_habits(past, problem, seed) if past else None
        dial, finished = _dial(held, plan, repaired, habits, engines, watch), False
        with suppress(KeyboardInterrupt):
            if not verdict.valid and (mended := _mended(dial, repaired)):
                dial = _dial(held, plan, repaired := mended, habits, engines, watch)
            if dial.front:
                _improve(dial, wish, places_by_habit=habits is not None and _has_loose_work(dial, repaired))
            finished = True
        if not dial.front:
            # No plan keeps every limit. The search's best attempt may move anything, so the repaired plan stands.
            state = replace(dial.result(None, not finished), schedule=repaired)
            return _result(problem, plan, now, state, [only], repaired, habits)
        chosen = dial.likest_at(wish.gain) if wish.changes is None else dial.best_within(wish.changes)
        chosen = dial.near if wish.changes == 0 else chosen
        options = [option_of(one, one is chosen, habits, int(one.unlikeness[0])) for one in dial.options(chosen)]
        state = dial.result(chosen, not finished)
    return _result(problem, plan, now, state, options, dial.near.schedule, habits)


def _dial(
    held: Problem, plan: Schedule, repaired: Schedule, habits: Habits | None, engines: Engines, watch: covas.Watcher
) -> Dial:
    """Returns a dial that starts at the repaired plan. What repair has moved may go anywhere at no further cost."""
    positions = positions_in(plan, leave_out=set(moved_tasks(positions_in(plan), repaired)))
    costs = replace(habits.costs if habits else NO_COSTS, moves=MoveCost(positions, _MOVE_PRICE))
    dial = Dial(held, costs, _unlikeness(positions, habits), engines, watch)
    dial.fix_near(repaired)
    return dial


def _unlikeness(positions: dict[str, Position], habits: Habits | None) -> Callable[[Schedule], tuple[float, ...]]:
    return lambda schedule: (len(moved_tasks(positions, schedule)), -habits.likeness(schedule) if habits else 0)


def _mended(dial: Dial, repaired: Schedule) -> Schedule | None:
    """Where the repaired plan still breaks a limit, such as a hard due date, finds the fewest moves that keep it."""
    dial.search(replace(dial.costs, objective_weight=0.0), _MENDING_SHARE, repaired)
    if not dial.front:
        dial.search_best(_MENDING_SHARE, covas.Seeds())
        if dial.front:
            dial.search_near(_MENDING_SHARE)
    return dial.front[0].schedule if dial.front else None


def _has_loose_work(dial: Dial, repaired: Schedule) -> bool:
    """Whether any task is new or was displaced, so that it can go elsewhere without counting as a move."""
    return dial.costs.moves is not None and any(entry.task not in dial.costs.moves.positions for entry in repaired)


def _improve(dial: Dial, wish: Wish, places_by_habit: bool) -> None:
    if places_by_habit:
        # The user was promised no worse than the repaired plan, so habits place loose work only at no loss.
        placing = replace(_limited(dial.costs, 0), objective_weight=_OBJECTIVE_ABOVE_HABITS, target=dial.near.objective)
        dial.search(placing, _PLACING_SHARE)
        dial.fix_near(dial.likest_within(placing.target).schedule)
    if wish.changes == 0 or dial.near.objective == 0:
        return
    if wish.changes is None:
        dial.search_best(_BEST_SHARE, covas.Seeds())
        dial.search_gain(wish.gain, _GAIN_SHARE if wish.gain else 0.0)
        dial.search_options(wish.gain, 1.0)
        return
    most = wish.changes
    dial.search(replace(_limited(dial.costs, most), objective_weight=_OBJECTIVE_ABOVE_HABITS), _WITHIN_LIMIT_SHARE)
    # A search under a limit spends moves freely, so the next one takes back those that gain nothing.
    dial.search_at(lambda: dial.best_within(most).objective, _FEWER_MOVES_SHARE)
    dial.search_best(_UNLIMITED_SHARE, covas.Seeds())
    dial.search_options(math.inf, 1.0)


def _limited(costs: Costs, most: int) -> Costs:
    return replace(costs, moves=costs.moves and costs.moves._replace(price=math.inf, free=most))


def _result(
    problem: Problem,
    plan: Schedule,
    now: float | None,
    state: Optimization,
    options: Sequence[Option],
    repaired: Schedule,
    habits: Habits | None = None,
) -> Replanned:
    """The search worked on a problem with the past held in place. What is reported is checked on the user's own."""
    check = registry.domain_of(problem).check
    if not (verdict := check(problem, state.schedule)).valid:
        # Repair may have set aside what can no longer be done, such as a stop whose window has closed.
        state = replace(state, improvements=(), bounds=())
    return Replanned(
        **fields_of(replace(state, solved=problem, verdict=verdict)),
        options=tuple(options),
        backtest=habits.backtest if habits else None,
        notes=habits.broken_limits if habits else (),
        before=plan,
        now=now,
        repaired=check(problem, repaired).objective,
        forced=frozenset(moved_tasks(positions_in(plan), repaired)),
    )
