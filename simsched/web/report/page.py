"""A comparison as one HTML file that needs nothing else."""

import platform
import re
from base64 import b64encode
from collections.abc import Callable, Sequence
from functools import partial
from importlib import metadata
from typing import NamedTuple

from simsched.core.errors import SimschedError
from simsched.core.terms import Terms
from simsched.core.version import VERSION
from simsched.data.handouts import terms_of
from simsched.plots.style import picture_bytes
from simsched.running.episodes import Episode
from simsched.studies.comparison import text
from simsched.studies.comparison.result import Comparison
from simsched.studies.comparison.sweep import Sweep, label
from simsched.tables.writing import PathLike, write_atomically
from simsched.web.standalone import render, require_html_name
from simsched.web.timeline import faults_of

from . import plots as report_plots
from .schedules import RECORDED, Shown, late_list, own_plan, shown_episodes

__all__ = ["require_html_name", "write_report"]

MAX_TABLE_ROWS = 1_000
MAX_SCENARIOS_IN_DETAIL = 12
_LIBRARIES = ("simpy", "numpy", "scipy", "scikit-learn", "ortools")

Redraw = Callable[[int, int], Sequence[Episode]]  # runs every policy again, given the place of a scenario and episode
Rows = Sequence[Sequence[str]]


class _Cell(NamedTuple):
    text: str
    fault: str
    best: bool


class _Wording(NamedTuple):
    """Puts the comparison's own sentences and tables into the problem's terms."""

    terms: Terms
    objective: str

    def sentence(self, words: str) -> str:
        if unit := self.terms.unit(self.objective).removesuffix(" after midnight"):
            words = re.sub(r"differs by [-+\d.,]*\d", lambda found: f"{found[0]} {unit}", words)
        return self._with(self.terms.label(self.objective), words)

    def table(self, rows: Rows) -> Rows:
        """Gives the headings their units, and drops each column of figures that has none, such as missing intervals."""
        unit = self.terms.unit(self.objective)
        headings = [self._with(self.terms.heading(self.objective), heading) for heading in rows[0]]
        headings = [f"difference ({unit})" if unit and heading == "difference" else heading for heading in headings]
        empty = [len(rows) > 1 and all(row[place] == "-" for row in rows[1:]) for place in range(len(headings))]
        return [[cell for cell, gone in zip(row, empty) if not gone] for row in (headings, *rows[1:])]

    def _with(self, name: str, words: str) -> str:
        # A policy's name may hold the objective's, as in weighted_tardiness.json, and must stay as it is.
        return re.sub(rf"(?<!\S){re.escape(self.objective)}(?![.,]?[^\s.,])", lambda _: name, words)


def write_report(result: Comparison | Sweep, path: PathLike, redraw: Redraw, command: str = "") -> None:
    """Writes the page. A comparison keeps no schedules, so its Gantt charts need `redraw`."""
    require_html_name(path)
    swept = isinstance(result, Sweep)
    comparisons = result.scenarios[:MAX_SCENARIOS_IN_DETAIL] if isinstance(result, Sweep) else [result]
    shown = [shown_episodes(one, partial(redraw, place), 1 if swept else 3) for place, one in enumerate(comparisons)]
    say = _Wording(_common_terms([one.episodes[0] for some in shown for one in some]), result.objective)
    page = render(
        "report.html",
        result=result,
        say=say,
        verdict=say.sentence(result.verdict) or f"{result.summary[0].policy} ran alone, so nothing is compared.",
        own_plan="" if swept else _own_plan_sentence(comparisons[0], shown[0][0], say.terms),
        curves=_curves(result) if isinstance(result, Sweep) else "",
        swept=swept,
        parts=[_part(comparison, some, say) for comparison, some in zip(comparisons, shown)],
        charts=[[one.charts for one in some] for some in shown],
        command=command,
        versions=_versions(),
    )
    write_atomically(path, page)


def _common_terms(episodes: Sequence[Episode]) -> Terms:
    """Returns the problems' terms. If they count time in different units, the page can name none."""
    found = [terms_of(episode.problem) for episode in episodes]
    return found[0] if len({(one.seconds, one.days) for one in found}) == 1 else Terms()


