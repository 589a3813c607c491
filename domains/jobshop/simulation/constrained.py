"""A shop with calendars, operators, assembly, lags, like machines or fixed work, in SimPy.

The floor still holds the queues and the loads that features read. Bookings say what can start, and when.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import simpy

from simsched.core.decision import Action, refuses_nothing
from simsched.core.domain import Offer, Simulation
from simsched.core.features import LazyFeatures
from simsched.core.loop import INSTANT, delay_until
from simsched.core.scene import Board, Scene
from simsched.core.schedule import Entry, Phase

from ..bookings import NEAR, Booking, units_of
from ..entries import entry_of
from ..features.view import BLOCKS, CONTEXT, View, task_of
from ..parts import NO_MACHINE, Mode, family_of, shown_name
from ..problem import Shop
from ..state import NONE, begin, foresee, make_ready
from .fixed_work import FixedWork
from .initial_state import machines_of
from .plain import MACHINE_HEADINGS, ShopSimulation

_MOST_IDLE_OPENINGS = 30  # shifts never end, so they alone must not keep alive a policy that always waits


class _Option(NamedTuple):
    """A candidate of a decision."""

    queued: int  # the number under which the floor queues its mode
    booking: Booking
    begins: float  # when its setup begins
    tentative: dict[int, Booking] | None = None  # `FixedWork.tentative` if it is taken; None if it cannot be


class _ModeView(View):
    __slots__ = ("named",)
    named: list[Mode]  # each candidate with its single machine and operator

    def action(self, index: int) -> Action:
        return Action(task_of(self.shop, self.floor, self.modes[index]), *self.named[index][:2])


def simulate(shop: Shop, env: simpy.Environment, seed: int) -> Simulation:
    return (ConstrainedSimulation if shop.constraints else ShopSimulation)(shop, env, seed)


class ConstrainedSimulation(ShopSimulation):
    """Each free single machine that could begin on something poses a decision."""

    def __init__(self, shop: Shop, env: simpy.Environment, seed: int) -> None:
        super().__init__(shop, env, seed)
        self.plans_ahead = "fixed starts" in shop.constraints and not shop.is_random
        self._units = [shop.units(name) for name in machines_of(shop)]
        self._outages_of = dict(zip(shop.machine_units, self._outages))
        self._waits, self._followers = shop.graph.waits, shop.graph.followers
        self._pending = [len(waits) for waits in self._waits]  # by operation, the arcs that still hold it back
        self._arrived = [False] * len(shop.jobs)
        self._ends: dict[int, float] = {}  # of what has been started: as planned, until it has ended
        self._modes: dict[int, list[tuple[int, Mode]]] = {}
        self._running: dict[str, Booking] = {}  # by single machine
        self._actual: dict[int, Booking] = {}  # where chance makes running work differ from its booking
        self._waited: dict[str, float] = {}  # by single machine, when the policy last left it idle
        self._wakes: set[float] = set()  # the times, such as openings, for which an event has been set
        self._wake, self._idle_openings = math.inf, 0
        self._events = 0  # how many are pending, other than arrivals
        self._options: list[_Option] = []
        self._fixed = FixedWork(shop)
        self._bookings, placed = self._fixed.place_fixed_work()
        for booking in placed:
            self._ends[booking.operation] = booking.end
            self._after(booking.end, partial(self._end, booking))
        self._placed = placed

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
        entries += (entry_of(shop, *shop.steps[fixed.operation], fixed.mode, fixed.start) for fixed in self._placed)
        placed = dict(zip(range(len(self._entries), len(entries)), self._placed))
        last: dict[str, str] = {}
        for place in sorted(range(len(entries)), key=lambda place: entries[place][4:6]) if placed else ():
            if fixed := placed.get(place):
                step, machine = shop.steps[fixed.operation], fixed.mode.machine
                setup = shop.setup_before(machine, last.get(machine), *step)
                entries[place] = entry_of(shop, *step, fixed.mode, fixed.start, setup)
            last[entries[place].agent] = family_of(*shop.tasks[entries[place].task])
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
                return f"{shown_name(*shop.steps[booking.operation])}, planned until {self._say.time(booking.end)}"
        if (opening := shop.calendar(unit).next_open(now)) > now:
            return f"closed until {self._say.time(opening)}"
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
        """Lists the candidates as a plain shop does, once for each operator; or none, if none can begin now."""
        floor = self._floor
        own = [option for queued in floor.waiting[machine] for option in self._own_options(queued, unit, now, True)]
        self._wake = min([self._wake, *(option.begins for option in own if option.begins > now + NEAR)])
        if not (ends := [option.booking.end for option in own if option.tentative is not None]):
            return []
        foresee(floor, first_finish := min(ends))
        for queued in floor.coming[machine] if unit != NO_MACHINE or self._shop.operators else ():
            if (ready := self._expected(floor.plan.operation[queued])) < first_finish:
                own += self._own_options(queued, unit, max(ready, now), False)
        options = self._with_alternatives(own, unit, first_finish)
        if any(name == unit and time <= now + NEAR for name, time in self._fixed.due()):
            return [option for option in options if option.tentative is not None]  # fixed work leaves no time to wait
        return options

    def _with_alternatives(self, own: list[_Option], unit: str, first_finish: float) -> list[_Option]:
        """Keeps the options that begin before any could finish, and lists each operation's other machines with it."""
        options: list[_Option] = []
        for queued in dict.fromkeys(option.queued for option in own):
            here = [o for o in own if o.queued == queued and (o.tentative is not None or o.begins < first_finish)]
            options += sorted(here + self._alternatives(here, unit), key=lambda option: option.booking.end)
        return options

    def _modes_of(self, operation: int) -> list[tuple[int, Mode]]:
        if operation not in self._modes:
            shop, plan = self._shop, self._floor.plan
            job, step = shop.steps[operation]
            numbers = {
                name: queued for queued, name in enumerate(job.operations[step].machines, plan.first_mode[operation])
            }
            self._modes[operation] = [(numbers[shop.group(m.machine)], m) for m in shop.modes(job.operations[step])]
        return self._modes[operation]

    def _own_options(self, queued: int, unit: str, ready: float, here: bool) -> list[_Option]:
        modes = self._modes_of(self._floor.plan.operation[queued])
        return [self._option(queued, mode, ready, here) for _, mode in modes if mode.machine == unit]

    def _alternatives(self, own: list[_Option], unit: str) -> list[_Option]:
        """Lists an operation on each other machine that is free before it would finish on this one.

        On a like machine it is listed only if it would finish sooner there.
        """
        if not own:
            return []
        queued, first = own[0].queued, own[0].booking
        here, finish = self._floor.ready[self._floor.plan.owner[queued]], min(option.booking.end for option in own)
        now, found = self._env.now, []
        for other, mode in self._modes_of(first.operation):
            if mode.machine != unit and self._up_at(mode.machine, now) == now:
                option = self._option(other, mode, first.ready, here)
                if (option.booking.end if other == queued else option.begins) < finish - NEAR:
                    found.append(option)
        return found

    def _option(self, queued: int, mode: Mode, ready: float, here: bool) -> _Option:
        booking, now = self._bookings.earliest(self._floor.plan.operation[queued], mode, ready), self._env.now
        begins = max(ready, booking.begins(self._shop))
        if not here or begins > now + NEAR or mode.machine in self._running or not self._has_room(booking):
            return _Option(queued, booking, begins)
        booking = booking._replace(taken=True)
        return _Option(queued, booking, now, self._fixed.around(booking, self._ends, now))

    def _has_room(self, booking: Booking) -> bool:
        """Whether the work, as chance will stretch it, stays clear of what is booked. No feature shows this."""
        if not self._shop.duration_spread and not self._shop.uptime:
            return True
        taken = self._bookings.copy()
        for unit in units_of(booking.mode):
            for other in self._bookings.of(unit):
                taken.cancel(other)
                taken.add(self._actual.get(other.operation, other))
        return taken.holds(self._by_chance(booking)[0])

    def _by_chance(self, booking: Booking) -> tuple[Booking, list[Phase]]:
        """Returns the booking as random durations and breakdowns will make it, and the breakdowns on the way."""
        mode, start = booking.mode, booking.start
        work = mode.duration * self._factors[booking.operation]
        if (outages := self._outages_of.get(mode.machine)) is None:
            return booking._replace(end=mode.calendar.finish(start, work)), []
        set_up, during_setup = outages.work(self._env.now, booking.setup, self._shop.calendar(mode.machine))
        start = mode.calendar.next_open(max(start, set_up))
        end, during_work = outages.work(start, work, mode.calendar)
        return booking._replace(start=start, end=end), during_setup + during_work

    def _expected(self, operation: int) -> float:
        """Returns when an operation should be ready, or infinity while something that it waits for has not started."""
        waits = (self._ends.get(other, math.inf) + gap for other, gap in self._waits[operation])
        return max([self._floor.arrived_at[self._floor.plan.job[operation]], *waits])

    def _offer(self, machine: int, options: list[_Option], now: float) -> Offer:
        floor, shop, self._options = self._floor, self._shop, options
        floor.modes[:], floor.starts[:] = [option.queued for option in options], [option.begins for option in options]
        floor.feasible[:] = [option.tentative is not None for option in options]
        floor.setups[:] = [option.booking.setup for option in options]
        for other, units in enumerate(self._units):
            floor.free_at[other] = min(self._free_at(unit, now) for unit in units)
        view = self._view = _ModeView(shop, floor, now, machine, len(options))
        view.named = [option.booking.mode for option in options]
        features, context = LazyFeatures(self._features, view, BLOCKS), LazyFeatures(CONTEXT, view)
        refusal = self._refusal if self._test else refuses_nothing
        return Offer(now, view, features, context, floor.feasible.copy(), self._take, self._obstacle, refusal)

    def _free_at(self, unit: str, now: float) -> float:
        held = self._bookings.of(unit)
        return held[0].end if held and (unit in self._running or held[0].start <= now) else now

    def _obstacle(self, index: int) -> str:
        queued, booking, begins, _ = self._options[index]
        machine, operator = booking.mode[:2]
        if not self._floor.ready[self._floor.plan.owner[queued]]:
            cause = "the job is not here yet"
        elif begins <= self._env.now + NEAR and machine not in self._running:
            return "it would leave no room for work that is booked or fixed"
        elif operator:
            cause = f"machine {machine} or operator {operator} is busy or closed"
        else:
            cause = f"machine {machine} is busy or closed"
        return f"{cause}; it should be able to start at {self._say.time(begins)}"

    def _refusal(self, index: int) -> str:
        assert self._test is not None
        booking, now = self._options[index].booking, self._env.now
        # An operator who is not needed until a setup is over could do other work meanwhile.
        operator = booking.mode.operator if booking.start <= now + NEAR else ""
        return self._test.refusal(booking.operation, booking.mode.machine, operator, now, booking.end)

    def _take(self, index: int) -> None:
        queued, booking, _, tentative = self._options[index]
        if (start := self._view.booked) is not None:  # a checked plan leaves room for fixed work by itself
            end = booking.mode.calendar.finish(start, booking.mode.duration)
            booking, tentative = booking._replace(start=start, end=end), None
        self._fixed.tentative = tentative or {}
        self._start(queued, booking)
        if self._shop.operators:
            self._waited.clear()  # it may have changed whose turn it is

    def _start(self, queued: int, booking: Booking) -> None:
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
        begin(self._floor, queued, booking.end)
        self._after(entry.end, partial(self._end, booking))
        self._ready_if_clear(self._floor.plan.owner[queued])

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
        for follower, gap in self._followers[booking.operation]:
            self._after(ended + gap, partial(self._clear, follower))

    def _clear(self, operation: int) -> None:
        self._pending[operation] -= 1
        self._ready_if_clear(self._floor.plan.job[operation])

    def _release(self, job: int) -> None:
        if self._env.now < self._shop.now:
            self._after(self._shop.now, partial(self._release, job))
        else:
            self._arrived[job] = True
            self._ready_if_clear(job)

    def _ready_if_clear(self, job: int) -> None:
        floor, operation = self._floor, self._floor.position[job]
        if operation == NONE or floor.ready[job] or self._pending[operation] or not self._arrived[job]:
            return
        make_ready(floor, job, self._env.now)
        self._waited.clear()
        (queued, mode), *others = self._modes_of(operation)
        owner, step = self._shop.steps[operation]
        if not others and not units_of(mode) and owner.operations[step].start is None:  # there is nothing to decide
            self._fixed.tentative.pop(operation, None)
            self._start(queued, self._bookings.earliest(operation, mode, self._env.now))
