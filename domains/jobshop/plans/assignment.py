"""Which machine and operator a plan means, where it gives a start but leaves them open."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from simsched.core.schedule import TOLERANCE, Entry

from ..parts import NO_MACHINE, Mode, family_of
from ..problem import Shop

_State = tuple[float, str | None]  # when a machine or operator is free, and its last family

_STEPS_BACK = 2_000  # to find machines and operators for one row, by moving those of the rows before it
_STEPS_BACK_IN_ALL = 100_000
_OWN = 10  # the weight of a fault that no other row's choice could mend


class Row(NamedTuple):
    place: int  # in the plan
    number: int  # of its operation
    entry: Entry
    modes: list[Mode]  # that the row may mean


class Assignment:
    """Gives each row a machine and an operator, in order of time, so that the plan is feasible if it can be."""

    def __init__(self, shop: Shop, rows: list[Row]) -> None:
        self._shop, self._rows = shop, rows
        self._last: dict[str, _State] = {}
        self._claims: dict[str, list[tuple[int, float]]] = {}  # by unit, the rows that have no other, and their starts
        for position, row in enumerate(rows):
            for units in ({mode.machine for mode in row.modes}, {mode.operator for mode in row.modes}):
                if len(units) == 1:
                    self._claims.setdefault(units.pop(), []).append((position, row.entry.start))
        self._latest_ends = self._ends_allowed({row.number: row.entry.start for row in rows})

    def _ends_allowed(self, starts: Mapping[int, float]) -> dict[int, float]:
        ends: dict[int, float] = {}
        for number, start in starts.items():
            for before, gap in self._shop.graph.waits[number]:
                ends[before] = min(ends.get(before, math.inf), start - gap)
        return ends

    def chosen(self) -> list[tuple[Mode, float]]:
        """Returns the mode and the setup of each row, found by backtracking.

        If no mode can be made to fit a row, it takes the least bad, and the rows before it are settled for good.
        """
        taken: list[tuple[Mode, float, dict[str, _State | None], Iterator[Mode]]] = []
        settled = furthest = 0
        budget, spare = _STEPS_BACK, _STEPS_BACK_IN_ALL
        untried: Iterator[Mode] | None = None
        while (position := len(taken)) < len(self._rows):
            if position > furthest:
                furthest, budget = position, _STEPS_BACK
            ranked = self._ranked(position) if untried is None else []
            untried = untried or iter([mode for faults, mode in ranked if not faults])
            if (mode := next(untried, None)) is None and ranked and (ranked[0][0] >= _OWN or min(budget, spare) <= 0):
                mode, settled = ranked[0][1], position + 1
            if mode is not None:
                taken.append((mode, *self._take(position, mode), untried))
                untried = None
            elif position > settled:
                *_, before, untried = taken.pop()
                self._restore(before)
                budget, spare = budget - 1, spare - 1
            else:
                budget, untried = 0, None
        return [(mode, setup) for mode, setup, *_ in taken]

    def _ranked(self, position: int) -> list[tuple[int, Mode]]:
        """Returns a row's modes with their faults. The fewest faults come first, then the least setup and idle time."""
        row = self._rows[position]
        if len(row.modes) == 1:
            return [(self._faults(position, row.modes[0]), row.modes[0])]
        ranked: dict[tuple, tuple[tuple, Mode]] = {}
        for mode in row.modes:
            faults, states = self._faults(position, mode), [self._state(unit, row) for unit in mode[:2]]
            # Like units that are free, alike in family and not spoken for are one choice.
            alike = tuple(
                unit if faults or unit in self._claims else (self._shop.group(unit), family if self._shop.setups else 0)
                for unit, (_, family) in zip(mode[:2], states)
            )
            order = faults, self._setup(row, mode), mode.duration, -states[0][0], -states[1][0]
            if alike not in ranked or order < ranked[alike][0]:
                ranked[alike] = order, mode
        return [(order[0], mode) for order, mode in sorted(ranked.values(), key=lambda pair: pair[0])]

    def _state(self, unit: str, row: Row) -> _State:
        return self._last.get(unit, (min(0.0, row.entry.start), None))

    def _setup(self, row: Row, mode: Mode) -> float:
        return self._shop.setup_before(mode.machine, self._state(mode.machine, row)[1], *self._shop.steps[row.number])

    def _end(self, row: Row, mode: Mode) -> float:
        return mode.calendar.finish(row.entry.start, mode.duration) if math.isnan(row.entry.end) else row.entry.end

    def _faults(self, position: int, mode: Mode) -> int:
        """Counts the constraints that a row would break in this mode."""
        row, shop = self._rows[position], self._shop
        (job, step), start, end = shop.steps[row.number], row.entry.start, self._end(row, mode)
        closed = not job.operations[step].begun and mode.calendar.next_open(start) > start + TOLERANCE
        wrong = not shop.is_random and abs(mode.calendar.finish(start, mode.duration) - end) > TOLERANCE
        faults = _OWN * (closed + wrong + (end > self._latest_ends.get(row.number, math.inf) + TOLERANCE))
        for unit, setup in ((mode.machine, self._setup(row, mode)), (mode.operator, 0.0)):
            if unit not in ("", NO_MACHINE):
                faults += shop.calendar(unit).finish(self._state(unit, row)[0], setup) > start + TOLERANCE
                claims = self._claims.get(unit, ())
                coming = bisect_left(claims, (position + 1,))
                faults += _OWN * (coming < len(claims) and claims[coming][1] < end - TOLERANCE)
        return faults

    def _take(self, position: int, mode: Mode) -> tuple[float, dict[str, _State | None]]:
        row = self._rows[position]
        setup, before = self._setup(row, mode), {unit: self._last.get(unit) for unit in mode[:2]}
        for unit in before:
            free = max(self._end(row, mode), self._state(unit, row)[0])
            self._last[unit] = free, family_of(*self._shop.steps[row.number])
        return setup, before

    def _restore(self, before: Mapping[str, _State | None]) -> None:
        for unit, state in before.items():
            if state is None:
                del self._last[unit]
            else:
                self._last[unit] = state
