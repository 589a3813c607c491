"""Reading past plans: histories, files and folders of problems that hold their own plan, and models."""

import math
import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np

from simsched.core import registry
from simsched.core.errors import SimschedError, SimschedWarning, listing, warn
from simsched.core.past import THE_CAPACITY, Area, Excess, HistoryDay, PastRoutes, PastWork
from simsched.core.problem import Problem
from simsched.core.schedule import TOLERANCE, Schedule, grouped
from simsched.data import problems
from simsched.learning.habits.memories import PastPlans
from simsched.learning.habits.route_memory import taught_days
from simsched.tables import options
from simsched.tables.names import name_key
from simsched.tables.writing import PathLike

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".parquet", ".gz", ".zip")
_MOST_NAMED = 3


def _add_plan(past: PastPlans, problem: Problem, schedule: Schedule) -> None:
    domain = registry.domain_of(problem)
    outline = domain.outline(problem)
    if isinstance(outline, Area):
        routes = {agent: tuple(entry.task for entry in route) for agent, route in grouped(schedule, "agent").items()}
        past.routes.append(PastRoutes(outline.date, routes, outline))
        past.excesses.append(domain.excesses(problem, schedule))
    elif outline is not None:
        past.shops.append(PastWork(outline, schedule, problem))
        kinds = {violation.kind for violation in domain.check(problem, schedule).violations}
        past.excesses.append([Excess(kind, 0, 0) for kind in kinds])


@contextmanager
def without_notes() -> Iterator[None]:
    """Today's tables have had their notes on units and assumptions. Past ones would repeat them many times over."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SimschedWarning)
        yield


def history_in(source: object) -> list[HistoryDay] | None:
    """Returns the days of a history, or of a folder of them, or None if the source is anything else."""
    if not isinstance(source, str | Path) or not _exists(path := Path(source)):
        return None
    files = [file for file in sorted(path.rglob("*")) if file.name[0] not in ".~"] if path.is_dir() else [path]
    days: list[HistoryDay] = []
    faults: dict[str, str] = {}
    for file in (file for file in files if file.suffix.lower() in _TABLES and file.is_file()):
        try:
            days += (day for domain in registry.domains().values() for day in domain.read_history(file) or ())
        except SimschedError as error:
            if file == path:
                raise SimschedError(f"{file}: {error}") from error.__cause__
            faults[str(file)] = str(error)
    note_left_out(faults if days else {}, "files")
    return sorted(days, key=lambda day: str(day.routes.date)) or None


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:  # too long to be a path
        return False


def read_past(sources: Iterable[PathLike | Problem], today: Area | None = None) -> PastPlans:
    """Reads histories and problems with their own plans. Days that are not before `today` are left out."""
    past, days = PastPlans(), list[HistoryDay]()
    for source in sources:
        if (history := history_in(source)) is not None:
            days += history
        else:
            for problem, plan in recorded_plans(source):
                _add_plan(past, problem, plan)
    if today and today.date and (later := [day for day in days if day.routes.date and day.routes.date >= today.date]):
        warn(f"only days before {today.date} are learned from, so {len(later)} of the history's days are left out.")
        days = [day for day in days if not day.routes.date or day.routes.date < today.date]
    add_history(past, sorted(days, key=lambda day: str(day.routes.date)), today)
    return past


def recorded_plans(source: PathLike | Problem, notes: bool = False) -> list[tuple[Problem, Schedule]]:
    """Returns the problems of a file or folder that hold their own plan, and those plans.

    Other files are left out with a note. The notes on how each file was read are shown only with `notes`.
    """
    faults: dict[str, str] = {}
    # A --time-zero is today's. Each past period counts from its own beginning.
    as_past = options.current() if notes else replace(options.current(), time_zero=None)
    with nullcontext() if notes else without_notes(), options.using(as_past):
        found = list(problems_in(source, faults))
        plans = [(problem, registry.domain_of(problem).recorded(problem)) for problem in found]
    faults |= {problem.name: "it holds no plan." for problem, plan in plans if not plan}
    if not any(plan for _, plan in plans):
        name, fault = next(iter(faults.items()), (source, "it holds no problem."))
        raise SimschedError(
            f"{name}: {fault} Past plans are tables of operations with a column start, or one table of date, "
            "vehicle and stop, or a model."
        )
    note_left_out(faults, "files")
    return [(problem, plan) for problem, plan in plans if plan]


def problems_in(source: PathLike | Problem, faults: dict[str, str]) -> Iterator[Problem]:
    """Yields the problems of a source. In a folder, a file that cannot be read only gets an entry in `faults`."""
    if not isinstance(source, str | os.PathLike):
        yield source
        return
    if not _exists(folder := Path(source)) or not folder.is_dir():
        yield from problems.load_all(source, {})
        return
    for file in sorted(folder.rglob("*")):
        if file.is_file() and file.suffix.lower() in (*_TABLES, ".json") and file.name[0] not in ".~":
            try:
                yield from problems.load_all(file, {})
            except SimschedError as error:
                faults[str(file)] = str(error).removeprefix(f"{file}: ")


def note_left_out(faults: dict[str, str], what: str) -> None:
    if faults:
        name, fault = next(iter(faults.items()))
        warn(f"these past {what} are left out: {listing(faults, _MOST_NAMED)}. In {name}, {fault}")


def add_history(past: PastPlans, days: Sequence[HistoryDay], today: Area | None = None) -> None:
    """Only the latest days are built into problems. Of the others, learning needs the routes alone."""
    if not days:
        return
    taught = taught_days(float(np.mean([sum(map(len, day.routes.routes.values())) for day in days])))
    past.routes += (day.routes for day in days[:-taught])
    faults, loaded = {}, []
    for day in days[-taught:]:
        try:
            with without_notes():
                problem, schedule, stated_vehicles = day.load()
        except SimschedError as error:
            faults[day.name] = str(error)
            continue
        domain = registry.domain_of(problem)
        if isinstance(area := domain.outline(problem), Area):
            loaded.append(day.routes._replace(area=replace(area, vehicles=area.vehicles[:stated_vehicles])))
            past.excesses.append(domain.excesses(problem, schedule) if stated_vehicles else _overload(day, today))
    if len(faults) <= len(loaded):
        note_left_out(faults, "days")
        past.routes += loaded
    elif today is not None:  # the history gives no places of its own, or today's tables lack its other stops
        past.routes += (day.routes._replace(area=_part_of(today, day.routes)) for day in days[-taught:])
        past.excesses[len(past.excesses) - len(loaded) :] = (_overload(day, today) for day in days[-taught:])
    else:
        raise SimschedError("{}: {}".format(*next(iter(faults.items()))))


def _overload(day: HistoryDay, today: Area | None) -> list[Excess]:
    """Where no table gives a past day's vehicles, its routes are held against the largest of today's."""
    capacity = today.capacity if today else math.inf
    excess = day.routes.heaviest - capacity
    return [Excess(THE_CAPACITY, excess, capacity)] if excess > TOLERANCE else []


def _part_of(today: Area, day: PastRoutes) -> Area | None:
    """Returns those of today's stops that a past day served too, if there are at least two."""
    served = {name_key(stop) for route in day.routes.values() for stop in route}
    shared = np.flatnonzero([name_key(stop) in served for stop in today.stops])
    places = np.append(0, shared + 1)
    stops = tuple(today.stops[stop] for stop in shared.tolist())
    area = replace(today, stops=stops, distances=today.distances[np.ix_(places, places)], loads=today.loads[shared])
    return area if len(stops) > 1 else None
