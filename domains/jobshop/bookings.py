"""The time of single machines and operators that is booked, and the gaps between the bookings."""

from bisect import bisect_right, insort
from operator import itemgetter
from typing import NamedTuple

from simsched.core.schedule import TOLERANCE

from .parts import NO_MACHINE, Mode, family_of
from .problem import Shop

NEAR = TOLERANCE / 4  # well within what the checker allows
_START, _SPAN = itemgetter(0), itemgetter(0, 1)


class Booking(NamedTuple):
    """An operation at a certain time, on a single machine and with a single operator."""

    start: float
    end: float
    operation: int
    mode: Mode
    setup: float = 0.0
    ready: float = 0.0  # its setup cannot begin before this
    taken: bool = False  # its machine has begun on it, so nothing can go first

    def begins(self, shop: Shop) -> float:
        """Returns when its setup must begin."""
        return shop.calendar(self.mode.machine).latest_start(self.start, self.setup) if self.setup else self.start


class Bookings:
    """The bookings of each single machine and operator."""

    def __init__(self, shop: Shop) -> None:
        self.shop, self._has_setups = shop, shop.has_setups
        self._of: dict[str, tuple[Booking, ...]] = {}  # in order of time
        self._family: dict[str, str] = {}  # of the last operation that each machine has finished

    def copy(self) -> "Bookings":
        twin = Bookings(self.shop)
        twin._of, twin._family = self._of.copy(), self._family.copy()
        return twin

    def of(self, unit: str) -> tuple[Booking, ...]:
        return self._of.get(unit, ())

    def add(self, booking: Booking) -> None:
        for unit in units_of(booking.mode):
            held = list(self.of(unit))
            insort(held, booking, key=_SPAN)
            self._of[unit] = tuple(held)

    def cancel(self, booking: Booking) -> None:
        for unit in units_of(booking.mode):
            self._of[unit] = tuple(one for one in self.of(unit) if one.operation != booking.operation)

    def finish(self, booking: Booking) -> None:
        self.cancel(booking)
        self._family[booking.mode.machine] = family_of(*self.shop.steps[booking.operation])

    def earliest(self, operation: int, mode: Mode, ready: float, setup_from: float | None = None) -> Booking:
        """Returns the first gap that holds the operation and its setup, and leaves the next one time for its own.

        The operation starts at `ready` or later. So does its setup, unless `setup_from` allows it in advance.
        """
        shop, step, queue = self.shop, self.shop.steps[operation], self.of(mode.machine)
        setup_from = ready if setup_from is None else setup_from
        calendar, free, family = shop.calendar(mode.machine), setup_from, self._family.get(mode.machine)
        for place in range(max(0, bisect_right(queue, ready - NEAR, key=_START) - 1), len(queue) + 1):
            later = queue[place] if place < len(queue) else None
            if later is None or later.start > max(free, ready) - NEAR:
                setup = shop.setup_before(mode.machine, family, *step) if self._has_setups else 0.0
                start, end = self._with_operator(mode, max(ready, calendar.finish(free, setup)))
                booking = Booking(start, end, operation, mode, setup, setup_from)
                if later is None or self._precedes(booking, later):
                    return booking
            free, family = max(free, later.end), family_of(*shop.steps[later.operation])
        raise AssertionError("the time after the last booking is always free")

    def holds(self, booking: Booking) -> bool:
        """Whether there is room for a booking at exactly its times."""
        shop, mode, free = self.shop, booking.mode, booking.ready
        family = self._family.get(mode.machine)
        for other in self.of(mode.machine):
            if other[:2] > booking[:2]:
                if not self._precedes(booking, other):
                    return False
                break
            if booking.taken:
                return False
            free, family = max(free, other.end), family_of(*shop.steps[other.operation])
        setup = shop.setup_before(mode.machine, family, *shop.steps[booking.operation])
        if shop.calendar(mode.machine).finish(free, setup) > booking.start + NEAR:
            return False
        return not any(_overlap(booking.start, booking.end, other) for other in self.of(mode.operator))

    def _precedes(self, booking: Booking, later: Booking) -> bool:
        """Whether a booking can stand directly before another on its machine."""
        shop, machine = self.shop, booking.mode.machine
        setup = shop.setup_before(machine, family_of(*shop.steps[booking.operation]), *shop.steps[later.operation])
        ready = shop.calendar(machine).finish(max(booking.end, later.ready), setup)
        return ready <= later.start + NEAR and booking.start < later.end - NEAR and not later.taken

    def _with_operator(self, mode: Mode, time: float) -> tuple[float, float]:
        """Returns the first start and end from `time` on between which the mode's operator is free."""
        start = mode.calendar.next_open(time)
        end = mode.calendar.finish(start, mode.duration)
        queue = self.of(mode.operator)
        for place in range(max(0, bisect_right(queue, start - NEAR, key=_START) - 1), len(queue)):
            if (other := queue[place]).start >= end:
                break
            if _overlap(start, end, other):
                start = mode.calendar.next_open(other.end)
                end = mode.calendar.finish(start, mode.duration)
        return start, end


def units_of(mode: Mode) -> list[str]:
    return [unit for unit in mode[:2] if unit and unit != NO_MACHINE]


def _overlap(start: float, end: float, other: Booking) -> bool:
    return start < other.end - NEAR and end > other.start + NEAR
