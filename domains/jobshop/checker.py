"""Judges a shop's schedule from the problem alone."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

from simsched.core.schedule import TOLERANCE, Entry, Schedule, Verdict, Violation, grouped, makespan, one_entry_each

from .problem import Job, Shop, family_of, task_name

Steps = Mapping[str, tuple[Job, int]]


def check(shop: Shop, schedule: Schedule) -> Verdict:
    steps = {task_name(job, step): (job, step) for job in shop.jobs for step in range(len(job.operations))}
    entries, violations = one_entry_each(schedule, steps)
    for task, entry in entries.items():
        job, step = steps[task]
        violations += _operation_faults(shop, job, step, entry, entries)
    setup_time = 0.0
    for machine, queue in grouped(entries.values(), "agent").items():
        violations += _overlaps(machine, queue)
        for before, after in pairwise(queue if shop.setups else ()):
            setup = shop.setup_time(machine, family_of(*steps[before.task]), family_of(*steps[after.task]))
            setup_time += setup
            if before.end - TOLERANCE <= after.start < before.end + setup - TOLERANCE:
                message = (
                    f"{after.task} starts on machine {machine} at {after.start:.10g}, but the setup after "
                    f"{before.task} lasts until {before.end + setup:.10g}"
                )
                violations.append(Violation("setup", after.task, message))
    unfinished = tuple(task for task in steps if task not in entries)
    metrics = _metrics(shop, entries) | {"setup_time": setup_time}
    return Verdict(metrics["makespan"], metrics, tuple(violations), unfinished)


def _operation_faults(
    shop: Shop, job: Job, step: int, entry: Entry, entries: Mapping[str, Entry]
) -> Iterator[Violation]:
    task, took = entry.task, entry.end - entry.start
    machines = job.operations[step].machines
    if entry.agent not in machines:
        yield Violation("machine", task, f"{task} is on machine {entry.agent}, but needs {' or '.join(machines)}")
    elif took != machines[entry.agent]:
        # A random duration may be anything, and a breakdown may stretch one.
        shortest = 0.0 if shop.duration_spread else machines[entry.agent]
        exact = not shop.duration_spread and not shop.uptime
        if not took >= shortest - TOLERANCE or (exact and took > shortest + TOLERANCE):
            yield Violation("duration", task, f"{task} lasts {took:.10g}, but takes {machines[entry.agent]:.10g}")
    if entry.start < job.release - TOLERANCE:
        yield Violation("release", task, f"{task} starts at {entry.start:.10g}, before its release at {job.release:g}")
    hard_due = job.due if shop.hard_due_dates and step == len(job.operations) - 1 else None
    if hard_due is not None and entry.end > hard_due + TOLERANCE:
        yield Violation("deadline", task, f"{task} ends at {entry.end:.10g}, after its due date {job.due:g}")
    if step:
        before = entries.get(task_name(job, step - 1))
        if before is None:
            yield Violation("precedence", task, f"{task} is scheduled, but {task_name(job, step - 1)} is not")
        elif entry.start < before.end - TOLERANCE:
            message = f"{task} starts at {entry.start:.10g}, before {before.task} ends at {before.end:.10g}"
            yield Violation("precedence", task, message)


def _overlaps(machine: str, queue: list[Entry]) -> Iterator[Violation]:
    running = queue[0]
    for entry in queue[1:]:
        if entry.start < running.end - TOLERANCE and entry.end > running.start + TOLERANCE:
            message = f"{entry.task} and {running.task} overlap on machine {machine} at {entry.start:.10g}"
            yield Violation("overlap", entry.task, message)
        if entry.end > running.end:
            running = entry


def _metrics(shop: Shop, entries: Mapping[str, Entry]) -> dict[str, float]:
    last = ((job, entries.get(task_name(job, len(job.operations) - 1))) for job in shop.jobs)
    finished = [(job, entry.end) for job, entry in last if entry is not None]
    lateness = [end - job.due for job, end in finished if job.due is not None and end > job.due + TOLERANCE]
    length = makespan(entries.values())
    busy = sum(entry.end - entry.start for entry in entries.values())
    return {
        "makespan": length,
        "mean_flow_time": sum(end - job.release for job, end in finished) / max(1, len(finished)),
        "late_jobs": len(lateness),
        "total_tardiness": sum(lateness),
        "utilisation": busy / (length * len(shop.machines)) if length else 0.0,
    }
