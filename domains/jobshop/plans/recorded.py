"""A planner's own plan as a schedule: in the shop's names, with machines, operators, ends and setups filled in."""

import math
from collections.abc import Container, Mapping

from simsched.core.schedule import Entry, Schedule, grouped
from simsched.tables.names import name_key

from ..checker import check
from ..entries import entry_of
from ..parts import NO_MACHINE, Job, Mode, step_label, task_name
from ..problem import Shop
from ..simulation.fixed_work import FixedWork
from .assignment import Assignment, Row


def recorded(shop: Shop) -> Schedule | None:
    """Returns the plan in the shop's own table, or None if only some work with a status has a start there."""
    operations = shop.operations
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
    """Returns the plan with its fixed work on the machines and operators that an episode would give it.

    This matters only where work with a status has a choice of them. The other work is then shared out afresh: as far
    as the rows `as_given` leave that open, or without those, among like machines and operators.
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
    """Returns a user's schedule in the shop's names, with what it leaves out filled in.

    A row that makes no sense stays as it is, for the checker to name.
    """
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
    """Returns our name for each row's task.

    Steps may go by the user's own labels, or count from 0 or 1. The reading that names the most tasks is taken.
    """
    labelled = any(operation.step for operation in shop.operations)
    if not labelled and all(entry.task in shop.tasks for entry in schedule):
        return [entry.task for entry in schedule]
    by_label = _spellings(shop, [step_label(*step) for step in shop.steps], "/ -")
    by_count = _spellings(shop, [str(step + (not labelled)) for _, step in shop.steps], "-" if labelled else "/ ")
    readings = ([_task_of(entry, names) for entry in schedule] for names in (by_label, by_count))
    best, by_order = max(readings, key=lambda tasks: sum(map(bool, tasks))), _by_order(shop, schedule)
    rows = enumerate(zip(best, schedule))
    return [task or by_order.get(place) or _stranger(entry.task, shop.tasks) for place, (task, entry) in rows]


def _spellings(shop: Shop, labels: list[str], marks: str) -> dict[str, str]:
    """Returns the tasks by their job, one of the marks and their label. A job of one step goes by its name too."""
    names = {name_key(job.name): task_name(job, 0) for job in shop.jobs if len(job.operations) == 1}
    rows = list(zip(shop.tasks.items(), labels))
    return names | {_key(job.name, mark, label): task for mark in marks for (task, (job, _)), label in rows}


def _key(job: str, mark: str, step: str) -> str:
    return name_key(job) + mark + (name_key(step).lstrip("0") or "0")


def _task_of(entry: Entry, names: Mapping[str, str]) -> str | None:
    keys = [name_key(entry.task), _key(entry.job, "/", entry.task)]
    keys += (_key(*entry.task.rpartition(mark)) for mark in "/- ")
    return next((names[key] for key in keys if key in names), None) if entry.task else None


def _stranger(task: str, ours: Container[str]) -> str:
    """Respells a task that the chosen reading does not know, so that it cannot be mistaken for one of ours."""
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
    """Gives each row a single machine and operator, its setup, and an end if it has none."""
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
