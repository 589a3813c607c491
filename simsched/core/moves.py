"""Which tasks a new plan has moved, compared with the plan in force."""

from bisect import bisect_left
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from simsched.core.schedule import NO_AGENT, Schedule, grouped


class Position(NamedTuple):
    """Where a plan puts a task."""

    agent: str  # the machine or vehicle
    resource: str  # the operator, or empty
    rank: int  # its turn among the agent's tasks. Only the order of the ranks matters.


def positions_in(plan: Schedule, leave_out: Collection[str] = ()) -> dict[str, Position]:
    """Returns the position of each task of a plan. A task with several entries stands where the first one does."""
    positions: dict[str, Position] = {}
    for agent, entries in grouped(plan, "agent").items():
        for rank, entry in enumerate(entries):
            if entry.task not in leave_out:
                positions.setdefault(entry.task, Position(agent, entry.resource, rank))
    return positions


def moved_tasks(before: Mapping[str, Position], schedule: Schedule) -> list[str]:
    """Returns the tasks that a schedule has moved from their positions `before`.

    A task has moved if its agent or resource has changed, or if it is outside the longest run of its agent's tasks
    that keeps their old order. A mere delay is no move, and nor is a task that `before` lacks.
    """
    moved: list[str] = []
    stayed: dict[str, dict[str, None]] = {}
    # Tasks of no length can tie in time, and then their old order holds.
    known = (entry for entry in schedule if entry.task in before)
    for entry in sorted(known, key=lambda entry: (entry.start, entry.end, before[entry.task].rank)):
        if (entry.agent, entry.resource) != before[entry.task][:2]:
            moved.append(entry.task)
        elif entry.agent not in NO_AGENT:
            stayed.setdefault(entry.agent, {})[entry.task] = None
    for tasks in stayed.values():
        in_order = _longest_rising_run([before[task].rank for task in tasks])
        moved += (task for turn, task in enumerate(tasks) if turn not in in_order)
    return list(dict.fromkeys(moved))


def _longest_rising_run(ranks: Sequence[int]) -> set[int]:
    """Returns the indices of one longest increasing subsequence, found by patience sorting."""
    least_last_rank: list[int] = []  # by the length of a run, less one
    least_last_index: list[int] = []
    previous = []
    for index, rank in enumerate(ranks):
        length = bisect_left(least_last_rank, rank)
        least_last_rank[length : length + 1], least_last_index[length : length + 1] = [rank], [index]
        previous.append(least_last_index[length - 1] if length else -1)
    run, index = set(), least_last_index[-1] if ranks else -1
    while index >= 0:
        run.add(index)
        index = previous[index]
    return run
