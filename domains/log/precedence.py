"""What each operation of a case waits for.

A log states no precedence. So an operation waits for everything that had happened to its case before it was ready in
the log, and then for the same lag as in the log.
"""

from bisect import bisect_left
from itertools import pairwise
from typing import NamedTuple

from simsched.logs.problem import Case, Log

START, END = 0, 1


class Milestone(NamedTuple):
    """The start or the end of one operation."""

    time: int  # as recorded
    step: int
    kind: int


class Need(NamedTuple):
    """An operation is ready `lag` after the last of its case's first `count` milestones, or at `lag` if none."""

    count: int  # type: ignore[assignment]
    lag: int


def precedence(log: Log, case: Case) -> tuple[list[Milestone], list[Need]]:
    """The case's milestones in recorded order, and the need of each operation.

    Every end is a milestone. A start is one too if the next operation may begin before the end.
    """
    operations = case.operations
    milestones = [Milestone(operation.end, step, END) for step, operation in enumerate(operations)]
    for step, (operation, following) in enumerate(pairwise(operations)):
        if log.queue_from == "start" or following.ready is None:
            milestones.append(Milestone(operation.start, step, START))
    milestones.sort()
    needs = []
    for step, operation in enumerate(operations):
        ready = operation.start if operation.ready is None else operation.ready
        count = bisect_left(milestones, (ready, step, START))
        needs.append(Need(count, ready - (milestones[count - 1].time if count else 0)))
    return milestones, needs
