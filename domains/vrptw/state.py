"""The state of a routing episode, as plain arrays: where each agent is, and which tasks are left."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from simsched.core.schedule import TOLERANCE, Entry, Phase, Schedule

from .parts import EPSILON, contention
from .problem import Routing

Values = Any  # one number, or an array with a number for each of several trips


class Trip(NamedTuple):
    """A summary of an agent's route so far. With arrays as fields, it holds several ways to continue that route."""

    place: Values
    free: Values  # when its last task ends
    driven: Values = 0.0
    busy: Values = 0.0  # travel and work, without waiting
    leave_by: Values = math.inf  # the latest departure that keeps each task in its time window

    def extended(self, place: Values, distance: Values, time: Values, end: Values, deadline: Values) -> "Trip":
        """Returns the trip with one more task, which takes `time` with its leg and could end as late as `deadline`."""
        busy = self.busy + time
        return Trip(place, end, self.driven + distance, busy, np.minimum(self.leave_by, deadline - busy))

    def at(self, index: int | np.ndarray) -> "Trip":
        return Trip(*(field[index] for field in self))


class State:
    """What has been booked so far. Tasks, agents and resources are numbered by their positions in the problem.

    An *option* is a task together with one of the resources that it could use, or with none if it needs none.
    """

    def __init__(self, problem: Routing) -> None:
        self.problem = problem
        self.map = problem.map
        tasks, agents = problem.tasks, problem.agents
        self._position = problem.positions
        self._list_options()
        self._link_tasks()
        self._pair_tasks()
        self._list_gaps()
        self.open = np.ones(len(tasks), bool)
        self.enabled_at = problem.network.earliest_start.copy()
        # A task with no deadline is shown one later than all others, so that features stay finite.
        latest = problem.network.latest_end
        work = sum(problem.duration_range(task)[1] for task in tasks)
        self.horizon = max(latest[np.isfinite(latest)].max(initial=0), self.enabled_at.max(), self._gaps.max(initial=0))
        self.horizon += work + 1
        self.deadline = latest.copy()
        self.place = [len(tasks) + agent for agent in range(len(agents))]
        self.free_at = [agent.available_from for agent in agents]
        self.trips = [Trip(place, free) for place, free in zip(self.place, self.free_at)]  # see keep_trip
        self.carried = [0.0] * len(agents)  # the greatest load that each has had aboard
        self.aboard: list[Sequence[int]] = [()] * len(agents)  # the deliveries that each owes, in a feasible order
        self._slots = [[0.0] * min(resource.capacity, len(agents)) for resource in problem.resources]
        # The extra last element stands for "no resource", whose index is -1.
        self.resource_free_at = np.zeros(len(problem.resources) + 1)
        self.users = np.bincount(self.option_resource[self.option_resource >= 0], minlength=len(self._slots) + 1)
        self.contention = contention(len(agents), problem.resources, tasks)
        self._entries: list[Entry] = []
        self._last_entry: dict[int, int] = {}

    def _list_options(self) -> None:
        problem = self.problem
        number = {resource.name: position for position, resource in enumerate(problem.resources)}
        options = [(t, number.get(name, -1)) for t, task in enumerate(problem.tasks) for name in task.resources or [""]]
        self.option_task, self.option_resource = np.array(options).T.copy()
        self.first_option = np.searchsorted(self.option_task, np.arange(len(problem.tasks)))
        self.option_place = np.array(
            [problem.place_of(t, problem.resources[r].name) if r >= 0 else t for t, r in options]
        )
        self._proficiency = np.array(
            [problem.resources[r].proficiency_for(problem.tasks[t].name) if r >= 0 else 1.0 for t, r in options]
        )
        self._durations: dict[int, np.ndarray] = {}

    def _pair_tasks(self) -> None:
        count = len(self.problem.tasks)
        self.demand = np.array([task.demand for task in self.problem.tasks], float)  # what is loaded at the start
        self.pair_change = np.zeros(count)  # in the load, at a pickup or its delivery
        self.delivery_of, self.needs_pickup = np.full(count, -1), np.zeros(count, bool)
        for pickup, delivery, amount in self.problem.pairs:
            self.demand[[pickup, delivery]], self.pair_change[[pickup, delivery]] = 0, (amount, -amount)
            self.delivery_of[pickup], self.needs_pickup[delivery] = delivery, True

    def _list_gaps(self) -> None:
        """Lays out the gaps between time windows by gap, then (from, to), then task. Padding is a gap of no length."""
        tasks = self.problem.tasks
        self._gaps = np.zeros((max(len(task.closed) for task in tasks), 2, len(tasks)))
        for position, task in enumerate(tasks):
            if task.closed:
                self._gaps[: len(task.closed), :, position] = task.closed
        self.has_gaps = len(self._gaps) > 0

    def next_opening(self, tasks: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Returns the times, with each that lies in a gap between its task's windows moved to the gap's end."""
        for since, until in self._gaps:
            times = np.where((since[tasks] + EPSILON < times) & (times < until[tasks]), until[tasks], times)
        return times

    def window_deadline(self, tasks: np.ndarray, start: np.ndarray, duration: np.ndarray) -> np.ndarray:
        """Returns the latest end of each task within the time window in which it starts."""
        deadline = self.deadline[tasks]
        for since, until in self._gaps:
            ahead = (start <= since[tasks] + EPSILON) & (since[tasks] < until[tasks])
            deadline = np.where(ahead, np.minimum(deadline, since[tasks] + duration), deadline)
        return deadline

    def _link_tasks(self) -> None:
        problem = self.problem
        self._successors: dict[int, list[tuple[int, float]]] = defaultdict(list)
        self._blockers: dict[int, dict[int, float]] = defaultdict(dict)
        shortest = np.array([problem.duration_range(task)[0] for task in problem.tasks])
        # For a task whose predecessors have not all started: the least time until it could be enabled.
        self.blocked = np.zeros(len(shortest), bool)
        self.blocked_for = np.zeros(len(shortest))
        for wait in problem.waits:
            first, then = self._position[wait.first], self._position[wait.then]
            self._successors[first].append((then, wait.wait))
            self._blockers[then][first] = max(self._blockers[then].get(first, 0), shortest[first] + wait.wait)
            self.blocked[then] = True
            self.blocked_for[then] = max(self.blocked_for[then], self._blockers[then][first])
        self.work_after, self.steps_after = np.zeros(len(shortest)), np.zeros(len(shortest))
        for task in map(self._position.__getitem__, reversed(problem.network.order)):
            for then, wait_time in self._successors.get(task, ()):
                self.work_after[task] = max(self.work_after[task], wait_time + shortest[then] + self.work_after[then])
                self.steps_after[task] = max(self.steps_after[task], 1 + self.steps_after[then])
        self._clocks = {(limit.since, limit.first) for limit in problem.relative_deadlines}

    def durations(self, agent: int) -> np.ndarray:
        """Returns the agent's duration for each option, which is infinite where it is unable."""
        key = 0 if self.problem.agents_work_alike else agent
        if key not in self._durations:
            own = np.array([task.duration_for(self.problem.agents[agent].name) for task in self.problem.tasks], float)
            self._durations[key] = own[self.option_task] / self._proficiency
        return self._durations[key]

    def options_for(self, agent: int) -> np.ndarray:
        """Returns the options that are still open, and that the agent is able to do and has room for."""
        able = self.open
        if self.problem.pairs:
            able = able & ~self.needs_pickup
            able[list(self.aboard[agent])] = True
        if (capacity := self.problem.agents[agent].capacity) is not None:
            able = able & (self._most_carried(agent, slice(None)) <= capacity + TOLERANCE / 2)
        return np.flatnonzero(able[self.option_task] & np.isfinite(self.durations(agent)))

    def _most_carried(self, agent: int, tasks: int | slice) -> np.ndarray:
        """Returns the agent's greatest load if it took each task next.

        A demand from the start has then been aboard all along, but a pickup adds to the load only from now on.
        """
        most = self.carried[agent] + self.demand[tasks]
        if not self.problem.pairs:
            return most
        return np.maximum(most, self.pair_change[tasks] - self.pair_change[list(self.aboard[agent])].sum())

    def home(self, agent: int) -> int:
        """Returns the place where the agent starts."""
        return len(self.problem.tasks) + agent

    def has_set_out(self, agent: int) -> bool:
        return agent in self._last_entry

    def start(self, agent: int, option: int, arrival: float, start: float) -> float:
        """Books the option for the agent, and returns the time at which it ends."""
        position, resource = int(self.option_task[option]), int(self.option_resource[option])
        task, end = self.problem.tasks[position], start + float(self.durations(agent)[option])
        leaves = self.free_at[agent]
        if self.problem.agents[agent].max_duration is not None and agent not in self._last_entry:
            leaves, arrival = leaves + start - arrival, start  # its time runs from setting out, so it waits at home
        legs = (Phase("travel", leaves, arrival), Phase("wait", arrival, start))
        self._last_entry[agent] = len(self._entries)
        self._entries.append(
            Entry(
                task.name,
                task.name,
                self.problem.agents[agent].name,
                self.problem.resources[resource].name if resource >= 0 else "",
                start,
                end,
                task.deadline,
                tuple(leg for leg in legs if leg.end > leg.start + TOLERANCE),
            )
        )
        self.place[agent], self.free_at[agent] = int(self.option_place[option]), end
        self.carried[agent] = float(self._most_carried(agent, position))
        self.open[position] = False
        if resource >= 0:
            slots = self._slots[resource]
            slots[slots.index(min(slots))] = end
            self.resource_free_at[resource] = min(slots)
            self.users[self.option_resource[self.option_task == position]] -= 1
        self.imply(position, start, end, self.enabled_at, self.deadline)
        self._unblock_successors(position)
        return end

    def keep_trip(self, agent: int, trip: Trip, deliveries: np.ndarray) -> None:
        """Stores the route's summary, which is needed only where there are pickups or limits on a route."""
        self.trips[agent], self.aboard[agent] = trip, deliveries[deliveries >= 0].tolist()

    def resource_free_after(self, resource: int, end: float) -> float:
        """Returns when a resource would next have room, if it took one more task until `end`."""
        return min([*sorted(self._slots[resource])[1:], end])

    def imply(self, task: int, start: float, end: float, enabled_at: np.ndarray, deadline: np.ndarray) -> None:
        """Writes into the two arrays what a task's times imply for the others, by waits and relative deadlines."""
        for then, wait in self._successors.get(task, ()):
            enabled_at[then] = max(enabled_at[then], end + wait)
        name = self.problem.tasks[task].name
        for event, time in ((("start", name), start), (("end", name), end)):
            if event in self._clocks:
                for other, within in self.problem.network.deadlines_after(event).items():
                    position = self._position[other]
                    deadline[position] = min(deadline[position], time + within)

    def _unblock_successors(self, task: int) -> None:
        for then, _ in self._successors.get(task, ()):
            self._blockers[then].pop(task, None)
            self.blocked[then] = bool(self._blockers[then])
            self.blocked_for[then] = max(self._blockers[then].values(), default=0.0)

    def schedule(self) -> Schedule:
        entries = list(self._entries)
        for agent, last in self._last_entry.items():
            if self.problem.agents[agent].returns:
                _, time = self.map.leg(
                    self.place[agent], self.problem.end_place(agent), self.problem.agents[agent].speed
                )
                trip = Phase("return", self.free_at[agent], self.free_at[agent] + float(time))
                entries[last] = entries[last]._replace(phases=(*entries[last].phases, trip))
        return tuple(self._with_binding_deadlines(entries))

    def _with_binding_deadlines(self, entries: list[Entry]) -> list[Entry]:
        """Gives each entry the earlier of its absolute and relative deadlines."""
        by_task = {entry.task: entry for entry in entries}
        for limit in self.problem.relative_deadlines:
            if limit.first in by_task and limit.then in by_task:
                then = by_task[limit.then]
                due = getattr(by_task[limit.first], limit.since) + limit.within
                if due < (math.inf if then.deadline is None else then.deadline):
                    by_task[limit.then] = then._replace(deadline=due)
        return list(by_task.values())
