"""A shop's step numbers and closed time for charts, and the sheets of its plan to hand out."""

from collections.abc import Callable, Mapping, Sequence

from simsched.core.calendar import Span
from simsched.core.clock import Clock
from simsched.core.schedule import TOLERANCE, Entry, Schedule, grouped
from simsched.data.handouts import step_cell
from simsched.data.workbooks import Rows

from ..parts import NO_MACHINE, Job, step_label, task_name
from ..problem import Shop
from ..terms import clock

_MOST_SHEETS = 60  # with more machines or operators than this, they share one sheet
_MOST_CLOSINGS = 50_000  # a chart could not show more spans of closed time than this
_MOST_ATTRIBUTES = 6  # more of the user's own columns would not fit on a printed page


def steps(shop: Shop) -> dict[str, str]:
    """Returns the planner's own step number for each task that has one."""
    return {task_name(job, step): label for job, step in shop.steps if (label := job.operations[step].step)}


def closed(shop: Shop, first: float, last: float) -> Mapping[str, Sequence[Span]]:
    """Returns the spans between two times in which each machine and operator is closed."""
    calendars = shop.calendars.items()
    if sum(len(c.shifts) * (last - first) / c.period for _, c in calendars if c.period) > _MOST_CLOSINGS:
        return {}
    spans = {name: list(calendar.closed(first, last)) for name, calendar in calendars}
    return spans | {unit: spans[name] for name in spans for unit in shop.units(name)}


def sheets(shop: Shop, schedule: Schedule) -> dict[str, Rows]:
    """Returns the sheets of the late orders and of all orders, and a work list for each machine and operator."""
    dates = clock(shop)
    when: Callable[[float], object] = dates.date if dates else float
    lists = _Lists(shop, schedule, when)
    found = _orders(shop, schedule, when, dates)
    for field, kind, units in (("agent", "machine", shop.machine_units), ("resource", "operator", shop.operator_units)):
        queues = grouped(schedule, field)
        if len(units) > _MOST_SHEETS:
            rows = ([unit, *lists.row(entry, field)] for unit in units for entry in queues.get(unit, ()))
            found[f"By {kind}"] = [[kind, *lists.header(field)], *rows]
            continue
        for unit in units:
            title = f"{unit} ({kind})" if unit in found else unit
            found[title] = [lists.header(field), *(lists.row(entry, field) for entry in queues.get(unit, ()))]
    return found


def _orders(shop: Shop, schedule: Schedule, when: Callable[[float], object], dates: Clock | None) -> dict[str, Rows]:
    entries = {entry.task: entry for entry in schedule}
    weighted = any(job.weight != 1 for job in shop.jobs)
    header = ["job", "due", "ready", f"late by{f' ({shop.time_unit})' * bool(shop.time_unit)}", *["weight"] * weighted]
    every, late = [], []
    for job in shop.jobs:
        end = last.end if (last := entries.get(task_name(job, len(job.operations) - 1))) else None
        lateness = 0.0 if end is None or job.due is None or end <= job.due + TOLERANCE else end - job.due
        ready = "not planned" if end is None else when(end)
        every.append([job.name, _due(job, dates), ready, round(lateness, 6) or None, *[job.weight] * weighted])
        if lateness:
            late.append((-lateness, every[-1]))
    late.sort(key=lambda pair: pair[0])
    return {"Late orders": [header, *(row for _, row in late)], "Orders": [header, *every]}


def _due(job: Job, dates: Clock | None) -> object:
    return job.due if job.due is None or dates is None else dates.deadline(job.due)


class _Lists:
    """Writes work lists. `field` is "agent" for a machine's list, and "resource" for an operator's."""

    def __init__(self, shop: Shop, schedule: Schedule, when: Callable[[float], object]) -> None:
        self._when, self._dates, self._group = when, clock(shop), shop.group
        self._steps = {task_name(job, step): (job, step) for job, step in shop.steps}
        operations = [job.operations[step] for job, step in shop.steps]
        self._late = {entry.job for entry in schedule if entry.late}
        self._attributes = list(dict.fromkeys(name for o in operations for name in o.attributes))[:_MOST_ATTRIBUTES]
        has = {
            "set up from": any(phase.kind == "setup" for entry in schedule for phase in entry.phases),
            "operator": bool(shop.operators),
            "due": any(job.due is not None for job in shop.jobs),
            "late": bool(self._late),
            "status": any(operation.status for operation in operations),
        }
        self._absent = {name for name, there in has.items() if not there}

    def header(self, field: str) -> list[str]:
        return [*self._own_columns(field), *self._attributes]

    def _own_columns(self, field: str) -> list[str]:
        others = ("set up from", "start", "end", "operator") if field == "agent" else ("start", "end", "machine")
        return [name for name in ("job", "step", *others, "due", "late", "status") if name not in self._absent]

    def row(self, entry: Entry, field: str) -> list[object]:
        if entry.task not in self._steps:
            return [entry.task]
        job, step = self._steps[entry.task]
        operation = job.operations[step]
        setups = [phase.start for phase in entry.phases if phase.kind == "setup"]
        cells = {
            "job": job.name,
            "step": step_cell(step_label(job, step)),
            "set up from": self._when(min(setups)) if setups else None,
            "start": self._when(entry.start),
            "end": self._when(entry.end),
            "operator": entry.resource,
            "machine": "" if entry.agent == NO_MACHINE else entry.agent,
            "due": _due(job, self._dates),
            "late": "late" * (job.name in self._late),
            "status": operation.status,
        }
        given = map(operation.attributes.get, self._attributes)
        own = (value.get(self._group(entry.agent)) if isinstance(value, dict) else value for value in given)
        return [*(cells[name] for name in self._own_columns(field)), *own]
