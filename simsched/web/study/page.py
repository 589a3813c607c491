"""A study as one HTML file that needs nothing else."""

import re
import shlex
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from importlib import resources
from typing import Any

import jinja2

from simsched.core import registry
from simsched.core.errors import listing
from simsched.core.version import VERSION
from simsched.learning.explaining.explanation import explain
from simsched.logs.problem import Log
from simsched.logs.resources.staffing import inferred_tables
from simsched.studies.log.result import Study
from simsched.studies.log.what_ifs import WhatIf
from simsched.tables.times.weekdays import parse_days
from simsched.tables.writing import PathLike, write_atomically

from . import charts

MOST_ROWS = 10
_MATTERS = 0.02  # the share of picks that a feature must sway to be named
_MOST_FEATURES = 6


def write_page(study: Study, path: PathLike, source: str) -> None:
    static = resources.files("simsched.web") / "static"
    pages = jinja2.Environment(loader=jinja2.PackageLoader("simsched.web"), autoescape=True, trim_blocks=True)
    pages.filters |= {"count": "{:,}".format, "percent": _percent}
    log, waiting, style = study.log, study.waiting, explain(study.model).styles[0]
    activities = waiting.by_activity if 1 < len(waiting.by_activity) < len(waiting.by_pool) else []
    page = pages.get_template("study.html").render(
        study=study,
        log=log,
        unit=replace(study.unit, space="\N{NO-BREAK SPACE}"),
        dates=[_date(log, time) for time in (min(c.arrival for c in log.cases), log.horizon)] if log.dated else None,
        since=_date(log, round(study.validation.since * log.ticks)) if log.dated else None,
        unfinished=sum(not log.measures(case) for case in log.cases),
        unserved=sum(len(case.unserved) for case in log.cases),
        pauses=sorted({operation.resource for operation in log.queued() if operation.work is not None}),
        staff=_staff(study),
        places=[("activity", activities)] * bool(activities) + [("resource or pool", waiting.by_pool)],
        style=style,
        features=_features(style.importance, log),
        curves=charts.distributions(study.validation.flow_times, study.unit),
        changes=charts.changes(study.what_ifs, study.error),
        best_rule=_best(study, staffing=False),
        best_staff=_best(study, staffing=True),
        listing=listing,
        quote=shlex.quote,
        source=source,
        files={file.stem: str(file) for file in study.files},
        most_rows=MOST_ROWS,
        version=VERSION,
        inlined=lambda name: (static / name).read_text(encoding="utf-8"),
    )
    write_atomically(path, page)


def _best(study: Study, staffing: bool) -> WhatIf | None:
    others = (one for one in study.what_ifs if one.staffing == staffing and one.policy != "apprentice")
    return min((one for one in others if study.judgement(one) == "faster"), key=lambda one: one.change, default=None)


def _percent(share: float, sign: str = "") -> str:
    return f"{share:{sign}z.{1 if abs(share) < 0.0995 and share else 0}%}"


def _date(log: Log, time: int) -> str:
    clock = log.clock()
    return f"{(date := clock.date(time / log.ticks)).day} {date:%B %Y}" if clock else ""


def _staff(study: Study) -> list[dict[str, Any]]:
    """The pools with the most waiting."""
    hours: dict[object, list[str]] = defaultdict(list)
    shifts = inferred_tables(study.log).get("shifts", [])[1:]
    for name, days, begin, end in sorted(shifts, key=lambda row: -_weekly_hours(*map(str, row[1:]))):
        days = str(days).replace("; ", ", ")
        hours[name].append("always" if (days, begin, end) == ("Mon-Sun", "00:00", "24:00") else f"{days} {begin}–{end}")
    rows = []
    for waits in study.waiting.by_pool[:MOST_ROWS]:
        members = study.log.pools[waits.name]
        kinds: Sequence[list[str]] = [list(own) for own in dict.fromkeys(tuple(hours[one.name]) for one in members)]
        rows.append(
            {
                "name": waits.name,
                "members": listing((one.name for one in members), 6) if len(members) > 1 else "",
                "count": sum(one.count for one in members),
                "hours": [_few(own) for own in kinds[:3]] + ["and others"] * (len(kinds) > 3),
            }
        )
    return rows


def _weekly_hours(days: str, begin: str, end: str) -> float:
    first, last = (int(time[:2]) + int(time[3:5]) / 60 for time in (begin, end))
    return len(parse_days(days) or ()) * ((last - first) % 24 or 24)


def _few(shifts: list[str]) -> str:
    return "; ".join(shifts[:2]) + f"; and {len(shifts) - 2} more" * (len(shifts) > 2)


def _features(importance: dict[str, float], log: Log) -> list[tuple[str, str, float]]:
    """Those that sway the most picks, each with its meaning."""
    meanings = registry.domain_of(log).feature_meanings
    own = {column.name: "a column of the log" for column in log.known}
    own |= {column.name: "what the case's last finished row said" for column in log.reported}

    def meaning(name: str) -> str:
        if name in own or name in meanings:
            return own.get(name) or meanings[name]
        for pattern, words in meanings.items():
            if found := re.fullmatch(re.sub(r"\b[XY]\b", "(.+)", re.escape(pattern)), name):
                return re.sub(r"\bX\b", lambda _: found[1], words)
        return own.get(name.removeprefix("given "), "")

    ranked = sorted(importance.items(), key=lambda pair: -pair[1])[:_MOST_FEATURES]
    return [(name, meaning(name), share) for name, share in ranked if share >= _MATTERS]
