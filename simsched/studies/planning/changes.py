"""How a new plan differs from the plan in force: what has moved, which dates have changed, and where new work went."""

from collections.abc import Collection, Mapping
from itertools import pairwise
from typing import NamedTuple

from simsched.core.moves import moved_tasks, positions_in
from simsched.core.schedule import NO_AGENT, TOLERANCE, Entry, Schedule, grouped


class Change(NamedTuple):
    """A task that has moved to another machine, operator or vehicle, or out of its old order.

    Attributes:
        before: Its entry in the plan in force.
        after: Its entry in the new plan.
        follows: The task that now comes directly before it on its machine or vehicle, or an empty string.
        forced: Whether repair had to move it, rather than the search choosing to.
    """

    before: Entry
    after: Entry
    follows: str
    forced: bool


class NewDate(NamedTuple):
    """A job that ends at another time than in the plan in force.

    Attributes:
        job: The job's name.
        before: When it was to end.
        end: When it now ends.
        due: When it is due, or None.
    """

    job: str
    before: float
    end: float
    due: float | None


class NewJob(NamedTuple):
    """A job that the plan in force did not have.

    Attributes:
        job: The job's name.
        end: When it can be delivered.
        due: When it is due, or None.
        delays: The jobs that now end later, and wait for it directly or through other work that it holds up.
    """

    job: str
    end: float
    due: float | None
    delays: tuple[str, ...]


def changes_between(before: Schedule, after: Schedule, forced: Collection[str]) -> list[Change]:
    """Returns every move, in the order of the new plan."""
    old, moved = {entry.task: entry for entry in before}, set(moved_tasks(positions_in(before), after))
    changes = []
    for agent, entries in grouped(after, "agent").items():
        for previous, entry in zip([None, *entries], entries):
            if entry.task in moved:
                follows = previous.task if previous and agent not in NO_AGENT else ""
                changes.append(Change(old[entry.task], entry, follows, entry.task in forced))
    return sorted(changes, key=lambda change: change.after.start)


def new_dates(before: Schedule, after: Schedule) -> list[NewDate]:
    """Returns the jobs whose end has changed, the most delayed first."""
    old = _last_entries(before)
    dates = (NewDate(job, old[job].end, e.end, e.deadline) for job, e in _last_entries(after).items() if job in old)
    changed = (date for date in dates if abs(date.end - date.before) > TOLERANCE)
    return sorted(changed, key=lambda date: date.before - date.end)


def new_jobs(before: Schedule, after: Schedule) -> list[NewJob]:
    """Returns the jobs that only the new plan has, the soonest first."""
    old_ends, last = _last_entries(before), _last_entries(after)
    delays: dict[str, list[str]] = {job: [] for job in last if job not in old_ends}
    holders = _new_jobs_behind(before, after, delays) if delays else {}
    for job, entry in last.items():
        if job in old_ends and entry.end > old_ends[job].end + TOLERANCE:
            for holder in holders.get(entry.task, ()):
                delays[holder].append(job)
    found = (NewJob(job, last[job].end, last[job].deadline, tuple(delayed)) for job, delayed in delays.items())
    return sorted(found, key=lambda new: new.end)


def _last_entries(schedule: Schedule) -> dict[str, Entry]:
    return {job: max(entries, key=lambda entry: entry.end) for job, entries in grouped(schedule, "job").items()}


def _new_jobs_behind(before: Schedule, after: Schedule, new: Collection[str]) -> Mapping[str, frozenset[str]]:
    """Returns, for each task, the new jobs that hold it up.

    A task that starts later than it did is held up by whichever ends last of the tasks before it on its machine, with
    its operator and in its job, and so by whatever holds that one up.
    """
    waits_for: dict[str, Entry] = {}
    for field in ("agent", "resource", "job"):
        for name, entries in grouped(after, field).items():
            for earlier, entry in pairwise(entries if name not in NO_AGENT else ()):
                if entry.task not in waits_for or earlier.end > waits_for[entry.task].end:
                    waits_for[entry.task] = earlier
    old_starts = {entry.task: entry.start for entry in before}
    holders: dict[str, frozenset[str]] = {}
    for entry in sorted(after, key=lambda entry: (entry.start, entry.end)):
        earlier_task = waits_for[entry.task].task if entry.task in waits_for else ""
        inherited = holders.get(earlier_task, frozenset())
        if entry.job in new:
            holders[entry.task] = inherited | {entry.job}
        elif entry.start > old_starts.get(entry.task, entry.start) + TOLERANCE:
            holders[entry.task] = inherited
    return holders
