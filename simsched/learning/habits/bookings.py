"""A shop's plan as bookings: for each task, where and when it ran, and since when it had been waiting."""

from collections.abc import Mapping
from typing import NamedTuple

from simsched.core.past import Work, Workload
from simsched.core.schedule import Schedule, grouped
from simsched.tables.names import name_key

JOB = "job"  # the label that every task has, for shops whose jobs recur by name


class Booking(NamedTuple):
    work: Work
    unit: str  # the single machine
    machine: str  # the name that it shares with its like
    operator: str
    ready: float  # when its job was released, or its previous step ended
    start: float  # of its setup, if it has one
    end: float


def bookings_of(workload: Workload, schedule: Schedule) -> list[Booking]:
    """Returns the tasks of the workload that the schedule has, in order of their starts."""
    entries = grouped(schedule, "task")
    job_ends: dict[str, float] = {}
    bookings = []
    for work in (work for work in workload.tasks.values() if work.task in entries):
        first, end = entries[work.task][0], entries[work.task][-1].end
        start = min([first.start, *(phase.start for phase in first.phases if phase.kind == "setup")])
        machine, operator = workload.group(first.agent), workload.group(first.resource)
        if work.durations:
            bookings.append(
                Booking(work, first.agent, machine, operator, job_ends.get(work.job, work.release), start, end)
            )
        job_ends[work.job] = end
    return sorted(bookings, key=lambda booking: (booking.start, booking.end))


def label_of(work: Work, column: str) -> str:
    """Returns the task's value in a column in a form that ignores letter case, or "" if it has none."""
    return name_key(work.job if column == JOB else work.labels.get(column, ""))


def shown_labels(work: Work) -> Mapping[str, str]:
    return {column: value for column, value in work.labels.items() if value} | {JOB: work.job}
