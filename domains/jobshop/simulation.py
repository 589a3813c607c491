"""A shop in SimPy. Each idle machine with a queue poses a decision."""

from collections.abc import Iterator
from functools import partial

import simpy

from simsched.core.domain import Offer
from simsched.core.features import LazyFeatures
from simsched.core.loop import INSTANT
from simsched.core.scene import Board, Scene
from simsched.core.schedule import Entry, Phase, Schedule

from . import disruptions
from .features import CONTEXT, FEATURES, RATIOS, View
from .initial_state import quick_floor
from .problem import Shop
from .state import announce, begin, list_candidates, make_ready, setup_time


class ShopSimulation:
    def __init__(self, shop: Shop, env: simpy.Environment, seed: int) -> None:
        self._shop, self._env, self._floor = shop, env, quick_floor(shop)
        self._entries: list[Entry] = []
        self._waited_at = [-1.0] * len(shop.machines)
        self._factors = [f for job in range(len(shop.jobs)) for f in disruptions.duration_factors(shop, seed, job)]
        self._calendars = (
            [disruptions.Calendar(shop, seed, m) for m in range(len(shop.machines))] if shop.uptime else []
        )
        self._repair_awaited = [0.0] * len(shop.machines)
        self._view: View
        for job in range(len(shop.jobs)):
            if not shop.arrival_delay:
                announce(self._floor, job)
            env.timeout(disruptions.arrival(shop, seed, job), job).callbacks.append(self._arrive)

    def offers(self, everyone: bool) -> Iterator[Offer]:
        floor, now, waited_at = self._floor, self._env.now, self._waited_at
        busy = floor.busy
        for machine, queued in enumerate(floor.ready_count):
            if not queued or busy[machine] or (waited_at[machine] == now and not everyone):
                continue
            if self._calendars and self._is_down(machine):
                continue
            count = list_candidates(floor, machine, now)
            view = self._view = View(self._shop, floor, now, machine, count)
            features, context = LazyFeatures(FEATURES, view, RATIOS), LazyFeatures(CONTEXT, view)
            yield Offer(now, view, features, context, floor.feasible[:count], self._take, self._obstacle)
            waited_at[machine] = now

    def schedule(self) -> Schedule:
        return tuple(self._entries)

    def scene(self) -> Scene:
        floor, plan, rows = self._floor, self._floor.plan, []
        running = {entry.agent: entry.task for entry in self._entries}
        name = partial(View.action, self._view)
        for machine, label in enumerate(self._shop.machines):
            queue = floor.queue[plan.first_place[machine] : floor.queue_end[machine]]
            ready = [name(way).task for way in queue if floor.ready[plan.job[plan.operation[way]]]]
            coming = [name(way).task for way in queue if not floor.ready[plan.job[plan.operation[way]]]]
            doing = "down" if floor.down[machine] else "idle"
            if floor.busy[machine]:
                doing = f"{running[label]}, planned until {floor.free_at[machine]:.6g}"
            rows.append((label, doing, ", ".join(ready), ", ".join(coming)))
        return Scene(boards=(Board("Machines", ("machine", "now", "in its queue", "on the way"), tuple(rows)),))

    def _obstacle(self, index: int) -> str:
        floor, plan, way = self._floor, self._floor.plan, self._view.ways[index]
        here = floor.ready[plan.job[plan.operation[way]]]
        cause = f"machine {self._shop.machines[plan.machine[way]]} is busy" if here else "the job is not here yet"
        return f"{cause}; it should be able to start at {floor.starts[index]:.6g}"

    def _is_down(self, machine: int) -> bool:
        """Only a wanted machine's repair is an event, so failures alone never keep an episode alive."""
        now = self._env.now + INSTANT
        self._floor.down[:] = [calendar.up_at(now) > now for calendar in self._calendars]
        repaired = self._calendars[machine].up_at(now)
        if repaired > now and repaired != self._repair_awaited[machine]:
            self._repair_awaited[machine] = repaired
            self._env.timeout(repaired - self._env.now)
        return repaired > now

    def _take(self, index: int) -> None:
        floor, plan, now, way = self._floor, self._floor.plan, self._view.now, self._view.ways[index]
        operation, machine = plan.operation[way], plan.machine[way]
        setup = setup_time(floor, way) if plan.family_count else 0.0
        duration = plan.duration[way] * self._factors[operation]
        start, end = now + setup, now + setup + duration
        phases: tuple[Phase, ...] = ()
        if self._calendars:
            start, during_setup = self._calendars[machine].work(now, setup)
            end, during_work = self._calendars[machine].work(start, duration)
            phases = (*during_setup, *during_work)
        if setup:
            phases = (Phase("setup", now, start), *phases)
        job = plan.job[operation]
        owner = self._shop.jobs[job]
        task, due = f"{owner.name}-{operation - plan.first_operation[job]}", owner.due
        due = due if plan.steps_remaining[operation] == 1 else None
        self._entries.append(Entry(task, owner.name, self._shop.machines[machine], "", start, end, due, phases))
        begin(floor, way, now + setup + plan.duration[way])
        self._env.timeout(end - now, (job, machine)).callbacks.append(self._complete)

    def _arrive(self, event: simpy.Event) -> None:
        job: int = event.value  # type: ignore[assignment]
        if self._shop.arrival_delay:
            announce(self._floor, job)
        make_ready(self._floor, job, self._env.now, self._waited_at)

    def _complete(self, event: simpy.Event) -> None:
        job, machine = event.value  # type: ignore[misc]
        self._floor.busy[machine] = False
        self._floor.free_at[machine] = now = self._env.now
        self._waited_at[machine] = -1.0
        make_ready(self._floor, job, now, self._waited_at)
