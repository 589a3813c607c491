"""A resource's capacity by the clock."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import count, pairwise

from simsched.core.errors import SimschedError, quoted

from .order import is_number

ShiftsLike = Sequence[tuple[float, float]] | Mapping[float, float]
_EXAMPLE = "shifts=[(0, 1), (480, 3)], period=1440"


def checked_capacity(capacity: float) -> float:
    if not is_number(capacity) or capacity < 0 or (capacity < math.inf and capacity % 1):
        raise SimschedError(f"the capacity is {quoted(capacity)}. Give a whole number, 0 or more.")
    return capacity


class Shifts:
    """Goes through the changes of capacity in order of time.

    Attributes:
        next_time: When the next change is due; infinity if there is none.
    """

    def __init__(self, shifts: ShiftsLike, period: float | None, now: float) -> None:
        self._shifts, self._period = _checked(shifts, period), period
        self._greatest = max(capacity for _, capacity in self._shifts)
        self._changes = self._all_changes(now)
        self.next_time, self._next_capacity = next(self._changes)

    def _all_changes(self, now: float) -> Iterator[tuple[float, float]]:
        if self._period is None:
            yield from self._shifts
            yield math.inf, 0
            return
        # It begins a period early, because the last shift of one period lasts until the first of the next.
        for cycle in count(math.floor(now / self._period) - 1):
            for time, capacity in self._shifts:
                yield cycle * self._period + time, capacity

    def advance(self) -> tuple[float, float]:
        """Returns the time and the capacity of the next change, and moves past it."""
        change = self.next_time, self._next_capacity
        self.next_time, self._next_capacity = next(self._changes)
        return change

    def will_exceed(self, in_use: int) -> bool:
        """Whether any shift to come has more places than that."""
        if self._period is not None:
            return self._greatest > in_use
        return any(capacity > in_use for time, capacity in reversed(self._shifts) if time >= self.next_time)


def _checked(shifts: ShiftsLike, period: float | None) -> list[tuple[float, float]]:
    try:
        pairs = [(time, capacity) for time, capacity in (shifts.items() if isinstance(shifts, Mapping) else shifts)]
    except (TypeError, ValueError):
        pairs = []
    if not pairs or not all(is_number(time) and math.isfinite(time) for time, _ in pairs):
        raise SimschedError(f"the shifts are {quoted(shifts)}. Give each one's start and capacity, as in {_EXAMPLE}.")
    if any(later <= earlier for (earlier, _), (later, _) in pairwise(pairs)):
        raise SimschedError(
            f"the shifts {quoted(shifts)} are not in order of time. Give each a later start than the last."
        )
    if period is not None and not (is_number(period) and pairs[0][0] >= 0 and pairs[-1][0] < period < math.inf):
        raise SimschedError(
            f"the period is {quoted(period)}. Every shift must start at 0 or later and before the period ends, "
            f"as in {_EXAMPLE}."
        )
    return [(time, checked_capacity(capacity)) for time, capacity in pairs]
