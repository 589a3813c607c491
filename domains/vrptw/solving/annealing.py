"""Simulated annealing on an order of the tasks, compiled. Importing this loads Numba.

A plan is one list of all tasks, each with an agent and an option. It is timed by starting the tasks in that order,
each as early as it can. Lateness and broken limits are allowed at a price, so that the search can pass through them.
"""

import math
import random
from typing import NamedTuple

import numpy as np

from simsched.core.compiling import compiled, inlined

TASK, AGENT, OPTION = range(3)  # rows of a plan


class Data(NamedTuple):
    by_distance: bool  # or by cost
    limited: bool  # whether there are pickups, or limits on a route's length or duration
    fleet: np.ndarray  # by agent, as are the next five
    available: np.ndarray
    return_by: np.ndarray
    capacity: np.ndarray
    max_distance: np.ndarray
    max_duration: np.ndarray
    price: np.ndarray  # by fleet, origin and target, as are the next two; the last site is home
    distance: np.ndarray
    travel: np.ndarray
    duration: np.ndarray  # by fleet and option
    release: np.ndarray  # by task, as are the next six
    deadline: np.ndarray
    demand: np.ndarray  # loaded at the start
    change: np.ndarray  # in the load, for a pickup or its delivery
    pickup: np.ndarray  # -1 if it has none
    neighbours: np.ndarray
    first_option: np.ndarray
    site: np.ndarray  # by option
    first_slot: np.ndarray  # by option: its resource's places run from here to `last_slot`
    last_slot: np.ndarray
    first_wait: np.ndarray  # by task: its waits run from here to the next task's
    wait_task: np.ndarray
    wait_time: np.ndarray
    limit_tasks: np.ndarray  # relative deadlines: first, then, and 1 if it runs from the first's end
    limit_time: np.ndarray


class Clock(NamedTuple):
    times: np.ndarray  # start, end and agent by task
    agents: np.ndarray  # time free, most load, load picked up, distance and departure by agent
    place: np.ndarray
    slots: np.ndarray
    trial: np.ndarray  # a plan


@compiled
def price(data: Data, plan: np.ndarray, clock: Clock) -> tuple[float, float, float]:
    """The objective; the same with a nudge towards less idling; and the sum of lateness and other excess."""
    times, agents, place, slots, _ = clock
    count, home = plan.shape[1], data.travel.shape[1] - 1
    for agent in range(len(place)):
        agents[0, agent], agents[1, agent], place[agent] = data.available[agent], 0.0, home
        agents[2, agent] = agents[3, agent] = 0.0
    for slot in range(len(slots)):
        slots[slot] = 0.0
    for task in range(count):
        times[1, task] = -1.0
    distance = excess = makespan = finishes = 0.0
    for position in range(count):
        task, agent, option = plan[TASK, position], plan[AGENT, position], plan[OPTION, position]
        fleet, site = data.fleet[agent], data.site[option]
        duration = data.duration[fleet, option]
        start = max(data.release[task], agents[0, agent] + data.travel[fleet, place[agent], site])
        for wait in range(data.first_wait[task], data.first_wait[task + 1]):
            ended = times[1, data.wait_task[wait]]
            start = max(start, ended + data.wait_time[wait] if ended >= 0 else np.inf)
        if start + duration == np.inf:
            return np.inf, np.inf, np.inf
        if data.last_slot[option] > data.first_slot[option] and duration > 0:
            slot = data.first_slot[option]
            for other in range(slot + 1, data.last_slot[option]):
                slot = other if slots[other] < slots[slot] else slot
            start = max(start, slots[slot])
            slots[slot] = start + duration
        # A late task is priced once, and the plan goes on as if it had been in time.
        late = max(0.0, start + duration - data.deadline[task])
        excess += late
        distance += data.price[fleet, place[agent], site]
        agents[1, agent] += data.demand[task]
        if data.limited:
            times[2, task] = agent
            if data.pickup[task] >= 0 and times[2, data.pickup[task]] != agent:
                excess += 1.0 + data.travel[fleet, home, site]
            agents[2, agent] += data.change[task]
            agents[1, agent] = max(agents[1, agent], agents[2, agent])
            agents[3, agent] += data.distance[fleet, place[agent], site]
            if place[agent] == home:
                agents[4, agent] = start - data.travel[fleet, home, site]
        times[0, task], times[1, task] = start, start + duration
        agents[0, agent], place[agent] = start + duration - late * data.by_distance, site
    for agent in range(len(place)):
        if place[agent] != home:
            finish = agents[0, agent] + data.travel[data.fleet[agent], place[agent], home]
            distance += data.price[data.fleet[agent], place[agent], home]
            excess += max(0.0, finish - data.return_by[agent]) + max(0.0, agents[1, agent] - data.capacity[agent])
            if data.limited:
                length = agents[3, agent] + data.distance[data.fleet[agent], place[agent], home]
                excess += max(0.0, length - data.max_distance[agent])
                excess += max(0.0, finish - agents[4, agent] - data.max_duration[agent])
            makespan, finishes = max(makespan, finish), finishes + finish
    for limit in range(len(data.limit_time)):
        since = times[data.limit_tasks[2, limit], data.limit_tasks[0, limit]]
        excess += max(0.0, times[1, data.limit_tasks[1, limit]] - since - data.limit_time[limit])
    if data.by_distance:
        return distance, distance, excess
    return makespan, (makespan + finishes / len(place)) / 2, excess


