"""A study as one HTML file that needs nothing else."""

import re
import shlex
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from importlib import resources
from pathlib import Path
from typing import NamedTuple

import jinja2

from simsched.core.errors import listing
from simsched.core.version import VERSION
from simsched.learning.explaining.explanation import explain
from simsched.logs.problem import Log
from simsched.logs.resources.hours import resources_without_times
from simsched.logs.resources.staffing import inferred_tables
from simsched.studies.log.result import Study
from simsched.studies.log.what_ifs import YOUR_TABLES
from simsched.studies.log.words import phrase
from simsched.tables.times.weekdays import parse_days
from simsched.tables.writing import PathLike, write_atomically

from . import charts
from .rule_words import instructions

MOST_ROWS = 10
_MATTERS = 0.02  # the share of the picks that a feature must sway to be named
_MOST_FEATURES = _MOST_MEMBERS = 6
_MOST_TIMETABLES, _MOST_SHIFTS = 3, 2  # that are shown for one pool, and for one timetable
_FINGERPRINTS = re.compile(rb'<meta name="tables" content="([0-9a-f ]*)">')
_HEAD = 2048  # bytes of a page, which hold that tag


class _Staff(NamedTuple):
    name: str
    members: str
    at_once: int
    hours: list[str]


def write_page(study: Study, path: PathLike, source: str, fingerprints: Sequence[str] = ()) -> None:
    """`source` is the log's file name. The page keeps the `fingerprints` of the tables that were written with it."""
    static = resources.files("simsched.web") / "static"
    pages = jinja2.Environment(loader=jinja2.PackageLoader("simsched.web"), autoescape=True, trim_blocks=True)
    pages.filters |= {"count": "{:,}".format, "percent": _percent}
    log, waiting, style = study.log, study.waiting, explain(study.model).styles[0]
    activities = waiting.by_activity if 1 < len(waiting.by_activity) < len(waiting.by_pool) else []
    answered = [one for one in study.what_ifs if not one.cannot_tell]
    unit = replace(study.unit, space="\N{NO-BREAK SPACE}")
    page = pages.get_template("study.html").render(
        study=study,
        log=log,
        unit=unit,
        dates=[_date(log, time) for time in (min(c.arrival for c in log.cases), log.horizon)] if log.dated else None,
        since=_date(log, round(study.validation.since * log.ticks)) if log.dated else None,
        unfinished=sum(not log.measures(case) for case in log.cases),
        unserved=sum(len(case.unserved) for case in log.cases),
        pauses=sorted({operation.resource for operation in log.queued() if operation.work is not None}),
        staff=_staff(study),
        places=[("activity", activities)] * bool(activities) + [("resource or pool", waiting.by_pool)],
        style=style,
        instructions=instructions(study.model, log),
        features=_features(style.importance, log),
        curves=charts.distributions(study.validation.flow_times, study.unit),
        answered=answered,
        changes=charts.changes(answered, study.error),
        own_change=next((one for one in study.what_ifs if one.policy == YOUR_TABLES), None),
        listing=listing,
        command=_command(source, study.files),
        fingerprints=fingerprints,
        most_rows=MOST_ROWS,
        version=VERSION,
        inlined=lambda name: (static / name).read_text(encoding="utf-8"),
    )
    write_atomically(path, page)


def fingerprints_in(page: Path) -> list[str]:
    """The fingerprints of the tables that were written with an earlier page, or none if there is no such page."""
    if not page.is_file():
        return []
    with page.open("rb") as file:
        found = _FINGERPRINTS.search(file.read(_HEAD))
    return found[1].decode().split() if found else []


def _command(source: str, files: Sequence[Path]) -> str:
    """The command that studies the log again with the tables beside the page."""
    page, _model, _demonstrations, *tables = files
    given = (word for table in tables for word in ("--with", str(table)))
    return shlex.join(["simsched", "study", source, "--out", str(page.parent / "what-if"), *given])


def _percent(share: float, sign: str = "") -> str:
    """With one decimal below 10%."""
    return f"{share:{sign}z.{1 if abs(share) < 0.0995 and share else 0}%}"


def _date(log: Log, time: int) -> str:
    clock = log.clock()
    return f"{(date := clock.date(time / log.ticks)).day} {date:%B %Y}" if clock else ""


def _staff(study: Study) -> list[_Staff]:
    """The pools with the most waiting, with their members and hours."""
    hours: dict[object, list[str]] = defaultdict(list)
    shifts = inferred_tables(study.log).get("shifts", [])[1:]
    for name, days, begin, end in sorted(shifts, key=lambda row: -_weekly_hours(*map(str, row[1:]))):
        days = str(days).replace("; ", ", ")
        hours[name].append("always" if (days, begin, end) == ("Mon-Sun", "00:00", "24:00") else f"{days} {begin}–{end}")
    hours |= {name: ["not known: its rows give no time of day"] for name in resources_without_times(study.log)}
    rows = []
    for waits in study.waiting.by_pool[:MOST_ROWS]:
        members = study.log.pools[waits.name]
        kinds: Sequence[list[str]] = [list(own) for own in dict.fromkeys(tuple(hours[one.name]) for one in members)]
        shown = [_few(own) for own in kinds[:_MOST_TIMETABLES]] + ["and others"] * (len(kinds) > _MOST_TIMETABLES)
        names = listing((one.name for one in members), _MOST_MEMBERS) if len(members) > 1 else ""
        rows.append(_Staff(waits.name, names, sum(one.count for one in members), shown))
    return rows


def _weekly_hours(days: str, begin: str, end: str) -> float:
    first, last = (int(time[:2]) + int(time[3:5]) / 60 for time in (begin, end))
    return len(parse_days(days) or ()) * ((last - first) % 24 or 24)


def _few(shifts: list[str]) -> str:
    more = len(shifts) - _MOST_SHIFTS
    return "; ".join(shifts[:_MOST_SHIFTS]) + (f"; and {more} more" if more > 0 else "")


def _features(importance: dict[str, float], log: Log) -> list[tuple[str, float]]:
    """The features that sway the most picks, in words, each with its share of the picks."""
    ranked = sorted(importance.items(), key=lambda pair: -pair[1])[:_MOST_FEATURES]
    return [(phrase(log, name).subject, share) for name, share in ranked if share >= _MATTERS]
