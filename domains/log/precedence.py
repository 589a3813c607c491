"""What each operation of a case waits for: all that had happened to the case before it was ready, and the same lag."""

from bisect import bisect_left
from itertools import pairwise
from typing import NamedTuple

from simsched.logs.problem import Case, Log

START, END = 0, 1


class Milestone(NamedTuple):
    time: int  # as recorded
    step: int
    kind: int


class Need(NamedTuple):
    count: int  # type: ignore[assignment]  # of the case's first milestones
    lag: int  # after the last of them; with none, the time itself


def precedence(log: Log, case: Case) -> tuple[list[Milestone], list[Need]]:
    """An end is always a milestone. A start is one where the next operation does not wait for the end."""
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
