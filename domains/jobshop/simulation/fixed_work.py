"""Work that keeps its place, and the room that must be left for the operations that it waits for."""

import math
from collections.abc import Iterator, Mapping
from random import Random

from ..parts import Mode
from ..precedence import in_order
from ..problem import Shop
from .bookings import NEAR, Booking, Bookings

_SEATINGS, _MOST_STEPS_BACK = 30, 2_000
_TRIES_AT_FIRST, _TRIES_LATER = 60, 6


def waits_of(shop: Shop, operation: int) -> list[tuple[int, float]]:
    """The operations that must end first, each with the lag after it."""
    job, step = shop.steps[operation]
    own = [(operation - 1, job.operations[step - 1].lag)] if step else []
    return own + [(other, 0.0) for other in shop.predecessors.get(operation, ())]


class FixedWork:
    """A policy may take only what leaves some way to meet every fixed start. One such way is kept pencilled in."""

    def __init__(self, shop: Shop) -> None:
        self._shop, self._rng = shop, Random(0)
        self._kept = {
            n: job.operations[step] for n, (job, step) in enumerate(shop.steps) if job.operations[step].status
        }
        self._limits = self._latest_ends()
        self._latest = {n: end for n, end in self._limits.items() if n not in self._kept}
        self._modes = {
            n: shop.modes(shop.steps[n][0].operations[shop.steps[n][1]]) for n in (*self._latest, *self._kept)
        }
        self._firm = Bookings(shop)
        self.pencilled: dict[int, Booking] = {}

    def seat(self) -> tuple[Bookings, list[Booking]]:
        """Gives a machine and an operator to each operation with a status, where the planner named none."""
        seats = [self._seated(n, self._modes[n][0]) for n in self._kept]  # if all clash, the checker will say so
        for attempt in range(_SEATINGS if any(len(self._modes[n]) > 1 for n in self._kept) else 1):
            seats = self._seating(attempt > 0) or seats
            self._firm = Bookings(self._shop)
            for booking in seats:
                self._firm.add(booking)
            ends = {booking.operation: booking.end for booking in seats}
            if (pencilled := self._pencil(self._firm, ends, 0.0, _TRIES_AT_FIRST)) is not None:
                self.pencilled = pencilled
                break
        return self._firm, seats

    def refresh(self, ends: Mapping[int, float], now: float) -> None:
        """After a policy has let a pencilled time pass. If no way is left, the checker will name what is late."""
        if any(self._begins(booking) < now - NEAR for booking in self.pencilled.values()):
            self.pencilled = self._pencil(self._firm, ends, now, _TRIES_AT_FIRST) or {}

    def due(self) -> Iterator[tuple[str, float]]:
        """When each machine must begin on what is pencilled in."""
        return ((booking.mode.machine, self._begins(booking)) for booking in self.pencilled.values())

    def around(self, booking: Booking, ends: Mapping[int, float], now: float) -> dict[int, Booking] | None:
        """What would be pencilled in if this were taken; None if it leaves no way."""
        if not self.pencilled:
            return {}
        others = {n: other for n, other in self.pencilled.items() if n != booking.operation}
        taken = self._firm.copy()
        for other in others.values():
            taken.add(other)
        if taken.holds(booking) and booking.end <= self.pencilled.get(booking.operation, booking).end + NEAR:
            return others
        taken = self._firm.copy()
        taken.add(booking)
        return self._pencil(taken, {**ends, booking.operation: booking.end}, now, _TRIES_LATER)

    def _begins(self, booking: Booking) -> float:
        return booking.begins(self._shop)

    def _latest_ends(self) -> dict[int, float]:
        """For the operations with a status, and those that they wait for."""
        if not self._kept:
            return {}
        shop, latest = self._shop, dict.fromkeys(self._kept, math.inf)
        for n in reversed(in_order(shop.steps, shop.predecessors)):
            operation = shop.steps[n][0].operations[shop.steps[n][1]]
            if n in latest:
                start = (operation.start or 0.0) if operation.status else latest[n] - min(operation.machines.values())
                for other, lag in waits_of(shop, n):
                    latest[other] = min(latest.get(other, math.inf), start - lag)
        return latest

    def _seating(self, shuffled: bool) -> list[Booking] | None:
        """One without a clash, by backtracking."""
        options = [[self._seated(n, mode) for mode in self._modes[n]] for n in self._kept]
        options = [[one for one in own if one.end <= self._limits[one.operation] + NEAR] or own for own in options]
        options.sort(key=lambda own: (len(own) > 1, own[0].start))
        for own in options if shuffled else ():
            self._rng.shuffle(own)
        taken, seats, tried = Bookings(self._shop), list[Booking](), [0]
        for _ in range(sum(map(len, options)) + _MOST_STEPS_BACK):
            if len(seats) == len(options):
                return seats
            if tried[-1] < len(own := options[len(seats)]):
                booking = own[tried[-1]]
                tried[-1] += 1
                if len(own) == 1 or taken.holds(booking):
                    taken.add(booking)
                    seats.append(booking)
                    tried.append(0)
            elif seats:
                taken.cancel(seats.pop())
                tried.pop()
        return None

    def _seated(self, operation: int, mode: Mode) -> Booking:
        start = self._kept[operation].start or 0.0
        return Booking(start, mode.calendar.finish(start, mode.duration), operation, mode, ready=min(start, 0.0))

    def _pencil(self, firm: Bookings, ends: Mapping[int, float], now: float, tries: int) -> dict[int, Booking] | None:
        """The most pressing first, each as early as it can be; then in other orders, and on other machines."""
        if any(ends.get(n, -math.inf) > latest + NEAR for n, latest in self._latest.items() if n in self.pencilled):
            return None
        left = [n for n in self._latest if n not in ends]
        for attempt in range(tries):
            taken, done = firm.copy(), dict[int, Booking]()
            span = max((self._latest[n] - now for n in left), default=0.0) * bool(attempt)
            rank = {n: self._latest[n] + span * self._rng.random() for n in left}
            while rank:
                n = min(
                    (n for n in rank if all(m not in rank for m, _ in waits_of(self._shop, n))), key=rank.__getitem__
                )
                waits = (lag + (done[m].end if m in done else ends[m]) for m, lag in waits_of(self._shop, n))
                ready = max(now, self._shop.steps[n][0].release, *waits)
                options = [taken.earliest(n, mode, ready) for mode in self._modes[n]]
                if not (options := [booking for booking in options if booking.end <= self._latest[n] + NEAR]):
                    break
                done[n] = self._rng.choice(options) if attempt % 2 else min(options, key=lambda booking: booking.end)
                taken.add(done[n])
                del rank[n]
            else:
                return done
            if not done:
                break  # it fits nowhere, though nothing else stood in its way
        return None
