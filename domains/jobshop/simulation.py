"""A shop in SimPy. Each idle machine with a queue poses a decision."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import simpy

from simsched.core.decision import Action
from simsched.core.domain import Offer
from simsched.core.features import LazyFeatures
from simsched.core.loop import INSTANT
from simsched.core.schedule import Entry, Phase, Schedule

from . import chance
from .features import CONTEXT, FEATURES
from .floor import Floor, Option, View
from .problem import Shop


class ShopSimulation:
    def __init__(self, shop: Shop, env: simpy.Environment, seed: int) -> None:
        self._shop = shop
        self._env = env
        self._floor = Floor(shop)
        self._entries: list[Entry] = []
        self._waited_at = [-math.inf] * len(shop.machines)
        self._factors = [chance.duration_factors(shop, seed, job) for job in range(len(shop.jobs))]
        self._calendars = [chance.Calendar(shop, seed, m) for m in range(len(shop.machines))] if shop.uptime else []
        self._repair_awaited = [0.0] * len(shop.machines)
        for job in range(len(shop.jobs)):
            if not shop.arrival_delay:
                self._floor.announce(job)
            self._at(chance.arrival(shop, seed, job), partial(self._arrive, job))

    def offers(self, everyone: bool) -> Iterator[Offer]:
        floor, now = self._floor, self._env.now
        for machine, queued in enumerate(floor.ready_count):
            if not queued or floor.busy[machine] or (self._waited_at[machine] == now and not everyone):
                continue
            if self._calendars and self._is_down(machine):
                continue
            options = self._options(machine)
            view = View(floor, now, machine, options)
            yield Offer(
                now,
                [Action(option.step.task, self._shop.machines[option.machine]) for option in options],
                LazyFeatures(FEATURES, view),
                LazyFeatures(CONTEXT, view),
                [option.feasible for option in options],
                partial(self._take, options),
            )
            self._waited_at[machine] = now

    def schedule(self) -> Schedule:
        return tuple(self._entries)

    def _options(self, machine: int) -> list[Option]:
        """The machine's queue, and what will join it before any of that could finish: worth waiting for."""
        floor, now = self._floor, self._env.now
        options = [
            Option(job, machine, floor.step(job), max(now, floor.ready_at[job]), floor.ready[job])
            for job in floor.queues[machine]
        ]
        first_finish = min(map(self._finish, options))
        return [
            alternative
            for option in options
            if option.feasible or option.start < first_finish
            for alternative in (self._alternatives(option) if len(option.step.durations) > 1 else (option,))
        ]

    def _alternatives(self, option: Option) -> list[Option]:
        """The step on each machine that is free before it would finish on this one, soonest finished first."""
        floor, finish = self._floor, self._finish(option)
        found = [option]
        for machine in option.step.durations:
            if machine == option.machine or (self._calendars and self._is_down(machine)):
                continue
            if not floor.busy[machine]:
                found.append(option._replace(machine=machine))
            elif (start := max(option.start, floor.free_at[machine])) < finish:
                found.append(Option(option.job, machine, option.step, start, False))
        return sorted(found, key=self._finish)

    def _finish(self, option: Option) -> float:
        return option.start + self._floor.setup(option.job, option.machine) + option.step.durations[option.machine]

    def _is_down(self, machine: int) -> bool:
        """Idle machines are looked at only when wanted, so failures alone never keep an episode alive."""
        now = self._env.now + INSTANT
        repaired = self._calendars[machine].up_at(now)
        if repaired > now and repaired != self._repair_awaited[machine]:
            self._repair_awaited[machine] = repaired
            self._env.timeout(repaired - self._env.now)
        return repaired > now

    def _take(self, options: list[Option], index: int) -> None:
        job, machine, step, _, _ = option = options[index]
        floor, now = self._floor, self._env.now
        setup = floor.setup(job, machine)
        duration = step.durations[machine] * self._factors[job][floor.position[job]]
        start, end = now + setup, now + setup + duration
        phases: list[Phase] = []
        if self._calendars:
            start, phases = self._calendars[machine].work(now, setup)
            end, outages = self._calendars[machine].work(start, duration)
            phases += outages
        if setup:
            phases.insert(0, Phase("setup", now, start))
        owner = self._shop.jobs[job]
        due = owner.due if step.steps_remaining == 1 else None
        self._entries.append(
            Entry(step.task, owner.name, self._shop.machines[machine], "", start, end, due, tuple(phases))
        )
        floor.start(job, machine, self._finish(option))
        self._at(end, partial(self._complete, job, machine))

    def _at(self, time: float, happen: Callable[[simpy.Event], None]) -> None:
        self._env.timeout(max(0, time - self._env.now)).callbacks.append(happen)

    def _arrive(self, job: int, _: simpy.Event) -> None:
        if not self._floor.known[job]:
            self._floor.announce(job)
        self._make_ready(job)

    def _complete(self, job: int, machine: int, _: simpy.Event) -> None:
        self._floor.busy[machine] = False
        self._waited_at[machine] = -math.inf
        self._make_ready(job)

    def _make_ready(self, job: int) -> None:
        self._floor.make_ready(job, self._env.now)
        if self._floor.ready[job]:
            # After a step of zero duration, a machine that has just waited has something new to consider.
            for machine in self._floor.step(job).durations:
                self._waited_at[machine] = -math.inf
