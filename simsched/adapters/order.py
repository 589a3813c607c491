"""Picking without asking the policy, under a rule whose order does not change while requests wait."""

from bisect import bisect_left
from collections.abc import Sequence
from heapq import heappop, heappush
from numbers import Real
from operator import attrgetter
from typing import Any

from simsched.core import registry
from simsched.core.decision import Policy, sort_key_of

from .features import Claim

WAITED, PRIORITY = "waited", "priority"
_READY = "ready"  # the built-in rules also read a feature of this name, so it would change their order
_PLAIN_NUMBERS = (int, float)  # checked first, because asking whether something is a Real is slow
_place = attrgetter("place")
priority_key = attrgetter("key")  # SimPy's key of a request with a priority


class Order:
    """SimPy's own order, which serves the head of the queue.

    Wherever an order cannot tell what the policy would pick, it says so, and the queue asks the policy from then on.
    """

    feature = WAITED

    def key(self, claim: Claim) -> float | None:
        """Returns the number by which the least claim is served first, or None if the order cannot tell."""
        return 0.0 if WAITED not in claim.given and _READY not in claim.given else None

    def add(self, claim: Claim) -> bool:
        """Takes note of a new claim. Returns whether the order still holds."""
        return WAITED not in claim.given and _READY not in claim.given

    def first(self, waiting: Sequence[Claim]) -> int | None:
        """Returns the position of the claim to serve, or None if the order cannot tell."""
        return 0

    def holds_with(self, described: Sequence[str]) -> bool:
        """Whether the names that a user's `features` function returns leave the order as it is."""
        return self.feature not in described and _READY not in described


class Sorted(Order):
    """The order of a rule that takes the least, or the greatest, of one feature. Ties go by SimPy's order."""

    def __init__(self, feature: str, greatest: bool) -> None:
        self.feature, self.sign = feature, -1 if greatest else 1
        self._heap: list[tuple[float, Any, Claim]] = []

    def key(self, claim: Claim) -> float | None:
        given = claim.given
        value = -claim.time if self.feature == WAITED else given.get(self.feature)
        if (type(value) not in _PLAIN_NUMBERS and not isinstance(value, Real)) or WAITED in given or _READY in given:
            return None
        return self.sign * float(value) if value == value else None  # type: ignore[arg-type]

    def add(self, claim: Claim) -> bool:
        if (key := self.key(claim)) is not None:
            heappush(self._heap, (key, claim.place, claim))
        return key is not None

    def first(self, waiting: Sequence[Claim]) -> int | None:
        heap = self._heap
        while heap and heap[0][2].gone:
            heappop(heap)
        if not heap:
            return None
        if len(waiting) == 1:
            del heap[1:]  # all the others have reneged
        return position_of(heap[0][2], waiting)


def is_number(value: object) -> bool:
    return (type(value) in _PLAIN_NUMBERS or isinstance(value, Real)) and value == value


def position_of(claim: Claim, waiting: Sequence[Claim]) -> int | None:
    """Finds a claim by bisection. Returns None if the model has edited the queue, so that it is not in its place."""
    if waiting and waiting[0] is claim:
        return 0
    index = bisect_left(waiting, claim.place, key=_place)
    return index if index < len(waiting) and waiting[index] is claim else None


def order_of(policy: Policy, by_priority: bool) -> Order | None:
    """Returns the order that a policy keeps, if any. `by_priority` says whether SimPy's order is by priority."""
    rules = registry.policies()
    if policy is rules.get(PRIORITY):
        return Order() if by_priority else Sorted(PRIORITY, False)
    if policy is rules["fifo"] and not by_priority:
        return Order()
    sort_key = sort_key_of(policy)
    return Sorted(*sort_key) if sort_key else None
