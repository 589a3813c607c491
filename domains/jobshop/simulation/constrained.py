"""A shop with calendars, operators, assembly, lags, like machines or fixed work, in SimPy.

The floor still holds the queues and the loads that features read. Bookings say what can start, and when.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import simpy

from simsched.core.decision import Action
from simsched.core.domain import Offer, Simulation
from simsched.core.features import LazyFeatures
from simsched.core.loop import INSTANT, delay_until
from simsched.core.scene import Board, Scene
from simsched.core.schedule import Entry, Phase

from ..entries import entry_of
from ..features.view import BLOCKS, CONTEXT, View, task_of
from ..parts import NO_MACHINE, Mode, shown_name, task_name
from ..problem import Shop
from ..state import NONE, begin, foresee, make_ready
from .bookings import NEAR, Booking, units_of
from .fixed_work import FixedWork, waits_of
from .initial_state import machines_of
from .plain import MACHINE_HEADINGS, ShopSimulation

_MOST_IDLE_OPENINGS = 30  # shifts never end, so they alone must not keep alive a policy that always waits


class _Option(NamedTuple):
    way: int
    booking: Booking
    begins: float  # with its setup
    pencilled: dict[int, Booking] | None = None  # for fixed work, if this is taken; None if it cannot be taken now


class _ModeView(View):
    __slots__ = ("modes",)
    modes: list[Mode]

    def action(self, index: int) -> Action:
        return Action(task_of(self.shop, self.floor, self.ways[index]), *self.modes[index][:2])


def simulate(shop: Shop, env: simpy.Environment, seed: int) -> Simulation:
    return (ConstrainedSimulation if shop.constraints else ShopSimulation)(shop, env, seed)


class ConstrainedSimulation(ShopSimulation):
    def __init__(self, shop: Shop, env: simpy.Environment, seed: int) -> None:
        super().__init__(shop, env, seed)
        self.plans_ahead = "fixed starts" in shop.constraints and not shop.is_random
        self._units = [shop.units(name) for name in machines_of(shop)]
        self._outages_of = dict(zip(shop.machine_units, self._outages))
        self._waits = [waits_of(shop, n) for n in range(len(shop.steps))]
        self._followers: dict[int, list[tuple[int, float]]] = {}
        for n, waits in enumerate(self._waits):
            for other, lag in waits:
                self._followers.setdefault(other, []).append((n, lag))
        self._pending = [len(waits) for waits in self._waits]
        self._arrived = [False] * len(shop.jobs)
        self._ends: dict[int, float] = {}  # of what has been started: as planned, until it has ended
        self._modes: dict[int, list[tuple[int, Mode]]] = {}
        self._running: dict[str, Booking] = {}  # by single machine
        self._actual: dict[int, Booking] = {}  # where chance makes running work differ from its booking
        self._waited: dict[str, float] = {}
        self._wakes: set[float] = set()
        self._wake, self._idle_openings = math.inf, 0
        self._events = 0  # pending, arrivals aside
        self._options: list[_Option] = []
        self._fixed = FixedWork(shop)
        self._bookings, seats = self._fixed.seat()
        for booking in seats:
            self._ends[booking.operation] = booking.end
            self._after(booking.end, partial(self._end, booking))
        self._seats = seats

    def offers(self, everyone: bool) -> Iterator[Offer]:
        floor, now, declined = self._floor, self._env.now, False
        self._fixed.refresh(self._ends, now)
        self._wake = min((time for _, time in self._fixed.due() if time > now + NEAR), default=math.inf)
        for machine, queue in enumerate(floor.waiting):
            for unit in self._units[machine] if queue else ():
                if self._is_free(unit, now) and (options := self._list(machine, unit, now)):
                    declined = True
                    if everyone or self._waited.get(unit) != now:
                        yield self._offer(machine, options, now)
                        self._waited[unit] = now
        self._idle_openings += declined
        wanted = not declined or self._idle_openings < _MOST_IDLE_OPENINGS
        if wanted and self._wake < math.inf and self._wake not in self._wakes:
            self._wakes.add(self._wake)
            self._after(self._wake, partial(self._wakes.discard, self._wake))

    def stalled(self) -> bool:
        return self._shop.online and not self._events and any(self._floor.waiting)

    def schedule(self) -> tuple[Entry, ...]:
        """The setup of fixed work depends on what came before it, so it is worked out last."""
        shop, entries = self._shop, self._entries.copy()
        families = {task_name(job, step): job.operations[step].family or job.name for job, step in shop.steps}
        entries += (entry_of(shop, *shop.steps[seat.operation], seat.mode, seat.start) for seat in self._seats)
        seats = dict(zip(range(len(self._entries), len(entries)), self._seats))
        last: dict[str, str] = {}
        for place in sorted(range(len(entries)), key=lambda place: entries[place][4:6]) if seats else ():
            if seat := seats.get(place):
                step, machine = shop.steps[seat.operation], seat.mode.machine
                setup = shop.setup_before(machine, last.get(machine), *step)
                entries[place] = entry_of(shop, *step, seat.mode, seat.start, setup)
            last[entries[place].agent] = families[entries[place].task]
        return tuple(entries)

    def scene(self) -> Scene:
        machines = [
            (unit, self._doing(unit), *self._queues(machine))
            for machine, units in enumerate(self._units)
            for unit in units
            if unit != NO_MACHINE
        ]
        boards = [Board("Machines", MACHINE_HEADINGS, tuple(machines))]
        if operators := tuple((unit, self._doing(unit)) for unit in self._shop.operator_units):
            boards.append(Board("Operators", ("operator", "now"), operators))
        return Scene(boards=tuple(boards))

    def _doing(self, unit: str) -> str:
        now, shop = self._env.now, self._shop
        for booking in self._bookings.of(unit):
            if booking.start <= now or booking is self._running.get(unit):
                return f"{shown_name(*shop.steps[booking.operation])}, planned until {booking.end:.6g}"
        if (opening := shop.calendar(unit).next_open(now)) > now:
            return f"closed until {opening:.6g}"
        return "down" if self._up_at(unit, now) > now else "idle"

    def _up_at(self, unit: str, now: float) -> float:
        repaired = self._outages_of[unit].up_at(now + INSTANT) if unit in self._outages_of else now
        return repaired if repaired > now + INSTANT else now

    def _is_free(self, unit: str, now: float) -> bool:
        if unit in self._running:
            return False
        usable = max(self._shop.calendar(unit).next_open(now), self._up_at(unit, now))
        if usable > now:
            self._wake = min(self._wake, usable)
        return usable == now

    def _list(self, machine: int, unit: str, now: float) -> list[_Option]:
        """As in a plain shop, with a candidate for each operator. None, unless this machine can begin one now."""
        floor = self._floor
        own = [option for way in floor.waiting[machine] for option in self._own_options(way, unit, now, True)]
        self._wake = min([self._wake, *(option.begins for option in own if option.begins > now + NEAR)])
        if not (ends := [option.booking.end for option in own if option.pencilled is not None]):
            return []
        foresee(floor, first_finish := min(ends))
        for way in floor.coming[machine] if unit != NO_MACHINE or self._shop.operators else ():
            if (ready := self._expected(floor.plan.operation[way])) < first_finish:
                own += self._own_options(way, unit, max(ready, now), False)
        options: list[_Option] = []
        for way in dict.fromkeys(option.way for option in own):
            here = [o for o in own if o.way == way and (o.pencilled is not None or o.begins < first_finish)]
            options += sorted(here + self._alternatives(here, unit), key=lambda option: option.booking.end)
        if any(name == unit and time <= now + NEAR for name, time in self._fixed.due()):
            return [option for option in options if option.pencilled is not None]  # there is no time to wait
        return options

    def _modes_of(self, operation: int) -> list[tuple[int, Mode]]:
        if operation not in self._modes:
            shop, plan = self._shop, self._floor.plan
            job, step = shop.steps[operation]
            ways = {name: way for way, name in enumerate(job.operations[step].machines, plan.first_way[operation])}
            self._modes[operation] = [(ways[shop.group(m.machine)], m) for m in shop.modes(job.operations[step])]
        return self._modes[operation]

    def _own_options(self, way: int, unit: str, ready: float, here: bool) -> list[_Option]:
        modes = self._modes_of(self._floor.plan.operation[way])
        return [self._option(way, mode, ready, here) for _, mode in modes if mode.machine == unit]

    def _alternatives(self, own: list[_Option], unit: str) -> list[_Option]:
        """On each machine that is free before it would finish on this one; on a like one, if it would finish sooner."""
        if not own:
            return []
        way, first = own[0].way, own[0].booking
        here, finish = self._floor.ready[self._floor.plan.owner[way]], min(option.booking.end for option in own)
        now, found = self._env.now, []
        for other, mode in self._modes_of(first.operation):
            if mode.machine != unit and self._up_at(mode.machine, now) == now:
                option = self._option(other, mode, first.ready, here)
                if (option.booking.end if other == way else option.begins) < finish - NEAR:
                    found.append(option)
        return found

    def _option(self, way: int, mode: Mode, ready: float, here: bool) -> _Option:
        booking, now = self._bookings.earliest(self._floor.plan.operation[way], mode, ready), self._env.now
        begins = max(ready, booking.begins(self._shop))
        if not here or begins > now + NEAR or mode.machine in self._running or not self._has_room(booking):
            return _Option(way, booking, begins)
        booking = booking._replace(taken=True)
        return _Option(way, booking, now, self._fixed.around(booking, self._ends, now))

    def _has_room(self, booking: Booking) -> bool:
        """Whatever chance brings, it must not run into what is booked. That is a fact of the world, and no feature."""
        if not self._shop.duration_spread and not self._shop.uptime:
            return True
        taken = self._bookings.copy()
        for unit in units_of(booking.mode):
            for other in self._bookings.of(unit):
                taken.cancel(other)
                taken.add(self._actual.get(other.operation, other))
        return taken.holds(self._by_chance(booking)[0])

    def _by_chance(self, booking: Booking) -> tuple[Booking, list[Phase]]:
        mode, start = booking.mode, booking.start
        work = mode.duration * self._factors[booking.operation]
        if (outages := self._outages_of.get(mode.machine)) is None:
            return booking._replace(end=mode.calendar.finish(start, work)), []
        set_up, during_setup = outages.work(self._env.now, booking.setup, self._shop.calendar(mode.machine))
        start = mode.calendar.next_open(max(start, set_up))
        end, during_work = outages.work(start, work, mode.calendar)
        return booking._replace(start=start, end=end), during_setup + during_work

    def _expected(self, operation: int) -> float:
        """When it should be ready; never, while something that it waits for has not started."""
        waits = (self._ends.get(other, math.inf) + lag for other, lag in self._waits[operation])
        return max([self._floor.arrived_at[self._floor.plan.job[operation]], *waits])

    def _offer(self, machine: int, options: list[_Option], now: float) -> Offer:
        floor, shop, self._options = self._floor, self._shop, options
        floor.ways, floor.starts = [option.way for option in options], [option.begins for option in options]
        floor.feasible = [option.pencilled is not None for option in options]
        floor.setups = [option.booking.setup for option in options]
        for other, units in enumerate(self._units):
            floor.free_at[other] = min(self._free_at(unit, now) for unit in units)
        view = self._view = _ModeView(shop, floor, now, machine, len(options))
        view.modes = [option.booking.mode for option in options]
        features, context = LazyFeatures(self._features, view, BLOCKS), LazyFeatures(CONTEXT, view)
        return Offer(now, view, features, context, floor.feasible.copy(), self._take, self._obstacle)

    def _free_at(self, unit: str, now: float) -> float:
        held = self._bookings.of(unit)
        return held[0].end if held and (unit in self._running or held[0].start <= now) else now

    def _obstacle(self, index: int) -> str:
        way, booking, begins, _ = self._options[index]
        machine, operator = booking.mode[:2]
        if not self._floor.ready[self._floor.plan.owner[way]]:
            cause = "the job is not here yet"
        elif begins <= self._env.now + NEAR and machine not in self._running:
            return "it would leave no room for work that is booked or fixed"
        elif operator:
            cause = f"machine {machine} or operator {operator} is busy or closed"
        else:
            cause = f"machine {machine} is busy or closed"
        return f"{cause}; it should be able to start at {begins:.6g}"

    def _take(self, index: int) -> None:
        way, booking, _, pencilled = self._options[index]
        if (start := self._view.booked) is not None:  # a checked plan leaves room for fixed work by itself
            end = booking.mode.calendar.finish(start, booking.mode.duration)
            booking, pencilled = booking._replace(start=start, end=end), None
        self._fixed.pencilled = pencilled or {}
        self._start(way, booking)
        if self._shop.operators:
            self._waited.clear()  # it may have changed whose turn it is

    def _start(self, way: int, booking: Booking) -> None:
        shop, mode, now = self._shop, booking.mode, self._env.now
        entry = entry_of(shop, *shop.steps[booking.operation], mode, booking.start, booking.setup)
        if shop.duration_spread or shop.uptime:
            actual, down = self._by_chance(booking)
            self._actual[booking.operation] = actual
            setup = [Phase("setup", now, actual.start)] * bool(booking.setup)
            closed = [Phase("closed", *span) for span in mode.calendar.closed(now, actual.end)]
            entry = entry._replace(start=actual.start, end=actual.end, phases=(*setup, *closed, *down))
        self._entries.append(entry)
        self._bookings.add(booking)
        self._ends[booking.operation], self._idle_openings = booking.end, 0
        if mode.machine != NO_MACHINE:
            self._running[mode.machine] = booking
        self._modes.pop(booking.operation, None)
        begin(self._floor, way, booking.end)
        self._after(entry.end, partial(self._end, booking))
        self._ready_if_clear(self._floor.plan.owner[way])

    def _after(self, time: float, then: partial[None]) -> None:
        delay = delay_until(max(time, self._env.now), self._env.now)
        self._events += 1
        self._env.timeout(delay).callbacks.append(partial(self._happen, then))

    def _happen(self, then: partial[None], _: simpy.Event) -> None:
        self._events -= 1
        then()

    def _end(self, booking: Booking) -> None:
        ended = self._ends[booking.operation] = self._actual.pop(booking.operation, booking).end
        self._bookings.finish(booking)
        if self._running.get(booking.mode.machine) is booking:
            del self._running[booking.mode.machine]
        self._waited.clear()
        self._idle_openings = 0
        for follower, lag in self._followers.get(booking.operation, ()):
            self._after(ended + lag, partial(self._clear, follower))

    def _clear(self, operation: int) -> None:
        self._pending[operation] -= 1
        self._ready_if_clear(self._floor.plan.job[operation])

    def _release(self, job: int) -> None:
        self._arrived[job] = True
        self._ready_if_clear(job)

    def _ready_if_clear(self, job: int) -> None:
        floor, operation = self._floor, self._floor.position[job]
        if operation == NONE or floor.ready[job] or self._pending[operation] or not self._arrived[job]:
            return
        make_ready(floor, job, self._env.now)
        self._waited.clear()
        (way, mode), *others = self._modes_of(operation)
        owner, step = self._shop.steps[operation]
        if not others and not units_of(mode) and owner.operations[step].start is None:  # there is nothing to decide
            self._fixed.pencilled.pop(operation, None)
            self._start(way, self._bookings.earliest(operation, mode, self._env.now))
