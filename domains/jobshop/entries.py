"""How a shop's operations stand in a schedule."""

from heapq import heappop, heappush

from simsched.core.schedule import TOLERANCE, Entry, Phase, Schedule

from .parts import Job, Mode, family_of, task_name
from .problem import Shop


def entry_of(shop: Shop, job: Job, step: int, mode: Mode, start: float, setup: float = 0.0) -> Entry:
    """Returns the entry of an operation that goes as planned, with its setup as late as can be."""
    end = mode.calendar.finish(start, mode.duration)
    phases: list[Phase] = []
    if setup:
        calendar = shop.calendar(mode.machine)
        phases += (Phase("setup", *span) for span in calendar.windows(calendar.latest_start(start, setup), start))
    if end > start + mode.duration:
        phases += (Phase("closed", *span) for span in mode.calendar.closed(start, end))
    due = job.due if step == len(job.operations) - 1 else None
    return Entry(task_name(job, step), job.name, mode.machine, mode.operator, start, end, due, tuple(phases))


def with_units(shop: Shop, schedule: Schedule) -> Schedule:
    """Gives a free single machine or operator to each row that names only a group, or that names no operator."""
    if not shop.capacities and not shop.operators:
        return schedule
    steps, entries = shop.tasks, list(schedule)
    order = sorted((n for n, entry in enumerate(entries) if entry.task in steps), key=lambda n: entries[n][4:6])
    for field in ("agent", "resource"):
        booked: dict[str, list[tuple[float, float]]] = {}  # by unit, a heap of the spans that the plan gives it
        for n in order:
            heappush(booked.setdefault(getattr(entries[n], field), []), entries[n][4:6])
        last: dict[str, tuple[float, str]] = {}
        for n in order:
            entry = entries[n]
            job, step = steps[entry.task]
            unit = getattr(entry, field)
            heappop(booked[unit])
            if able := _able(shop, job, step, entry, field):
                unit = min(able, key=lambda unit: _unfitness(shop, job, step, entry, unit, last, booked, field))
                entries[n] = entry._replace(agent=unit) if field == "agent" else entry._replace(resource=unit)
            last[unit] = entry.end, family_of(job, step)
    return tuple(entries)


def _able(shop: Shop, job: Job, step: int, entry: Entry, field: str) -> tuple[str, ...]:
    """Returns the units that a row's machine or operator may stand for, or none if it names a single one."""
    operation, name = job.operations[step], getattr(entry, field)
    if shop.capacities.get(name, 1) > 1:
        able = shop.units(name)
    elif field == "resource" and not name:
        able = tuple(unit for name in operation.operators_on(shop.group(entry.agent)) for unit in shop.units(name))
    else:
        return ()
    kept = (operation.machine if field == "agent" else operation.operator) if operation.status else ""
    return tuple(unit for unit in able if kept in (unit, shop.group(unit))) or able


def _unfitness(
    shop: Shop,
    job: Job,
    step: int,
    entry: Entry,
    unit: str,
    last: dict[str, tuple[float, str]],
    booked: dict[str, list[tuple[float, float]]],
    field: str,
) -> tuple[bool, float, float]:
    """Ranks a unit for a row: no clash first, then the least setup, then the least idle time, to keep others free."""
    free, family = last.get(unit, (min(0.0, entry.start), None))
    if field == "agent":
        setup = shop.setup_before(unit, family, job, step)
        clashes = shop.calendar(unit).finish(free, setup) > entry.start + TOLERANCE
    else:
        setup, calendar = 0.0, shop.shared_calendar(entry.agent, unit)
        work = job.operations[step].machines.get(shop.group(entry.agent), 0.0)
        away = calendar is None or not calendar.is_open(entry.start)
        clashes = away or free > entry.start + TOLERANCE
        clashes = clashes or (calendar is not None and abs(calendar.finish(entry.start, work) - entry.end) > TOLERANCE)
    coming = booked.get(unit)
    return clashes or bool(coming and coming[0][0] < entry.end - TOLERANCE), setup, -free