def _part(comparison: Comparison, shown: list[Shown], say: _Wording) -> dict[str, object]:
    header, *metrics = text.metric_rows(comparison.summary)
    single = comparison.summary[0].episodes == 1
    return {
        "comparison": comparison,
        "label": label(comparison),
        "margin": say.sentence(_margin(comparison)),
        "tables": list(map(say.table, comparison.tables())),
        "has_intervals": any(row.interval for row in comparison.summary),
        "has_faults": any(row.unfinished or row.with_violations for row in comparison.summary),
        "single": single,
        "metrics": [
            ["measure" if single else header[0], *header[1:]],
            *(_metric_row(comparison, r[0], say.terms) for r in metrics),
        ],
        "intervals": report_plots.intervals(comparison),
        "differences": report_plots.differences(comparison),
        "scatters": [] if single else report_plots.scatters(comparison),
        "episodes": _by_episode(comparison),
        "shown": shown,
        "has_charts": any(episode.schedule for one in shown for episode in one.episodes),
    }


def _metric_row(comparison: Comparison, name: str, terms: Terms) -> list[str]:
    values = (row.metrics.get(name) for row in comparison.summary)
    return [terms.label(name), *("-" if value is None else terms.amount(name, value) for value in values)]


def _own_plan_sentence(comparison: Comparison, shown: Shown, terms: Terms) -> str:
    """Says how the plan in the user's own file does, where the comparison is on that one file."""
    if RECORDED in comparison.by_policy:
        return f"“{RECORDED}” is the plan in your own file."
    if len({result.problem for result in comparison.by_policy[comparison.summary[0].policy]}) > 1:
        return ""
    if (plan := own_plan(shown.episodes[0])) is None:
        return ""
    name, late = comparison.objective, late_list(plan)
    facts = [f"a {terms.label(name)} of {terms.amount(name, plan.objective)}"]
    facts += [f"{late.total} late {plan.words.get('job', 'job')}{'s' * (late.total != 1)}"] if late else []
    facts += filter(None, [faults_of(plan.verdict)])
    return f"The plan in your own file has {' and '.join(facts)}. To rank it too, add --policy {RECORDED}."


def _curves(sweep: Sweep) -> str:
    try:
        return b64encode(picture_bytes(sweep.plot().figure, "svg")).decode()
    except SimschedError:  # too many panels; the tables say it all
        return ""


def _margin(comparison: Comparison) -> str:
    """Says by what share the leader differs from the runner-up."""
    if not comparison.pairs or not (difference := (pair := comparison.pairs[0]).difference):
        return ""
    if not (base := comparison.summary[1].mean) or any(row.unfinished for row in comparison.summary[:2]):
        return ""
    margin = f"{abs(difference / base):.1%} {'higher' if difference > 0 else 'lower'}"
    where = "this episode" if comparison.summary[0].episodes == 1 else "these episodes"
    return f"In {where} its {comparison.objective} is {margin} than that of {pair.second}."


def _by_episode(comparison: Comparison) -> list[tuple[str, int, str, list[_Cell]]]:
    rows = []
    for results in zip(*(comparison.by_policy[row.policy][:MAX_TABLE_ROWS] for row in comparison.summary)):
        standings = [result.verdict.standing(comparison.maximize) for result in results]
        cells = [
            _Cell(text.figure(result.verdict.objective), faults_of(result.verdict), standing == min(standings))
            for result, standing in zip(results, standings)
        ]
        problem, seed = results[0].problem, results[0].seed
        rows.append((problem, seed, text.figure(comparison.best_known.get(problem)), cells))
    return rows


def _versions() -> dict[str, str]:
    """Returns the versions of simsched, its plug-ins, and the libraries that bear on results."""
    plugins = (
        entry.dist for group in ("domains", "policies") for entry in metadata.entry_points(group=f"simsched.{group}")
    )
    found = {dist.name: dist.version for dist in plugins if dist} | {
        name: metadata.version(name) for name in _LIBRARIES
    }
    return found | {"simsched": VERSION, "Python": platform.python_version()}
