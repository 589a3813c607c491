"""Judges a shop's schedule from the problem alone."""

import math
from collections.abc import Iterator, Mapping, Sequence

from simsched.core.objective import value_of
from simsched.core.schedule import TOLERANCE, Entry, Schedule, Verdict, Violation, grouped, one_entry_each

from .entries import with_units
from .metrics import metrics_of
from .parts import NO_MACHINE, Job, family_of, shown_name
from .problem import Shop

Steps = Mapping[str, tuple[Job, int]]


def check(shop: Shop, schedule: Schedule) -> Verdict:
    steps = shop.tasks
    entries, violations = one_entry_each(with_units(shop, schedule), steps)
    numbered = [entries.get(task) for task in steps]
    for n, entry in _in_doubt(shop, numbered):
        job, step = shop.steps[n]
        faults = (*_work(shop, job, step, entry), *_dates(shop, job, step, entry), *_waits(shop, n, numbered))
        violations += (Violation(kind, entry.task, f"{shown_name(job, step)} {fault}") for kind, fault in faults)
    setups: dict[str, float] = {}
    for machine, queue in grouped(entries.values(), "agent").items():
        if machine != NO_MACHINE:
            violations += _overlaps(f"on machine {machine}", queue, steps)
            if shop.has_setups:
                violations += _setups(shop, machine, queue, steps, setups)
    for operator, queue in grouped(entries.values() if shop.operators else (), "resource").items():
        if operator:
            violations += _overlaps(f"for operator {operator}", queue, steps)
    metrics = metrics_of(shop, numbered, setups)
    unfinished = tuple(task for task in steps if task not in entries) if len(entries) < len(steps) else ()
    return Verdict(value_of(shop.objective, metrics), metrics, tuple(violations), unfinished)


def _in_doubt(shop: Shop, entries: Sequence[Entry | None]) -> Iterator[tuple[int, Entry]]:
    """In a plain shop, one glance clears an operation that takes just its time, after its release and its last step."""
    plain, n = not (shop.constraints or shop.operators or shop.hard_due_dates), 0
    for job in shop.jobs:
        ready = job.release
        for operation in job.operations:
            if (entry := entries[n]) is None:
                ready = math.inf
            else:
                _, _, machine, _, start, end, _, _ = entry
                if not (plain and start >= ready and end - start == operation.machines.get(machine)):
                    yield n, entry
                ready = end if end > job.release else job.release
            n += 1


def _work(shop: Shop, job: Job, step: int, entry: Entry) -> Iterator[tuple[str, str]]:
    """Who does it, and for how long."""
    operation, machine = job.operations[step], shop.group(entry.agent)
    if machine not in operation.machines:
        yield "machine", f"is on machine {entry.agent}, but needs {' or '.join(operation.machines)}"
        return
    able, operator = operation.operators_on(machine), entry.resource if shop.operators else ""
    if shop.group(operator) not in (able or ("",)):
        yield "operator", f"has the operator {operator}, but needs {' or '.join(able) or 'none'}"
        return
    who = f"{entry.agent} or {operator}" if operator else entry.agent
    if (calendar := shop.shared_calendar(machine, operator)) is None:
        yield "closed", f"has {entry.agent} and {operator}, which are never open together"
        return
    duration = operation.machines[machine]
    end = entry.start + duration
    if shop.calendars:
        end = calendar.finish(entry.start, duration)
        if not operation.begun and calendar.next_open(entry.start) > entry.start + TOLERANCE:
            yield "closed", f"starts at {entry.start:.10g}, when {who} is closed"
    # A random duration may be anything, and a breakdown may stretch one.
    soonest = entry.start if shop.duration_spread else end
    exact = not shop.duration_spread and not shop.uptime
    if not entry.end >= soonest - TOLERANCE or (exact and entry.end > end + TOLERANCE):
        pauses = f", and with its pauses ends at {end:.10g}" if end > entry.start + duration else ""
        yield "duration", f"lasts {entry.end - entry.start:.10g}, but takes {duration:.10g}{pauses}"


def _dates(shop: Shop, job: Job, step: int, entry: Entry) -> Iterator[tuple[str, str]]:
    operation = job.operations[step]
    if shop.now and entry.start < shop.now - TOLERANCE and not operation.status:
        yield "release", f"starts at {entry.start:.10g}, but it is {shop.now:.10g} already"
    if entry.start < job.release - TOLERANCE and not operation.begun:
        yield "release", f"starts at {entry.start:.10g}, before its release at {job.release:g}"
    hard_due = job.due if shop.hard_due_dates and step == len(job.operations) - 1 else None
    if hard_due is not None and entry.end > hard_due + TOLERANCE:
        yield "deadline", f"ends at {entry.end:.10g}, after its due date {job.due:g}"
    if operation.status and operation.start is not None:
        if abs(entry.start - operation.start) > TOLERANCE:
            yield "fixed", f"starts at {entry.start:.10g}, but is {operation.status} at {operation.start:.10g}"
        for kept, given in ((operation.machine, entry.agent), (operation.operator, entry.resource)):
            if kept not in ("", given, shop.group(given)):
                yield "fixed", f"has {given}, but is {operation.status} with {kept}"


def _waits(shop: Shop, n: int, entries: Sequence[Entry | None]) -> Iterator[tuple[str, str]]:
    (job, step), entry = shop.steps[n], entries[n]
    assert entry is not None
    for m in (*[n - 1] * bool(step), *shop.predecessors.get(n, ())):
        before = entries[m]
        lag = job.operations[step - 1].lag if step and m == n - 1 else 0.0
        if before is None:
            yield "precedence", f"is scheduled, but {shown_name(*shop.steps[m])} is not"
        elif entry.start < before.end + lag - TOLERANCE:
            starts, name = f"starts at {entry.start:.10g}", shown_name(*shop.steps[m])
            if entry.start < before.end - TOLERANCE:
                yield "precedence", f"{starts}, before {name} ends at {before.end:.10g}"
            else:
                yield "lag", f"{starts}, but the lag after {name} lasts until {before.end + lag:.10g}"


def _overlaps(where: str, queue: list[Entry], steps: Steps) -> Iterator[Violation]:
    running = queue[0]
    for entry in queue[1:]:
        if entry.start < running.end - TOLERANCE and entry.end > running.start + TOLERANCE:
            both = f"{shown_name(*steps[entry.task])} and {shown_name(*steps[running.task])}"
            yield Violation("overlap", entry.task, f"{both} overlap {where} at {entry.start:.10g}")
        if entry.end > running.end:
            running = entry


def _setups(shop: Shop, machine: str, queue: list[Entry], steps: Steps, setups: dict[str, float]) -> list[Violation]:
    """Also notes each task's setup in `setups`. None is made before time zero."""
    calendar, violations = shop.calendar(machine), []
    free, family, cause = 0.0, None, "its setup"
    for entry in queue:
        job, step = steps[entry.task]
        setups[entry.task] = setup = shop.setup_before(machine, family, job, step)
        since = 0.0 if job.operations[step].status else shop.setups_begun.get(entry.task, shop.now)
        if (
            max(free, since) - TOLERANCE
            <= entry.start
            < (ready := calendar.finish(max(free, since), setup)) - TOLERANCE
        ):
            starts = f"{shown_name(job, step)} starts on machine {machine} at {entry.start:.10g}"
            violations.append(Violation("setup", entry.task, f"{starts}, but {cause} lasts until {ready:.10g}"))
        free, family, cause = max(0.0, entry.end), family_of(job, step), f"the setup after {shown_name(job, step)}"
    return violations
