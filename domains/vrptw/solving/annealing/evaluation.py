"""Times a plan and says what it costs. Importing this loads Numba.

A plan is timed by starting its tasks in the order listed, each as early as it can. Lateness and broken limits are
measured rather than forbidden, so that the search can pass through infeasible plans.
"""

from typing import NamedTuple

import numpy as np

from simsched.core.compiling import inlined

from ...parts import EPSILON
from ..pricing import DEPOT, EVERY_AGENT, NEW
from .arrays import AGENT, OPTION, TASK, Data, Scratch, Tasks, Terms

_NOT_STARTED = -1.0


class Value(NamedTuple):
    """What a plan comes to. Each field is infinite if the plan cannot be timed at all."""

    objective: float
    nudge: float  # added to the objective, it also rewards shortening the routes that do not set the makespan
    excess: float  # lateness, overload and the like, added up
    terms: float  # the cost terms, without an infinite price on moves
    limited_moves: float  # the number of moves if they have a hard limit, and else 0


@inlined
def _reset(data: Data, scratch: Scratch) -> None:
    for agent in range(len(scratch.place)):
        scratch.place[agent], scratch.free[agent] = data.agents.start[agent], data.agents.available_from[agent]
        scratch.greatest_load[agent] = scratch.picked_up[agent] = scratch.driven[agent] = scratch.busy[agent] = 0.0
        scratch.leave_by[agent] = np.inf
    for slot in range(len(scratch.slot_free)):
        scratch.slot_free[slot] = 0.0
    for task in range(len(scratch.end)):
        scratch.end[task] = _NOT_STARTED


@inlined
def _after_waits(tasks: Tasks, scratch: Scratch, task: int, start: float) -> float:
    """Returns infinity if the task is listed before one that it must wait for."""
    for wait in range(tasks.first_wait[task], tasks.first_wait[task + 1]):
        ended = scratch.end[tasks.wait_task[wait]]
        start = max(start, ended + tasks.wait_time[wait] if ended >= 0 else np.inf)
    return start


@inlined
def _first_free_slot(tasks: Tasks, scratch: Scratch, option: int) -> int:
    slot = tasks.first_slot[option]
    for other in range(slot + 1, tasks.last_slot[option]):
        slot = other if scratch.slot_free[other] < scratch.slot_free[slot] else slot
    return slot


@inlined
def _window(tasks: Tasks, task: int, start: float) -> tuple[float, float]:
    """Returns the first start that is in no gap, and the beginning of the next gap after it."""
    for gap in range(tasks.first_gap[task], tasks.first_gap[task + 1]):
        if start <= tasks.gaps[gap, 0] + EPSILON:
            return start, tasks.gaps[gap, 0]
        start = max(start, tasks.gaps[gap, 1])
    return start, np.inf


@inlined
def _follow_limits(data: Data, scratch: Scratch, task: int, agent: int, drive: float, closes: float) -> float:
    """Updates the agent's load and hours for a task that has just been timed. Returns any excess of a split pair."""
    tasks, duration = data.tasks, scratch.end[task] - scratch.start[task]
    scratch.agent_of[task] = agent
    scratch.picked_up[agent] += tasks.load_change[task]
    scratch.greatest_load[agent] = max(scratch.greatest_load[agent], scratch.picked_up[agent])
    scratch.busy[agent] += drive + duration
    latest_end = min(tasks.deadline[task], closes + duration)
    if not data.may_leave_late:
        latest_end = scratch.end[task]
    scratch.leave_by[agent] = min(scratch.leave_by[agent], latest_end - scratch.busy[agent])
    is_split = tasks.pickup[task] >= 0 and scratch.agent_of[tasks.pickup[task]] != agent
    return 1.0 + drive if is_split else 0.0


@inlined
def _time_tasks(data: Data, plan: np.ndarray, scratch: Scratch) -> float:
    """Fills in the times and each agent's totals. Returns the excess so far, or infinity for an impossible plan."""
    tasks, excess = data.tasks, 0.0
    for position in range(plan.shape[1]):
        task, agent, option = plan[TASK, position], plan[AGENT, position], plan[OPTION, position]
        place, site = scratch.place[agent], tasks.site[option]
        drive, duration = (
            data.travel[data.agents.pace[agent], place, site],
            data.duration[data.agents.skill[agent], option],
        )
        start = _after_waits(tasks, scratch, task, max(tasks.release[task], scratch.free[agent] + drive))
        if start + duration == np.inf:
            return np.inf
        slot, closes = -1, np.inf
        if tasks.last_slot[option] > tasks.first_slot[option] and duration > 0:
            slot = _first_free_slot(tasks, scratch, option)
            start = max(start, scratch.slot_free[slot])
        if data.has_gaps:
            start, closes = _window(tasks, task, start)
        end = start + duration
        if slot >= 0:
            scratch.slot_free[slot] = end
        scratch.start[task], scratch.end[task] = start, end
        scratch.greatest_load[agent] += tasks.demand[task]
        scratch.driven[agent] += data.distance[place, site]
        if data.has_limits:
            excess += _follow_limits(data, scratch, task, agent, drive, closes)
        late = max(0.0, end - tasks.deadline[task])
        excess += late
        # Unless the makespan counts, lateness is measured once and the route goes on as if it had been in time.
        scratch.free[agent], scratch.place[agent] = end if data.makespan_weight else end - late, site
    return excess


