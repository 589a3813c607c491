"""A planner's own plan as a schedule: in the shop's names, with machines, operators, ends and setups filled in."""

import math
from collections.abc import Mapping

from simsched.core.schedule import Entry, Schedule, grouped
from simsched.tables.names import name_key

from ..checker import check
from ..entries import entry_of
from ..parts import NO_MACHINE, Job, Mode, step_label, task_name
from ..problem import Shop
from ..simulation.fixed_work import FixedWork
from .assignment import Assignment, Row


def recorded(shop: Shop) -> Schedule | None:
    """The starts in the shop's table, unless they are only those of work that keeps its place."""
    operations = [job.operations[step] for job, step in shop.steps]
    if not any(o.start is not None and not o.status for o in operations) and not all(o.status for o in operations):
        return None
    plan = tuple(
        Entry(task_name(job, step), job.name, o.machine, o.operator, o.start, math.nan)
        for (job, step), o in zip(shop.steps, operations)
        if o.start is not None
    )
    filled = _with_idle_steps(shop, _filled_in(shop, plan))
    if (as_run := as_simulated(shop, filled, plan)) != filled and _faults(shop, as_run) <= _faults(shop, filled):
        filled = as_run
    return tuple(sorted(filled, key=lambda entry: (entry.start, entry.end)))


def _faults(shop: Shop, plan: Schedule) -> int:
    return len(check(shop, plan).violations)


def as_simulated(shop: Shop, plan: Schedule, as_given: Schedule | None = None) -> Schedule:
    """Work that keeps its start but could have any of several machines or operators gets those of an episode.

    The rest is then shared out afresh, as far as `as_given` leaves that open, or else among like ones.
    """
    if not any((one := job.operations[step]).status and len(shop.modes(one)) > 1 for job, step in shop.steps):
        return plan
    placed = {
        task_name(*shop.steps[booking.operation]): booking.mode[:2] for booking in FixedWork(shop).place_fixed_work()[1]
    }
    if all(placed.get(entry.task, entry[2:4]) == entry[2:4] for entry in plan):
        return plan
    loose = as_given or tuple(e._replace(agent=shop.group(e.agent), resource=shop.group(e.resource)) for e in plan)
    moved = (Entry(e.task, e.job, *placed[e.task], e.start, math.nan) if e.task in placed else e for e in loose)
    return _with_idle_steps(shop, _filled_in(shop, tuple(moved)))


def complete(shop: Shop, schedule: Schedule) -> Schedule:
    """What cannot be made sense of stays as it is, for the checker to name."""
    known = (*shop.machines, *shop.machine_units, *shop.operators, *shop.operator_units)
    spellings = {name_key(name): name for name in known}
    spellings |= {name: name for name in known}
    operators = {name_key(name).removeprefix("operator "): name for name in shop.operators}  # 1 may be a machine too

    def spelt(name: str) -> str:
        return spellings.get(name) or spellings.get(name_key(name), name)

    rows = zip(schedule, _tasks(shop, schedule))
    plan = tuple(
        e._replace(task=task, agent=spelt(e.agent), resource=operators.get(name_key(e.resource), spelt(e.resource)))
        for e, task in rows
    )
    return _with_idle_steps(shop, _filled_in(shop, plan))


def _tasks(shop: Shop, schedule: Schedule) -> list[str]:
    """Steps may go by the user's numbers, or count from 0 or 1. The way that names the most tasks is meant."""
    ours = [task_name(job, step) for job, step in shop.steps]
    numbered = any(job.operations[step].step for job, step in shop.steps)
    if not numbered and {entry.task for entry in schedule} <= set(ours):
        return [entry.task for entry in schedule]
    labels = [[step_label(job, step) for job, step in shop.steps]]
    labels.append([str(step + (not numbered)) for _, step in shop.steps])
    readings = []
    for way, steps in enumerate(labels):
        marks = "-" if numbered and way else "/ -" if not way else "/ "
        names = {
            _key(job.name, mark, step): task for mark in marks for (job, _), step, task in zip(shop.steps, steps, ours)
        }
        names = {name_key(job.name): task_name(job, 0) for job in shop.jobs if len(job.operations) == 1} | names
        readings.append([_task_of(entry, names) for entry in schedule])
    best = max(readings, key=lambda tasks: sum(map(bool, tasks)))
    by_order, taken = _by_order(shop, schedule), set(ours)
    return [
        task or by_order.get(place) or _stranger(e.task, taken) for place, (task, e) in enumerate(zip(best, schedule))
    ]


