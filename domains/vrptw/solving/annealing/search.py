"""Runs the annealing: one walk on each core, cooled over as many steps as the problem's size can use."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from simsched.core.exact import Ending, Listener, Request
from simsched.core.schedule import Schedule
from simsched.solving.driver import Attempt, Score, Scored, drive, temperature

from ...problem import Routing
from ...state import State
from ..bounds import report_bound
from ..plans import Visit, schedule_of, visits_of
from ..pricing import Pricing
from .arrays import TASK, Data, Scratch, data_of, scratch_for

if TYPE_CHECKING:
    from .steps import Prices, Round

_HOTTEST, _COLDEST = 0.3, 0.02  # temperatures, as shares of the cost of one task
_STEPS_PER_TRIPLE = 120  # of tasks; a longer cooling gains nothing
_WORK_PER_ROUND = 1_000_000  # steps times tasks, which takes some hundredths of a second
_FEWEST_STEPS, _MOST_STEPS = 50, 5000  # in a round
_FEWEST_ROUNDS = 60  # in a cooling, so that the prices have time to settle
_PATIENCE_WITH_TERMS = 3  # no exact solver follows such a search, so it may use spare time to try again
# Each price is steered so that the walk spends about half of its steps within the limit that the price enforces.
_RAISE, _LOWER = 1.25, 0.9
_FIRST_PRICE, _LEAST_PRICE, _GREATEST_PRICE = 2.0, 0.02, 1e4  # as multiples of a fair price


@dataclass
class _Walk:
    plan: np.ndarray
    best: np.ndarray
    scratch: Scratch
    prices: "Prices"


def improve(request: Request, listener: Listener) -> Ending:
    problem, state, start = request.problem, State(request.problem), request.start or ()
    report_bound(request, listener)
    pricing = Pricing(problem, request.costs)
    data = data_of(pricing, state)

    def first() -> Scored[np.ndarray]:
        from .steps import value_of

        plan = _plan_of(problem, state, start)
        value_of(data, plan, scratch_for(data))  # loads the compiled code, so that the cooling is timed without that
        return Scored(pricing.score(start), plan)

    patience = _PATIENCE_WITH_TERMS if request.costs.kinds else 0
    cool, as_schedule = partial(_cool, pricing, data), partial(_schedule_of, problem, data)
    drive(request, listener, first, cool, as_schedule, patience=patience, floor=pricing.floor)
    return "stopped"


def _cool(
    pricing: Pricing, data: Data, start: Scored[np.ndarray], attempt: Attempt
) -> Iterator[Scored[np.ndarray] | None]:
    from .steps import Prices, anneal, value_of

    count = start.plan.shape[1]
    objective = start.score.tie_break
    assert not isinstance(objective, tuple)
    record = (math.inf, math.inf) if start.score.excess else (float(start.score.cost), float(objective))
    per_task = (value_of(data, start.plan, scratch_for(data)).objective or 1.0) / count
    # With a target, the objective's own weight is too large to walk on. The target is priced like a limit instead.
    is_steered = data.target > -math.inf and pricing.usual_term > 0
    weight = min(pricing.objective_weight, pricing.usual_term / per_task if is_steered else math.inf)
    task_cost = weight * per_task + pricing.usual_term
    fair = Prices(task_cost / per_task, task_cost, weight)
    prices = Prices(_FIRST_PRICE * fair.excess, fair.move, weight)
    walks = [_Walk(start.plan.copy(), start.plan.copy(), scratch_for(data), prices) for _ in range(attempt.workers)]
    planned, done = _STEPS_PER_TRIPLE * count**3, 0
    steps = max(_FEWEST_STEPS, min(_MOST_STEPS, _WORK_PER_ROUND // count, planned // _FEWEST_ROUNDS))

    def advance(step_temperature: float, record: tuple[float, float], walk: _Walk, seed: int) -> "Round":
        result = anneal(data, walk.plan, walk.best, walk.scratch, steps, step_temperature, walk.prices, record, seed)
        excess, moves, objective = map(
            _steered, walk.prices, fair, (result.feasible, result.within_moves, result.on_target)
        )
        walk.prices = Prices(excess, moves, min(objective, pricing.objective_weight) if is_steered else weight)
        return result

    while (progress := attempt.progress(done, planned)) < 1:
        scale = weight * min(per_task, record[1] / count) + pricing.usual_term
        step_temperature = scale * temperature(_HOTTEST, _COLDEST, progress)
        results = [result[:2] for result in attempt.side_by_side(partial(advance, step_temperature, record), walks)]
        done += steps
        if min(results) < record:
            record = min(results)
            yield Scored(Score(0, *record), walks[results.index(record)].best.copy())
        else:
            yield None


def _steered(price: float, fair: float, share_within: float) -> float:
    price *= _RAISE if share_within < 0.5 else _LOWER
    return float(min(max(price, _LEAST_PRICE * fair), _GREATEST_PRICE * fair))


def _schedule_of(problem: Routing, data: Data, plan: np.ndarray) -> Schedule:
    from .steps import value_of

    value_of(data, plan, scratch := scratch_for(data))
    return schedule_of(problem, list(map(Visit, *plan.tolist(), scratch.start[plan[TASK]].tolist())))


def _plan_of(problem: Routing, state: State, start: Schedule) -> np.ndarray:
    """Returns a plan that can be timed, whatever is wrong with the start.

    A task that the start lacks, or gives to an agent that is unable, goes last, to one of the agents that are able.
    """
    visits = {
        task: (task, agent, option)
        for task, agent, option, _ in visits_of(problem, state, start)
        if np.isfinite(state.durations(agent)[option])
    }
    position = problem.positions
    for task in [position[name] for name in problem.network.order if position[name] not in visits]:
        option = int(state.first_option[task])
        able = [agent for agent in range(len(problem.agents)) if np.isfinite(state.durations(agent)[option])]
        _, carrier, _ = visits.get(position.get(problem.tasks[task].pickup or "", -1), (0, -1, 0))
        visits[task] = task, carrier if carrier in able else able[task % len(able)], option
    return np.array([visits[task] for task in _after_predecessors(problem, list(visits))]).T.copy()


def _after_predecessors(problem: Routing, order: list[int]) -> Iterator[int]:
    """Yields the tasks in this order, except that each is held back until all that it waits for have come."""
    turn = {problem.tasks[task].name: number for number, task in enumerate(order)}
    waiting_for, successors = [0] * len(order), [list[int]() for _ in order]
    for wait in problem.precedences:
        waiting_for[turn[wait.then]] += 1
        successors[turn[wait.first]].append(turn[wait.then])
    ready = [number for number, count in enumerate(waiting_for) if not count]
    while ready:
        yield order[number := heapq.heappop(ready)]
        for then in successors[number]:
            waiting_for[then] -= 1
            if not waiting_for[then]:
                heapq.heappush(ready, then)
