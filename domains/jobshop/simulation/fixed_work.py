"""Work that keeps its start, and the room that must be left for the operations that it waits for."""

import math
from collections.abc import Iterator, Mapping
from random import Random

from ..bookings import NEAR, Booking, Bookings
from ..parts import Mode
from ..problem import Shop

# Both searches here are heuristics with a limited effort, since they run inside an episode.
_PLACINGS, _MOST_STEPS_BACK = 30, 2_000  # tries at machines for the fixed work, and the backtracking in each
_TRIES_AT_FIRST, _TRIES_LATER = 60, 6  # orders tried for the work that it waits for: once, and for each candidate


class FixedWork:
    """A policy may take only an action that leaves some way to meet every kept start.

    One such way is always on hand, as *tentative* bookings of the operations that the fixed work waits for.
    """

    def __init__(self, shop: Shop) -> None:
        self._shop, self._rng, self._kept = shop, Random(0), shop.graph.kept_starts
        self._limits = self._latest_ends()
        self._latest = {n: end for n, end in self._limits.items() if n not in self._kept}
        self._modes = {n: shop.graph.named_modes(n) for n in self._limits}
        self._firm = Bookings(shop)
        self.tentative: dict[int, Booking] = {}

    def place_fixed_work(self) -> tuple[Bookings, list[Booking]]:
        """Books each operation with a status, and gives it a machine and an operator where the planner named none."""
        placed = [self._at_its_start(n, self._modes[n][0]) for n in self._kept]  # if all clash, the checker says so
        for attempt in range(_PLACINGS if any(len(self._modes[n]) > 1 for n in self._kept) else 1):
            placed = self._placing(attempt > 0) or placed
            self._firm = Bookings(self._shop)
            for booking in placed:
                self._firm.add(booking)
            ends = {booking.operation: booking.end for booking in placed}
            if (tentative := self._book_tentatively(self._firm, ends, 0.0, _TRIES_AT_FIRST)) is not None:
                self.tentative = tentative
                break
        return self._firm, placed

    def refresh(self, ends: Mapping[int, float], now: float) -> None:
        """Books afresh if a policy has let a tentative start pass. If no way is left, the checker says what is late."""
        if any(booking.begins(self._shop) < now - NEAR for booking in self.tentative.values()):
            self.tentative = self._book_tentatively(self._firm, ends, now, _TRIES_AT_FIRST) or {}

    def due(self) -> Iterator[tuple[str, float]]:
        """Yields the machine of each tentative booking, and when it must begin on it."""
        return ((booking.mode.machine, booking.begins(self._shop)) for booking in self.tentative.values())

    def around(self, booking: Booking, ends: Mapping[int, float], now: float) -> dict[int, Booking] | None:
        """Returns the tentative bookings that would hold if this booking were made, or None if it leaves no way."""
        if not self.tentative:
            return {}
        others = {n: other for n, other in self.tentative.items() if n != booking.operation}
        taken = self._firm.copy()
        for other in others.values():
            taken.add(other)
        if taken.holds(booking) and booking.end <= self.tentative.get(booking.operation, booking).end + NEAR:
            return others
        taken = self._firm.copy()
        taken.add(booking)
        return self._book_tentatively(taken, {**ends, booking.operation: booking.end}, now, _TRIES_LATER)

    def _latest_ends(self) -> dict[int, float]:
        """Returns when the operations with a status must end, and those that they wait for."""
        graph, latest = self._shop.graph, dict.fromkeys(self._kept, math.inf)
        for n in reversed(graph.order) if latest else ():
            if n in latest:
                start = self._kept.get(n, latest[n] - min(self._shop.operations[n].machines.values()))
                for other, gap in graph.waits[n]:
                    latest[other] = min(latest.get(other, math.inf), start - gap)
        return latest

    def _placing(self, shuffled: bool) -> list[Booking] | None:
        """Returns a booking for each operation with a status, found by backtracking so that none clash."""
        options = [self._options(n) for n in self._kept]
        options.sort(key=lambda own: (len(own) > 1, own[0].start))
        for own in options if shuffled else ():
            self._rng.shuffle(own)
        taken, placed, tried = Bookings(self._shop), list[Booking](), [0]
        for _ in range(sum(map(len, options)) + _MOST_STEPS_BACK):
            if len(placed) == len(options):
                return placed
            if tried[-1] < len(own := options[len(placed)]):
                booking = own[tried[-1]]
                tried[-1] += 1
                if len(own) == 1 or taken.holds(booking):
                    taken.add(booking)
                    placed.append(booking)
                    tried.append(0)
            elif placed:
                taken.cancel(placed.pop())
                tried.pop()
        return None

    def _options(self, n: int) -> list[Booking]:
        options = [self._at_its_start(n, mode) for mode in self._modes[n]]
        return [booking for booking in options if booking.end <= self._limits[n] + NEAR] or options

    def _at_its_start(self, n: int, mode: Mode) -> Booking:
        start = self._kept[n]
        return Booking(start, mode.calendar.finish(start, mode.duration), n, mode, ready=min(start, 0.0))

    def _book_tentatively(
        self, firm: Bookings, ends: Mapping[int, float], now: float, tries: int
    ) -> dict[int, Booking] | None:
        """Books the most pressing first, each as early as it can be. Later tries take other orders and machines."""
        if any(ends.get(n, -math.inf) > latest + NEAR for n, latest in self._latest.items() if n in self.tentative):
            return None
        left = [n for n in self._latest if n not in ends]
        for attempt in range(tries):
            span = max((self._latest[n] - now for n in left), default=0.0) * bool(attempt)
            rank = {n: self._latest[n] + span * self._rng.random() for n in left}
            done = self._book_in_turn(firm.copy(), rank, ends, now, any_mode=attempt % 2 == 1)
            if len(done) == len(left):
                return done
            if not done:
                break  # the first fits nowhere, though nothing tentative stood in its way
        return None

    def _book_in_turn(
        self, taken: Bookings, rank: dict[int, float], ends: Mapping[int, float], now: float, any_mode: bool
    ) -> dict[int, Booking]:
        """Books operations by their rank, until one would end too late."""
        graph, done = self._shop.graph, dict[int, Booking]()
        while rank:
            n = min((n for n in rank if all(m not in rank for m, _ in graph.waits[n])), key=rank.__getitem__)
            waits = (gap + (done[m].end if m in done else ends[m]) for m, gap in graph.waits[n])
            ready = max(now, graph.earliest_start(n), *waits)
            options = [taken.earliest(n, mode, ready) for mode in self._modes[n]]
            if not (options := [booking for booking in options if booking.end <= self._latest[n] + NEAR]):
                break
            done[n] = self._rng.choice(options) if any_mode else min(options, key=lambda booking: booking.end)
            taken.add(done[n])
            del rank[n]
        return done
