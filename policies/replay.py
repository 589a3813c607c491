"""A finished plan as a policy."""

from collections import deque

import numpy as np

from simsched.core.decision import Action, Answer, Decision, Policy, Wait
from simsched.core.schedulability import REFUSED
from simsched.core.schedule import Entry, Schedule, grouped


def replay(plan: Schedule) -> Policy:
    """Keeps the plan's order on each agent and resource, and starts each task as early as that allows.

    Where the order cannot be kept, so that the episode would end, it takes the feasible task planned earliest.
    A task that the plan leaves out is never started.
    """

    def decide(decision: Decision) -> Answer:
        if decide not in decision.memory:
            decision.memory[decide] = _Follower(plan)
        return decision.memory[decide].answer(decision)

    return decide


class _Follower:
    def __init__(self, plan: Schedule) -> None:
        self._planned: dict[str, Entry] = {}
        for entry in plan:
            self._planned.setdefault(entry.task, entry)
        self._agents = {name: deque(queue) for name, queue in grouped(self._planned.values(), "agent").items()}
        self._resources = {name: deque(queue) for name, queue in grouped(self._planned.values(), "resource").items()}
        self._routes: dict[str, deque[Entry]] = {}  # by the vehicle that has taken each over
        self._started: set[str] = set()

    def answer(self, decision: Decision) -> Answer:
        actions = list(decision.actions)
        if refused := decision.memory.get(REFUSED):
            self._started.discard(refused.task)  # It was just picked, but has not started after all.
        if "fleet_alike" in decision.context:
            due = self._next_on_route(actions, bool(decision.context["fleet_alike"]))
        else:
            due = self._next_of_each_agent(actions)
        startable = [index for index in due if decision.feasible[index] and self._has_its_turn(actions[index])]
        if not startable and decision.must_act:
            startable = self._nearest_to_plan(actions, np.flatnonzero(decision.feasible).tolist())
        if startable:
            self._started.add(actions[startable[0]].task)
            return startable[0]
        return Wait(next((index for index in due if not decision.feasible[index]), None))

    def _head(self, queue: deque[Entry] | None) -> Entry | None:
        """Returns the first entry of a queue that has not started."""
        while queue and queue[0].task in self._started:
            queue.popleft()
        return queue[0] if queue else None

    def _next_of_each_agent(self, actions: list[Action]) -> list[int]:
        heads = {agent: self._head(self._agents.get(agent)) for agent in {action.agent for action in actions}}
        due = [
            (head.start, head.end, index)
            for index, action in enumerate(actions)
            # A plan that names no resource leaves the choice open.
            if (head := heads[action.agent]) and head.task == action.task and head.resource in (action.resource, "")
        ]
        return [index for *_, index in sorted(due)]

    def _next_on_route(self, actions: list[Action], alike: bool) -> list[int]:
        """Returns the vehicle's next planned stop. A stop that is not offered can no longer be served in time.

        Where vehicles are identical, each takes the longest planned route that is left, whatever its name.
        A policy that fills one vehicle after another makes routes in that order, so a learner can imitate it.
        """
        vehicle = actions[0].agent
        offered = {action.task: index for index, action in enumerate(actions)}
        if vehicle not in self._routes:
            servable = (name for name, route in self._agents.items() if any(stop.task in offered for stop in route))
            name = max(servable, key=lambda name: len(self._agents[name]), default="") if alike else vehicle
            self._routes[vehicle] = self._agents.pop(name, deque())
        route = self._routes[vehicle]
        while route and route[0].task not in offered:
            route.popleft()
        return [offered[route[0].task]] if route else []

    def _has_its_turn(self, action: Action) -> bool:
        entry = self._planned[action.task]
        head = self._head(self._resources[entry.resource]) if entry.resource else None
        return head is None or (head.start, head.end) >= (entry.start, entry.end)

    def _nearest_to_plan(self, actions: list[Action], feasible: list[int]) -> list[int]:
        def departure(index: int) -> tuple[float, bool, bool]:
            action, entry = actions[index], self._planned[actions[index].task]
            return entry.start, entry.agent != action.agent, entry.resource != action.resource

        return sorted((index for index in feasible if actions[index].task in self._planned), key=departure)