@inlined
def _missed_relative_deadlines(tasks: Tasks, scratch: Scratch) -> float:
    excess = 0.0
    for limit in range(len(tasks.limit_time)):
        first, then = tasks.limit_tasks[limit, 0], tasks.limit_tasks[limit, 1]
        since = scratch.end[first] if tasks.limit_tasks[limit, 2] else scratch.start[first]
        excess += max(0.0, scratch.end[then] - since - tasks.limit_time[limit])
    return excess


@inlined
def _cost_of_times_and_modes(terms: Terms, plan: np.ndarray, scratch: Scratch) -> float:
    cost = 0.0
    for term in range(len(terms.ends)):
        cost += terms.ends[term, 1] * max(0.0, scratch.end[int(terms.ends[term, 0])] - terms.ends[term, 2])
    for term in range(len(terms.starts)):
        cost += terms.starts[term, 1] * abs(scratch.start[int(terms.starts[term, 0])] - terms.starts[term, 2])
    for position in range(plan.shape[1] if len(terms.modes) else 0):
        cost += terms.modes[plan[AGENT, position], plan[OPTION, position]]
    return cost


@inlined
def _cost_of_successions(data: Data, plan: np.ndarray, scratch: Scratch) -> float:
    terms, last, cost = data.terms, scratch.last_group, 0.0
    for term in range(len(terms.succession_agent)):
        payer, depot = terms.succession_agent[term], terms.succession_group[term, DEPOT]
        for agent in range(len(last)):
            last[agent] = depot
        for position in range(plan.shape[1]):
            agent, group = plan[AGENT, position], terms.succession_group[term, plan[TASK, position]]
            if payer in (EVERY_AGENT, agent):
                cost += terms.succession_cost[term, last[agent], group]
                last[agent] = group
        for agent in range(len(last)):
            if payer in (EVERY_AGENT, agent) and scratch.place[agent] != data.agents.start[agent]:
                cost += terms.succession_cost[term, last[agent], depot]
    return cost


@inlined
def _count_moves(terms: Terms, plan: np.ndarray, scratch: Scratch) -> int:
    """Counts as core.moves does. Each agent's longest run in the old order is found by patience sorting."""
    for agent in range(len(scratch.run_length)):
        scratch.run_length[agent] = 0
    moves = 0
    for position in range(plan.shape[1]):
        task, agent = plan[TASK, position], plan[AGENT, position]
        if terms.old_agent[task] != agent or not terms.keeps_resource[plan[OPTION, position]]:
            moves += terms.old_agent[task] != NEW
            continue
        first, rank = terms.first_old[agent], terms.old_rank[task]
        at = beyond = first + scratch.run_length[agent]
        while at > first and scratch.run_ends[at - 1] >= rank:  # few tasks are out of order, so this is short
            at -= 1
        scratch.run_ends[at] = rank
        scratch.run_length[agent] += at == beyond
        moves += at != beyond
    return moves


@inlined
def _cost_of_terms(data: Data, plan: np.ndarray, scratch: Scratch) -> tuple[float, float]:
    """Returns the cost, and the number of moves if they have a hard limit."""
    terms = data.terms
    cost = _cost_of_times_and_modes(terms, plan, scratch) + _cost_of_successions(data, plan, scratch)
    moves = _count_moves(terms, plan, scratch) if len(terms.old_agent) else 0
    if terms.move_price == np.inf:
        return cost, float(moves)
    return cost + terms.move_price * max(0, moves - terms.free_moves), 0.0


@inlined
def evaluate(data: Data, plan: np.ndarray, scratch: Scratch) -> Value:
    """Returns the plan's value, and leaves its times in `scratch`."""
    _reset(data, scratch)
    excess = _time_tasks(data, plan, scratch)
    if excess == np.inf:
        return Value(np.inf, 0.0, np.inf, np.inf, np.inf)
    agents = data.agents
    price = makespan = finishes = 0.0
    for agent in range(len(scratch.place)):
        place, end = scratch.place[agent], agents.end[agent]
        if place != agents.start[agent]:
            drive, length = (
                data.travel[agents.pace[agent], place, end],
                scratch.driven[agent] + data.distance[place, end],
            )
            finish = scratch.free[agent] + drive
            price += agents.fixed_price[agent] + agents.distance_price[agent] * length
            excess += max(0.0, finish - agents.return_by[agent])
            excess += max(0.0, scratch.greatest_load[agent] - agents.capacity[agent])
            if data.has_limits:
                out = max(scratch.busy[agent] + drive, finish - scratch.leave_by[agent])
                excess += max(0.0, length - agents.max_distance[agent]) + max(0.0, out - agents.max_duration[agent])
            makespan, finishes = max(makespan, finish), finishes + finish
    excess += _missed_relative_deadlines(data.tasks, scratch)
    nudge = data.makespan_weight * (finishes / len(scratch.place) - makespan) / 2
    terms, limited_moves = _cost_of_terms(data, plan, scratch) if data.has_terms else (0.0, 0.0)
    return Value(price + data.makespan_weight * makespan, nudge, excess, terms, limited_moves)
