"""Who is taken when: the time of single machines and operators that is spoken for, and the gaps between."""

from bisect import insort
from typing import NamedTuple

from simsched.core.schedule import TOLERANCE

from ..parts import NO_MACHINE, Mode, family_of
from ..problem import Shop

NEAR = TOLERANCE / 4


class Booking(NamedTuple):
    start: float
    end: float
    operation: int
    mode: Mode
    setup: float = 0.0
    ready: float = 0.0  # its setup cannot begin before this
    taken: bool = False  # its machine has begun on it, so nothing can go first

    def begins(self, shop: Shop) -> float:
        """When its setup must begin."""
        return shop.calendar(self.mode.machine).latest_start(self.start, self.setup) if self.setup else self.start


class Bookings:
    def __init__(self, shop: Shop) -> None:
        self.shop = shop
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
            insort(held, booking, key=lambda one: one[:2])
            self._of[unit] = tuple(held)

    def cancel(self, booking: Booking) -> None:
        for unit in units_of(booking.mode):
            self._of[unit] = tuple(one for one in self.of(unit) if one.operation != booking.operation)

    def finish(self, booking: Booking) -> None:
        self.cancel(booking)
        self._family[booking.mode.machine] = family_of(*self.shop.steps[booking.operation])

    def earliest(self, operation: int, mode: Mode, ready: float) -> Booking:
        """The first gap that holds the operation and its setup, and leaves the next one there time for its own."""
        shop, step = self.shop, self.shop.steps[operation]
        calendar, free, family = shop.calendar(mode.machine), ready, self._family.get(mode.machine)
        for later in (*self.of(mode.machine), None):
            if later is None or later.start > free - NEAR:
                setup = shop.setup_before(mode.machine, family, *step)
                start, end = self._with_operator(mode, calendar.finish(free, setup))
                booking = Booking(start, end, operation, mode, setup, ready)
                if later is None or self._precedes(booking, later):
                    return booking
            free, family = max(free, later.end), family_of(*shop.steps[later.operation])
        raise AssertionError

    def holds(self, booking: Booking) -> bool:
        """Whether there is room for it just as it is."""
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
        shop, machine = self.shop, booking.mode.machine
        setup = shop.setup_before(machine, family_of(*shop.steps[booking.operation]), *shop.steps[later.operation])
        ready = shop.calendar(machine).finish(max(booking.end, later.ready), setup)
        return ready <= later.start + NEAR and booking.start < later.end - NEAR and not later.taken

    def _with_operator(self, mode: Mode, time: float) -> tuple[float, float]:
        start = mode.calendar.next_open(time)
        end = mode.calendar.finish(start, mode.duration)
        for other in self.of(mode.operator):
            if other.start >= end:
                break
            if _overlap(start, end, other):
                start = mode.calendar.next_open(other.end)
                end = mode.calendar.finish(start, mode.duration)
        return start, end


def units_of(mode: Mode) -> list[str]:
    return [unit for unit in mode[:2] if unit and unit != NO_MACHINE]


def _overlap(start: float, end: float, other: Booking) -> bool:
    return start < other.end - NEAR and end > other.start + NEAR
