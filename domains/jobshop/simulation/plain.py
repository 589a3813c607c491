"""A shop in SimPy. Each idle machine with a queue poses a decision."""

from collections.abc import Iterator
from functools import cached_property

import simpy

from simsched.core.decision import refuses_nothing
from simsched.core.domain import Offer
from simsched.core.features import LazyFeatures
from simsched.core.loop import INSTANT
from simsched.core.scene import Board, Scene
from simsched.core.schedule import Entry, Phase, Schedule
from simsched.core.terms import Terms

from ..features.view import BLOCKS, CONTEXT, View, features_of
from ..parts import shown_name
from ..problem import Shop
from ..state import NONE, announce, begin, enter, foresee, list_candidates, make_ready
from ..terms import terms
from . import disruptions
from .initial_state import is_hidden, quick_floor
from .schedulability import DeadlineTest, is_testable

MACHINE_HEADINGS = ("machine", "now", "in its queue", "on the way")
_NO_OFFERS: Iterator[Offer] = iter(())
_new = tuple.__new__  # three times as fast as a named tuple's own constructor


class ShopSimulation:
    """A shop with routes, releases, changeovers and chance. `ConstrainedSimulation` adds the other constraints."""

    def __init__(self, shop: Shop, env: simpy.Environment, seed: int) -> None:
        self._shop, self._env, self._floor, self._features = shop, env, quick_floor(shop), features_of(shop)
        self._entries: list[Entry] = []
        self._factors = disruptions.duration_factors(shop, seed)
        self._outages = disruptions.outages(shop, seed)
        self._repair_awaited = [0.0] * len(shop.machines)
        self._asking: set[int] = set()  # the idle machines that have, or have had, something ready
        self._view: View
        self._test = DeadlineTest(shop, self._floor) if is_testable(shop) else None
        for job in range(len(shop.jobs)):
            env.timeout(disruptions.arrival(shop, seed, job), job).callbacks.append(self._arrive)

    def offers(self, everyone: bool) -> Iterator[Offer]:
        return self._offers(everyone) if self._asking else _NO_OFFERS

    def stalled(self) -> bool:
        """Whether work waits while nothing known is pending. `must_act` must not reveal if hidden jobs will come."""
        return self._shop.online and not any(self._floor.busy) and any(self._floor.waiting)

    def _offers(self, everyone: bool) -> Iterator[Offer]:
        floor, now = self._floor, self._env.now
        waited_at, refusal = floor.waited_at, self._refusal if self._test else refuses_nothing
        for machine in sorted(self._asking):
            if not floor.waiting[machine] or (waited_at[machine] == now and not everyone):
                continue
            if self._outages and self._is_down(machine):
                continue
            count = list_candidates(floor, machine, now)
            view = self._view = View(self._shop, floor, now, machine, count)
            features, context = LazyFeatures(self._features, view, BLOCKS), LazyFeatures(CONTEXT, view)
            feasible = floor.feasible[:count]
            yield _new(Offer, (now, view, features, context, feasible, self._take, self._obstacle, refusal))
            waited_at[machine] = now

    def schedule(self) -> Schedule:
        return tuple(self._entries)

    def scene(self) -> Scene:
        running = {entry.agent: entry.task for entry in self._entries}
        floor, rows = self._floor, []
        for machine, label in enumerate(self._shop.machines):
            doing = "down" if floor.down[machine] else "idle"
            if floor.busy[machine]:
                doing = f"{self._say.task(running[label])}, planned until {self._say.time(floor.free_at[machine])}"
            rows.append((label, doing, *self._queues(machine)))
        return Scene(boards=(Board("Machines", MACHINE_HEADINGS, tuple(rows)),))

    def _queues(self, machine: int) -> Iterator[str]:
        for queue in (self._floor.waiting[machine], self._floor.coming[machine]):
            yield ", ".join(shown_name(*self._shop.steps[self._floor.plan.operation[mode]]) for mode in queue)

    def _obstacle(self, index: int) -> str:
        floor, plan, mode = self._floor, self._floor.plan, self._view.modes[index]
        here = floor.ready[plan.owner[mode]]
        cause = f"machine {self._shop.machines[plan.machine[mode]]} is busy" if here else "the job is not here yet"
        return f"{cause}; it should be able to start at {self._say.time(floor.starts[index])}"

    def _refusal(self, index: int) -> str:
        assert self._test is not None
        floor, plan, mode = self._floor, self._floor.plan, self._view.modes[index]
        end, machine = floor.starts[index] + floor.setups[index] + plan.duration[mode], plan.machine[mode]
        return self._test.refusal(plan.operation[mode], self._shop.machines[machine], "", self._view.now, end)

    @cached_property
    def _say(self) -> Terms:
        return terms(self._shop)

    def _is_down(self, machine: int) -> bool:
        """A repair is an event only if work waits for that machine, so failures alone never keep an episode alive."""
        now = self._env.now + INSTANT
        self._floor.down[:] = [outages.up_at(now) > now for outages in self._outages]
        repaired = self._outages[machine].up_at(now)
        if repaired > now and repaired != self._repair_awaited[machine]:
            self._repair_awaited[machine] = repaired
            self._env.timeout(repaired - self._env.now)
        return repaired > now

    def _take(self, index: int) -> None:
        floor, plan, view = self._floor, self._floor.plan, self._view
        mode, now, setup, booked = view.modes[index], view.now, floor.setups[index], view.booked
        operation, machine, job = plan.operation[mode], plan.machine[mode], plan.owner[mode]
        duration = plan.duration[mode] * self._factors[operation]
        start = now + setup if booked is None else booked
        end, planned_end = start + duration, start + plan.duration[mode]
        phases: tuple[Phase, ...] = ()
        if self._outages:
            start, during_setup = self._outages[machine].work(now, setup)
            end, during_work = self._outages[machine].work(start, duration)
            phases = (*during_setup, *during_work)
        if setup:
            phases = (Phase("setup", now if booked is None else start - setup, start), *phases)
        owner = self._shop.jobs[job]
        task = f"{owner.name}-{operation - plan.first_operation[job]}"
        due = owner.due if plan.steps_remaining[operation] == 1 else None
        self._entries.append(_new(Entry, (task, owner.name, self._shop.machines[machine], "", start, end, due, phases)))
        self._asking.discard(machine)
        begin(floor, mode, planned_end)
        simpy.Timeout(self._env, end - now, mode).callbacks.append(self._complete)

    def _arrive(self, event: simpy.Event) -> None:
        job: int = event.value  # type: ignore[assignment]
        if is_hidden(self._shop):
            self._floor.arrived_at[job] = self._env.now
            announce(self._floor, job)
            enter(self._floor, job)
        else:
            foresee(self._floor, self._floor.arrived_at[job])
        self._release(job)

    def _release(self, job: int) -> None:
        floor, plan, operation = self._floor, self._floor.plan, self._floor.position[job]
        make_ready(floor, job, self._env.now)
        if operation != NONE:
            for machine in plan.machine[plan.first_mode[operation] : plan.first_mode[operation + 1]]:
                if not floor.busy[machine]:
                    self._asking.add(machine)

    def _complete(self, event: simpy.Event) -> None:
        floor, mode = self._floor, event.value
        machine = floor.plan.machine[mode]
        floor.busy[machine], floor.waited_at[machine] = False, -1.0
        floor.free_at[machine] = self._env.now
        if floor.waiting[machine]:
            self._asking.add(machine)
        self._release(floor.plan.owner[mode])
