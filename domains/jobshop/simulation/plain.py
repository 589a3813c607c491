"""A shop in SimPy. Each idle machine with a queue poses a decision."""

from collections.abc import Iterator

import simpy

from simsched.core.decision import refuses_nothing
from simsched.core.domain import Offer
from simsched.core.features import LazyFeatures
from simsched.core.loop import INSTANT
from simsched.core.scene import Board, Scene
from simsched.core.schedule import Entry, Phase, Schedule

from ..features.view import BLOCKS, CONTEXT, View, features_of
from ..parts import shown_name
from ..problem import Shop
from ..state import NONE, announce, begin, enter, foresee, list_candidates, make_ready
from . import disruptions
from .initial_state import is_hidden, quick_floor

MACHINE_HEADINGS = ("machine", "now", "in its queue", "on the way")
_NO_OFFERS: Iterator[Offer] = iter(())
_new = tuple.__new__  # three times as fast as a named tuple's own constructor


class ShopSimulation:
    """Routes, releases, changeovers and chance. `ConstrainedSimulation` adds the rest."""

    def __init__(self, shop: Shop, env: simpy.Environment, seed: int) -> None:
        self._shop, self._env, self._floor, self._features = shop, env, quick_floor(shop), features_of(shop)
        self._entries: list[Entry] = []
        self._factors = disruptions.duration_factors(shop, seed)
        self._outages = disruptions.outages(shop, seed)
        self._repair_awaited = [0.0] * len(shop.machines)
        self._asking: set[int] = set()  # the idle machines that have, or have had, something ready
        self._view: View
        for job in range(len(shop.jobs)):
            env.timeout(disruptions.arrival(shop, seed, job), job).callbacks.append(self._arrive)

    def offers(self, everyone: bool) -> Iterator[Offer]:
        return self._offers(everyone) if self._asking else _NO_OFFERS

    def stalled(self) -> bool:
        """Whether work waits with nothing known to be pending. Online, `must_act` may not tell if more will arrive."""
        return self._shop.online and not any(self._floor.busy) and any(self._floor.waiting)

    def _offers(self, everyone: bool) -> Iterator[Offer]:
        floor, now = self._floor, self._env.now
        waited_at = floor.waited_at
        for machine in sorted(self._asking):
            if not floor.waiting[machine] or (waited_at[machine] == now and not everyone):
                continue
            if self._outages and self._is_down(machine):
                continue
            count = list_candidates(floor, machine, now)
            view = self._view = View(self._shop, floor, now, machine, count)
            features, context = LazyFeatures(self._features, view, BLOCKS), LazyFeatures(CONTEXT, view)
            feasible = floor.feasible[:count]
            yield _new(Offer, (now, view, features, context, feasible, self._take, self._obstacle, refuses_nothing))
            waited_at[machine] = now

    def schedule(self) -> Schedule:
        return tuple(self._entries)

    def scene(self) -> Scene:
        running = {entry.agent: entry.task for entry in self._entries}
        floor, rows = self._floor, []
        for machine, label in enumerate(self._shop.machines):
            doing = "down" if floor.down[machine] else "idle"
            if floor.busy[machine]:
                doing = f"{running[label]}, planned until {floor.free_at[machine]:.6g}"
            rows.append((label, doing, *self._queues(machine)))
        return Scene(boards=(Board("Machines", MACHINE_HEADINGS, tuple(rows)),))

    def _queues(self, machine: int) -> Iterator[str]:
        for queue in (self._floor.waiting[machine], self._floor.coming[machine]):
            yield ", ".join(shown_name(*self._shop.steps[self._floor.plan.operation[way]]) for way in queue)

    def _obstacle(self, index: int) -> str:
        floor, plan, way = self._floor, self._floor.plan, self._view.ways[index]
        here = floor.ready[plan.owner[way]]
        cause = f"machine {self._shop.machines[plan.machine[way]]} is busy" if here else "the job is not here yet"
        return f"{cause}; it should be able to start at {floor.starts[index]:.6g}"

    def _is_down(self, machine: int) -> bool:
        """Only a wanted machine's repair is an event, so failures alone never keep an episode alive."""
        now = self._env.now + INSTANT
        self._floor.down[:] = [outages.up_at(now) > now for outages in self._outages]
        repaired = self._outages[machine].up_at(now)
        if repaired > now and repaired != self._repair_awaited[machine]:
            self._repair_awaited[machine] = repaired
            self._env.timeout(repaired - self._env.now)
        return repaired > now

    def _take(self, index: int) -> None:
        floor, plan, view = self._floor, self._floor.plan, self._view
        way, now, setup, booked = view.ways[index], view.now, floor.setups[index], view.booked
        operation, machine, job = plan.operation[way], plan.machine[way], plan.owner[way]
        duration = plan.duration[way] * self._factors[operation]
        start = now + setup if booked is None else booked
        end, planned_end = start + duration, start + plan.duration[way]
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
        begin(floor, way, planned_end)
        simpy.Timeout(self._env, end - now, way).callbacks.append(self._complete)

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
            for machine in plan.machine[plan.first_way[operation] : plan.first_way[operation + 1]]:
                if not floor.busy[machine]:
                    self._asking.add(machine)

    def _complete(self, event: simpy.Event) -> None:
        floor, way = self._floor, event.value
        machine = floor.plan.machine[way]
        floor.busy[machine], floor.waited_at[machine] = False, -1.0
        floor.free_at[machine] = self._env.now
        if floor.waiting[machine]:
            self._asking.add(machine)
        self._release(floor.plan.owner[way])
