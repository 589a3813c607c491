"""Judges a shop's schedule from the problem alone."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial

from simsched.core.objective import value_of
from simsched.core.schedule import TOLERANCE, Entry, Schedule, Verdict, Violation, grouped, one_entry_each
from simsched.core.terms import Terms

from .entries import with_units
from .metrics import metrics_of
from .parts import NO_MACHINE, Job, family_of, shown_name
from .problem import Shop
from .terms import terms

Steps = Mapping[str, tuple[Job, int]]
Say = Callable[[], Terms]
Fault = tuple[str, str]  # its kind, and what follows the operation's name in the message


def check(shop: Shop, schedule: Schedule) -> Verdict:
    """Returns the schedule's metrics, each constraint that it breaks, and the operations that it leaves out."""
    steps, say = shop.tasks, cache(partial(terms, shop))  # the terms are needed only if there is a fault to word
    entries, violations = one_entry_each(with_units(shop, schedule), steps)
    numbered = [entries.get(task) for task in steps]
    for n, entry in _in_doubt(shop, numbered):
        job, step = shop.steps[n]
        faults = *_work(shop, n, entry, say), *_dates(shop, n, entry, say), *_waits(shop, n, numbered, say)
        violations += (Violation(kind, entry.task, f"{shown_name(job, step)} {fault}") for kind, fault in faults)
    setups: dict[str, float] = {}
    for machine, queue in grouped(entries.values(), "agent").items():
        if machine != NO_MACHINE:
            violations += _overlaps(f"on machine {machine}", queue, steps, say)
            if shop.has_setups:
                violations += _setups(shop, machine, queue, setups, say)
    for operator, queue in grouped(entries.values() if shop.operators else (), "resource").items():
        if operator:
            violations += _overlaps(f"for operator {operator}", queue, steps, say)
    metrics = metrics_of(shop, numbered, setups)
    unfinished = tuple(task for task in steps if task not in entries) if len(entries) < len(steps) else ()
    return Verdict(value_of(shop.objective, metrics), metrics, tuple(violations), unfinished)


def _time(say: Say, time: float) -> str:
    """Says a date where the shop has dates. A bare number keeps its digits, since a fault may lie in the last."""
    return say().time(time) if say().clock else f"{time:.10g}"


def _span(say: Say, length: float) -> str:
    return say().span(length) if say().clock else f"{length:.10g}"


def _in_doubt(shop: Shop, entries: Sequence[Entry | None]) -> Iterator[tuple[int, Entry]]:
    """Yields the operations that need the full check.

    In a plain shop, one that takes exactly its time after its release and its previous step is cleared at once.
    """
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


def _work(shop: Shop, n: int, entry: Entry, say: Say) -> Iterator[Fault]:
    """Checks who does an operation, and for how long."""
    operation, machine = shop.operations[n], shop.group(entry.agent)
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
            yield "closed", f"starts at {_time(say, entry.start)}, when {who} is closed"
    # A random duration may be anything, and a breakdown may stretch one.
    soonest = entry.start if shop.duration_spread else end
    exact = not shop.duration_spread and not shop.uptime
    if not entry.end >= soonest - TOLERANCE or (exact and entry.end > end + TOLERANCE):
        pauses = f", and with its pauses ends at {_time(say, end)}" if end > entry.start + duration else ""
        yield "duration", f"lasts {_span(say, entry.end - entry.start)}, but takes {_span(say, duration)}{pauses}"


def _dates(shop: Shop, n: int, entry: Entry, say: Say) -> Iterator[Fault]:
    """Checks an operation against its release, its hard due date and its status."""
    (job, step), operation = shop.steps[n], shop.operations[n]
    if shop.now and entry.start < shop.now - TOLERANCE and not operation.status:
        yield "release", f"starts at {_time(say, entry.start)}, but it is {_time(say, shop.now)} already"
    if entry.start < job.release - TOLERANCE and not operation.begun:
        yield "release", f"starts at {_time(say, entry.start)}, before its release at {_time(say, job.release)}"
    hard_due = job.due if shop.hard_due_dates and step == len(job.operations) - 1 else None
    if hard_due is not None and entry.end > hard_due + TOLERANCE:
        yield "deadline", f"ends at {_time(say, entry.end)}, after its due date {_time(say, hard_due)}"
    if operation.status and operation.start is not None:
        if abs(entry.start - operation.start) > TOLERANCE:
            yield (
                "fixed",
                f"starts at {_time(say, entry.start)}, but is {operation.status} at {_time(say, operation.start)}",
            )
        for kept, given in ((operation.machine, entry.agent), (operation.operator, entry.resource)):
            if kept not in ("", given, shop.group(given)):
                yield "fixed", f"has {given}, but is {operation.status} with {kept}"


def _waits(shop: Shop, n: int, entries: Sequence[Entry | None], say: Say) -> Iterator[Fault]:
    """Checks an operation against those that must end before it."""
    (job, step), entry = shop.steps[n], entries[n]
    assert entry is not None
    for m in (*[n - 1] * bool(step), *shop.predecessors.get(n, ())):
        before = entries[m]
        lag = job.operations[step - 1].lag if step and m == n - 1 else 0.0
        if before is None:
            yield "precedence", f"is scheduled, but {shown_name(*shop.steps[m])} is not"
        elif entry.start < before.end + lag - TOLERANCE:
            starts, name = f"starts at {_time(say, entry.start)}", shown_name(*shop.steps[m])
            if entry.start < before.end - TOLERANCE:
                yield "precedence", f"{starts}, before {name} ends at {_time(say, before.end)}"
            else:
                yield "lag", f"{starts}, but the lag after {name} lasts until {_time(say, before.end + lag)}"


def _overlaps(where: str, queue: list[Entry], steps: Steps, say: Say) -> Iterator[Violation]:
    running = queue[0]
    for entry in queue[1:]:
        if entry.start < running.end - TOLERANCE and entry.end > running.start + TOLERANCE:
            both = f"{shown_name(*steps[entry.task])} and {shown_name(*steps[running.task])}"
            yield Violation("overlap", entry.task, f"{both} overlap {where} at {_time(say, entry.start)}")
        if entry.end > running.end:
            running = entry


def _setups(shop: Shop, machine: str, queue: list[Entry], setups: dict[str, float], say: Say) -> list[Violation]:
    """Checks that a machine has time for each setup, from time zero on. It also notes each setup in `setups`."""
    calendar, violations = shop.calendar(machine), []
    free, family, cause = 0.0, None, "its setup"
    for entry in queue:
        job, step = shop.tasks[entry.task]
        setups[entry.task] = setup = shop.setup_before(machine, family, job, step)
        since = 0.0 if job.operations[step].status else shop.setups_begun.get(entry.task, shop.now)
        if (
            max(free, since) - TOLERANCE
            <= entry.start
            < (ready := calendar.finish(max(free, since), setup)) - TOLERANCE
        ):
            starts = f"{shown_name(job, step)} starts on machine {machine} at {_time(say, entry.start)}"
            violations.append(Violation("setup", entry.task, f"{starts}, but {cause} lasts until {_time(say, ready)}"))
        free, family, cause = max(0.0, entry.end), family_of(job, step), f"the setup after {shown_name(job, step)}"
    return violations
