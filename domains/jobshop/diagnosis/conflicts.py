"""A small set of hard due dates and fixed starts that no plan can keep together."""

import math
import time
from collections.abc import Collection
from typing import NamedTuple

from msgspec.structs import replace

from simsched.core.exact import Request
from simsched.core.schedule import Schedule

from ..parts import shown_name
from ..problem import Shop
from ..solving import exact
from ..solving.bounds import hopeless
from ..terms import terms

_LONGEST_PROOF = 0.5  # the share of the time left that one proof may take


class Limit(NamedTuple):
    operation: int
    is_due_date: bool  # or else a fixed start


def conflict(shop: Shop, seconds: float) -> list[str]:
    """Drops limits, half of them at a time and then fewer, for as long as the rest is proved infeasible.

    If time allows, none of the limits that are left can be dropped. Work that has begun is a fact, and no limit.
    """
    deadline, graph = time.monotonic() + seconds, shop.graph
    limits = [Limit(n, True) for n in graph.deadlines]
    limits += (
        Limit(n, False) for n, at in graph.kept_starts.items() if at >= shop.now and not shop.operations[n].begun
    )
    every = frozenset(limits)

    def is_infeasible(kept: list[Limit]) -> bool:
        left = deadline - time.monotonic()
        return left > 0 and _proved_infeasible(_without(shop, every - set(kept)), _LONGEST_PROOF * left)

    for n in hopeless(graph):
        if Limit(n, True) in every and hopeless(_without(shop, every - {Limit(n, True)}).graph):
            return [f"{_in_words(shop, Limit(n, True))}, which it would miss even with the shop to itself"]
    if not is_infeasible(limits):
        return []
    size = len(limits)
    while size > 1:
        size, first = math.ceil(min(size, len(limits)) / 2), 0
        while first < len(limits):
            if (rest := limits[:first] + limits[first + size :]) and is_infeasible(rest):
                limits = rest
            else:
                first += size
    return [_in_words(shop, limit) for limit in limits]


def _without(shop: Shop, dropped: Collection[Limit]) -> Shop:
    """Returns the shop without some limits, and with an objective that costs nothing, so that any plan is optimal."""
    jobs = []
    for job, first in zip(shop.jobs, shop.graph.first_operation):
        operations = tuple(
            replace(operation, status="") if Limit(n, False) in dropped else operation
            for n, operation in enumerate(job.operations, first)
        )
        due = None if Limit(first + len(operations) - 1, True) in dropped else job.due
        jobs.append(replace(job, operations=operations, due=due, weight=0.0))
    return replace(shop, jobs=tuple(jobs), objective="weighted_tardiness")


class _Deaf:
    """Only the way in which the solver ends is of interest here."""

    def found(self, schedule: Schedule) -> None: ...

    def proved(self, bound: float) -> None: ...


def _proved_infeasible(shop: Shop, seconds: float) -> bool:
    return bool(hopeless(shop.graph)) or exact.solve(Request(shop, None, seconds, 0.0, 1, 0), _Deaf()) == "infeasible"


def _in_words(shop: Shop, limit: Limit) -> str:
    say, (job, step), operation = terms(shop), shop.steps[limit.operation], shop.operations[limit.operation]
    if limit.is_due_date:
        return f"job {job.name} is due by {say.deadline(job.due or 0.0)}"
    where = f" on {operation.machine}" if operation.machine else ""
    return f"{shown_name(job, step)} is fixed to start at {say.time(operation.start or 0.0)}{where}"
