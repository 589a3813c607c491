"""Mending the plan in force, so that it fits the shop as it now is."""

import math
from collections.abc import Mapping

from msgspec.structs import replace

from simsched.core.capabilities.planning import Repair
from simsched.core.costs import Costs, MoveCost
from simsched.core.errors import listing, warn
from simsched.core.exact import Request
from simsched.core.moves import moved_tasks, positions_in
from simsched.core.schedule import TOLERANCE, Schedule

from ..bookings import Booking, Bookings
from ..checker import check
from ..entries import with_units
from ..parts import NO_MACHINE, Mode, shown_name, task_name
from ..problem import Shop
from ..solving import search
from ..solving.bounds import hopeless
from ..solving.sequences import ordered
from .mending import Mending, Place

_SECONDS_TO_REORDER = 1.5  # for the search that runs where delays alone break a hard limit


def repair(shop: Shop, plan: Schedule, now: float | None) -> Repair:
    """Keeps the past and the fixed work, delays what must be delayed, and fits new work in where it costs least.

    Operations change their order only where a delay would break a hard due date or miss a fixed start.
    """
    plan = with_units(shop, tuple(entry for entry in plan if entry.task in shop.tasks))
    places = _places(shop, plan)
    firm = _fixed_work(shop, places)
    if now is not None:
        firm |= _past(shop, places, firm, now)
        shop = _held(shop, places, firm, now)
    if check(shop, plan).valid:
        return Repair(shop, plan)
    mending = Mending(shop, places, firm)
    schedule = mending.schedule(mending.best())
    if check(shop, schedule).violations and not hopeless(shop.graph):
        schedule = _reordered(shop, plan, schedule)
    return Repair(shop, schedule)


def with_missing_work(shop: Shop, plan: Schedule) -> Schedule:
    """Returns the plan with the work that it lacks in the first gaps that hold it, so that it delays nothing."""
    places = _places(shop, plan)
    mending = Mending(shop, places, _fixed_work(shop, places))
    return mending.schedule(mending.in_gaps())


def _places(shop: Shop, plan: Schedule) -> dict[int, Place]:
    entries, places = {entry.task: entry for entry in reversed(plan)}, {}
    for n, task in enumerate(shop.tasks):
        if entry := entries.get(task):
            wanted = entry.agent, entry.resource if shop.operators else ""
            mode = next((mode for mode in shop.graph.named_modes(n) if mode[:2] == wanted), None)
            places[n] = Place(entry.start, entry.end, mode)
    return places


def _booking(n: int, mode: Mode, start: float) -> Booking:
    return Booking(start, mode.calendar.finish(start, mode.duration), n, mode, ready=min(start, 0.0))


def _fixed_work(shop: Shop, places: Mapping[int, Place]) -> dict[int, Booking]:
    """Books the operations with a status. One with a choice of modes takes the plan's if that is free, or another."""
    options = {}
    for n, start in shop.graph.kept_starts.items():
        planned = places[n].mode if n in places else None
        modes = sorted(shop.graph.named_modes(n), key=lambda mode: (mode != planned, mode.duration))
        options[n] = [_booking(n, mode, start) for mode in modes]
    bookings, firm = Bookings(shop), {}
    for n, own in sorted(options.items(), key=lambda item: (len(item[1]) > 1, item[1][0].start)):
        firm[n] = own[0] if len(own) == 1 else next(filter(bookings.holds, own), own[0])
        bookings.add(firm[n])
    return firm


def _past(shop: Shop, places: Mapping[int, Place], fixed: Mapping[int, Booking], now: float) -> dict[int, Booking]:
    """Books the work that the plan starts before `now`, as far as the shop says that it can have started then."""
    graph, bookings, booked, lost = shop.graph, Bookings(shop), dict(fixed), []
    for booking in fixed.values():
        bookings.add(booking)
    for n in ordered(graph, [places[n][:2] if n in places else (math.inf,) for n in range(len(shop.operations))]):
        if n in fixed or n not in places or places[n].start >= now - TOLERANCE:
            continue
        start, _, mode = places[n]
        waits = (booked[before].end + gap if before in booked else math.inf for before, gap in graph.waits[n])
        ready = max(start, graph.earliest_start(n), *waits)
        if mode and _can_have_started(bookings, n, mode, start, ready):
            booked[n] = _booking(n, mode, start)
            bookings.add(booked[n])
        else:
            lost.append(shown_name(*shop.steps[n]))
    if lost:
        warn(
            f"the plan starts {listing(lost, 5)} before now, but that cannot have happened as planned, so this work is "
            "planned again. If it has begun, give it the status started and its actual start."
        )
    return booked


def _can_have_started(bookings: Bookings, n: int, mode: Mode, start: float, ready: float) -> bool:
    if ready > start + TOLERANCE or start < 0 or not mode.calendar.is_open(start):
        return False
    return bookings.earliest(n, mode, ready, 0.0).start <= start + TOLERANCE


def _held(shop: Shop, places: Mapping[int, Place], firm: Mapping[int, Booking], now: float) -> Shop:
    """Returns the shop with the past fixed. Unlike work that is marked as started, fixed work keeps its setups."""
    operations = list(shop.operations)
    for n, booking in firm.items():
        if booking.start < now:
            machine, operator, *_ = booking.mode
            status = operations[n].status or "fixed"
            operations[n] = replace(
                operations[n], status=status, start=booking.start, machine=machine, operator=operator
            )
    firsts = shop.graph.first_operation
    jobs = tuple(replace(job, operations=tuple(operations[a:b])) for job, a, b in zip(shop.jobs, firsts, firsts[1:]))
    return replace(shop, jobs=jobs, now=max(shop.now, now), setups_begun=_setups_begun(shop, places, firm, now))


def _setups_begun(shop: Shop, places: Mapping[int, Place], firm: Mapping[int, Booking], now: float) -> dict[str, float]:
    """Returns when the plan begins the setups that are under way at `now`. Each machine has at most one."""
    bookings, begun, seen = Bookings(shop), {}, {NO_MACHINE}
    for booking in firm.values() if shop.has_setups else ():
        bookings.add(booking)
    for n, (start, _, mode) in sorted(places.items(), key=lambda item: item[1][:2]) if shop.has_setups else ():
        if mode and n not in firm and mode.machine not in seen:
            seen.add(mode.machine)
            booking = bookings.earliest(n, mode, start, 0.0)
            if start >= now - TOLERANCE and (time := booking.begins(shop)) + TOLERANCE >= 0 and time < now:
                begun[task_name(*shop.steps[n])] = max(0.0, time)
    return begun


class _FewestMoves:
    """Listens to a search, and keeps the schedule with the fewest faults, and then the fewest moves."""

    def __init__(self, shop: Shop, moves: MoveCost, schedule: Schedule) -> None:
        self._shop, self._moves, self.best = shop, moves, schedule

    def found(self, schedule: Schedule) -> None:
        self.best = min(self.best, schedule, key=self._standing)

    def proved(self, bound: float) -> None:
        """A search with costs proves nothing."""

    def _standing(self, schedule: Schedule) -> tuple[int, int, float]:
        verdict = check(self._shop, schedule)
        moves = len(moved_tasks(self._moves.positions, schedule))
        return len(verdict.violations), moves, verdict.objective


def _reordered(shop: Shop, plan: Schedule, start: Schedule) -> Schedule:
    moves = MoveCost(positions_in(plan), price=1.0)
    request = Request(shop, start, _SECONDS_TO_REORDER, 0.0, 1, 0, Costs(moves=moves, objective_weight=0.0))
    search.improve(request, listener := _FewestMoves(shop, moves, start))
    return listener.best