def _key(job: str, mark: str, step: str) -> str:
    return name_key(job) + mark + (name_key(step).lstrip("0") or "0")


def _task_of(entry: Entry, names: Mapping[str, str]) -> str | None:
    keys = [name_key(entry.task), _key(entry.job, "/", entry.task)]
    keys += (_key(*entry.task.rpartition(mark)) for mark in "/- ")
    return next((names[key] for key in keys if key in names), None) if entry.task else None


def _stranger(task: str, ours: set[str]) -> str:
    """A name that the plan's way of counting does not know must not pass for one of the other way."""
    return "/".join(task.rsplit("-", 1)) if task in ours else task


def _by_order(shop: Shop, schedule: Schedule) -> dict[int, str]:
    """Rows that name a job and no step are its steps in order of time, if there is one for each."""
    jobs = {name_key(job.name): job for job in shop.jobs}
    places: dict[str, list[int]] = {}
    for place in sorted((n for n, entry in enumerate(schedule) if not entry.task), key=lambda n: schedule[n].start):
        places.setdefault(name_key(schedule[place].job), []).append(place)
    return {
        place: task_name(jobs[key], step)
        for key, found in places.items()
        if key in jobs and len(found) == len(jobs[key].operations)
        for step, place in enumerate(found)
    }


def _filled_in(shop: Shop, plan: Schedule) -> Schedule:
    numbers = {task_name(job, step): number for number, (job, step) in enumerate(shop.steps)}
    rows = [
        Row(place, numbers[entry.task], entry, _modes(shop, *shop.steps[numbers[entry.task]], entry))
        for place, entry in enumerate(plan)
        if entry.task in numbers
    ]
    # An end that is not given yet is at least the shortest duration away.
    rows.sort(key=lambda row: (row.entry.start, min((mode.duration for mode in row.modes), default=0), row.number))
    filled = [entry._replace(end=entry.start) if math.isnan(entry.end) and entry.task else entry for entry in plan]
    for row in (row for row in rows if not row.modes):
        job, step = shop.steps[row.number]
        took = min(job.operations[step].machines.values())
        filled[row.place] = row.entry._replace(
            end=row.entry.start + took if math.isnan(row.entry.end) else row.entry.end
        )
    rows = [row for row in rows if row.modes]
    for row, (mode, setup) in zip(rows, Assignment(shop, rows).chosen()):
        made = entry_of(shop, *shop.steps[row.number], mode, row.entry.start, setup)
        if shop.is_random and row.entry.phases:  # breakdowns are known only to the plan
            made = made._replace(phases=row.entry.phases)
        resource = made.resource if shop.operators else row.entry.resource
        filled[row.place] = made._replace(
            end=made.end if math.isnan(row.entry.end) else row.entry.end, resource=resource
        )
    return tuple(filled)


def _modes(shop: Shop, job: Job, step: int, entry: Entry) -> list[Mode]:
    operator = entry.resource if shop.operators else ""
    return [
        mode
        for mode in shop.modes(job.operations[step])
        if entry.agent in ("", mode.machine, shop.group(mode.machine))
        and operator in ("", mode.operator, shop.group(mode.operator))
    ]


def _with_idle_steps(shop: Shop, plan: Schedule) -> Schedule:
    """A plan by machines leaves out steps that need nothing, such as cooling. Each begins as soon as it can."""
    if "steps without a machine" not in shop.constraints:
        return plan
    entries = {task: found[0] for task, found in grouped(plan, "task").items()}
    added = []
    for number in shop.graph.order:
        job, step = shop.steps[number]
        idle = [mode for mode in shop.modes(job.operations[step]) if mode[:2] == (NO_MACHINE, "")]
        tasks = [(task_name(*shop.steps[before]), gap) for before, gap in shop.graph.waits[number]]
        if idle and task_name(job, step) not in entries and all(task in entries for task, _ in tasks):
            start = max([job.release, *(entries[task].end + gap for task, gap in tasks)])
            added.append(entry := entry_of(shop, job, step, idle[0], start))
            entries[entry.task] = entry
    return (*plan, *added)