@inlined
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for row in range(3):
        for position in range(source.shape[1]):
            target[row, position] = source[row, position]


@inlined
def _swap(plan: np.ndarray, a: int, b: int, agents_too: bool) -> None:
    for row in range(3):
        if agents_too or row != AGENT:
            plan[row, a], plan[row, b] = plan[row, b], plan[row, a]


@inlined
def _pick(count: int) -> int:
    return int(random.random() * count)


@inlined
def _change(data: Data, plan: np.ndarray, agent_count: int) -> None:
    """One random move, mostly between a task and one of its nearest neighbours."""
    count = plan.shape[1]
    here, there = _pick(count), _pick(count)
    if random.random() < 0.8:
        neighbour = data.neighbours[plan[TASK, here], _pick(_pick(data.neighbours.shape[1]) + 1)]
        for position in range(count):
            there = position if plan[TASK, position] == neighbour else there
    ours, theirs, kind = plan[AGENT, here], plan[AGENT, there], random.random()
    low, high = min(here, there), max(here, there)
    if kind < 0.55:  # up to three tasks of a route go beside the other task
        target = theirs if kind < 0.5 else _pick(agent_count)
        there += random.random() < 0.5
        for _ in range(1 + _pick(_pick(3) + 1)):
            following = here + 1
            while following < count and plan[AGENT, following] != ours:
                following += 1
            plan[AGENT, here] = target
            for position in range(here, there - 1):
                _swap(plan, position, position + 1, True)
            for position in range(here, there, -1):
                _swap(plan, position, position - 1, True)
            if following == count:
                break
            here, there = following - (following < there), there + (here >= there)
    elif kind < 0.72:
        _swap(plan, here, there, False)
    elif kind < 0.75:
        task = plan[TASK, here]
        plan[OPTION, here] = data.first_option[task] + _pick(data.first_option[task + 1] - data.first_option[task])
    elif ours != theirs:  # the two routes exchange their ends
        for position in range(low + 1 if kind < 0.9 else high, count):
            agent = plan[AGENT, position]
            plan[AGENT, position] = theirs if agent == ours else ours if agent == theirs else agent
    else:  # a stretch of the route is reversed
        low += 1
        while low < high:
            if plan[AGENT, low] == ours and plan[AGENT, high] == ours:
                _swap(plan, low, high, False)
                low, high = low + 1, high - 1
            else:
                low, high = low + (plan[AGENT, low] != ours), high - (plan[AGENT, high] != ours)


@compiled
def anneal(
    data: Data,
    plan: np.ndarray,
    best: np.ndarray,
    clock: Clock,
    steps: int,
    heat: float,
    fine: float,
    record: float,
    seed: int,
) -> tuple[float, float]:
    """Keeps in `best` any feasible plan under `record`. Returns the new record, and the share of feasible steps."""
    random.seed(seed)  # Numba's own generator, one for each thread
    trial = clock.trial
    _copy(plan, trial)
    _, guide, excess = price(data, plan, clock)
    cost, feasible, steps_feasible = guide + fine * excess, excess < 1e-7, 0
    for _ in range(steps):
        _change(data, trial, len(clock.place))
        objective, guide, excess = price(data, trial, clock)
        if excess < 1e-7 and objective < record - 1e-9:
            record = objective
            _copy(trial, best)
        if guide + fine * excess < cost - heat * math.log(1 - random.random()):
            cost, feasible = guide + fine * excess, excess < 1e-7
            if data.by_distance:  # keep the list in order of time, where exchanging ends of routes makes sense
                for position in range(1, trial.shape[1]):
                    while (
                        position and clock.times[0, trial[TASK, position]] < clock.times[0, trial[TASK, position - 1]]
                    ):
                        if trial[AGENT, position] == trial[AGENT, position - 1]:
                            break
                        _swap(trial, position, position - 1, True)
                        position -= 1
            _copy(trial, plan)
        else:
            _copy(plan, trial)
        steps_feasible += feasible
    return record, steps_feasible / steps
