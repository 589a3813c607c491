"""Picking without asking, under a rule whose order does not change while requests wait."""

from bisect import bisect_left
from collections.abc import Sequence
from heapq import heappop, heappush
from numbers import Real
from operator import attrgetter
from typing import Any

from simsched.core import registry
from simsched.core.decision import Policy

from .features import Claim

WAITED, PRIORITY = "waited", "priority"
_READY = "ready"  # the rules read a feature of this name too
_place = attrgetter("place")


class Order:
    """SimPy's own: the head of the queue. Where an order cannot tell, it gives up, and the policy is asked."""

    feature = WAITED

    def add(self, claim: Claim) -> bool:
        return WAITED not in claim.given and _READY not in claim.given

    def first(self, waiting: Sequence[Claim]) -> int | None:
        return 0

    def holds_with(self, described: Sequence[str]) -> bool:
        """Whether the names that a user's `features` returns leave the order as it is."""
        return self.feature not in described and _READY not in described


class _Heap(Order):
    def __init__(self, feature: str, greatest: bool) -> None:
        self.feature, self._sign = feature, -1 if greatest else 1
        self._heap: list[tuple[float, Any, Claim]] = []

    def add(self, claim: Claim) -> bool:
        value = -claim.time if self.feature == WAITED else claim.given.get(self.feature)
        if not isinstance(value, Real) or value != value or not super().add(claim):
            return False
        heappush(self._heap, (self._sign * float(value), claim.place, claim))
        return True

    def first(self, waiting: Sequence[Claim]) -> int | None:
        heap = self._heap
        while heap and heap[0][2].gone:
            heappop(heap)
        if not heap:
            return None
        _, place, claim = heap[0]
        if len(waiting) == 1:
            del heap[1:]  # those that reneged
        index = bisect_left(waiting, place, key=_place)
        return index if index < len(waiting) and waiting[index] is claim else None  # the model has edited the queue


def order_of(policy: Policy, by_priority: bool) -> Order | None:
    """`by_priority` says whether SimPy's order is by priority rather than by arrival."""
    rules = registry.policies()
    if policy is rules.get(PRIORITY):
        return Order() if by_priority else _Heap(PRIORITY, False)
    if policy is rules["fifo"] and not by_priority:
        return Order()
    sorts_by = getattr(policy, "sorts_by", None)
    return _Heap(*sorts_by) if sorts_by else None
