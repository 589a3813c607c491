"""A comparison as one HTML file that needs nothing else."""

import platform
from base64 import b64encode
from collections.abc import Callable, Sequence
from functools import partial
from importlib import metadata, resources
from itertools import islice
from typing import Any, NamedTuple

import jinja2

from simsched.core.errors import SimschedError
from simsched.core.version import VERSION
from simsched.plots.style import picture_bytes
from simsched.running.episodes import Episode
from simsched.studies.comparison import text
from simsched.studies.comparison.result import Comparison
from simsched.studies.comparison.sweep import Sweep, label
from simsched.tables.writing import PathLike, write_atomically
from simsched.web.timeline import COLOURS, drawn, faults_of

from . import plots as report_plots

MAX_TABLE_ROWS = 1_000
MAX_BARS = 30_000  # for one episode, over all policies
_LIBRARIES = ("simpy", "numpy", "scipy", "scikit-learn", "ortools")

MAX_SCENARIOS_IN_DETAIL = 12

Redraw = Callable[[int, int], Sequence[Episode]]  # each policy's run, by the positions of scenario and episode


class _Cell(NamedTuple):
    text: str
    fault: str
    best: bool


def require_html_name(path: PathLike) -> None:
    if not str(path).lower().endswith((".html", ".htm")):
        raise SimschedError(f"{path}: the report is written as HTML. End the name in .html.")


def write_report(result: Comparison | Sweep, path: PathLike, redraw: Redraw, command: str = "") -> None:
    """A comparison keeps no schedules, so Gantt charts need `redraw`."""
    require_html_name(path)
    swept = isinstance(result, Sweep)
    comparisons = result.scenarios[:MAX_SCENARIOS_IN_DETAIL] if isinstance(result, Sweep) else [result]
    parts = [_part(one, partial(redraw, place), brief=swept) for place, one in enumerate(comparisons)]
    static = resources.files("simsched.web") / "static"
    pages = jinja2.Environment(loader=jinja2.PackageLoader("simsched.web"), autoescape=True, trim_blocks=True)
    page = pages.get_template("report.html").render(
        result=result,
        verdict=result.verdict or f"{result.summary[0].policy} ran alone, so nothing is compared.",
        curves=_curves(result) if isinstance(result, Sweep) else "",
        swept=swept,
        parts=parts,
        charts=[[group["charts"] for group in part["gantts"]] for part in parts],
        command=command,
        versions=_versions(),
        colours=COLOURS,
        inlined=lambda name: (static / name).read_text(encoding="utf-8"),
    )
    write_atomically(path, page)


def _part(comparison: Comparison, redraw: Callable[[int], Sequence[Episode]], brief: bool) -> dict[str, Any]:
    telling = dict(islice(_telling_episodes(comparison).items(), 1 if brief else None))
    return {
        "comparison": comparison,
        "label": label(comparison),
        "margin": _margin(comparison),
        "metrics": text.metric_rows(comparison.summary),
        "intervals": report_plots.intervals(comparison),
        "differences": report_plots.differences(comparison),
        "scatters": report_plots.scatters(comparison),
        "episodes": _by_episode(comparison),
        "gantts": _gantts(comparison, telling, redraw),
    }


def _curves(sweep: Sweep) -> str:
    try:
        return b64encode(picture_bytes(sweep.plot().figure, "svg")).decode()
    except SimschedError:  # too many panels; the tables say it all
        return ""


def _margin(comparison: Comparison) -> str:
    if not comparison.pairs or not (difference := (pair := comparison.pairs[0]).difference):
        return ""
    if not (base := comparison.summary[1].mean) or any(row.unfinished for row in comparison.summary[:2]):
        return ""
    margin = f"{abs(difference / base):.1%} {'higher' if difference > 0 else 'lower'}"
    return f"In these episodes its {comparison.objective} is {margin} than that of {pair.second}."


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


def _telling_episodes(comparison: Comparison) -> dict[int, str]:
    """The middle episode and the two extremes, by the leader's margin over the runner-up."""
    if not comparison.pairs or comparison.summary[0].episodes == 1:
        return {0: "The first episode"}
    first, second = comparison.pairs[0].first, comparison.pairs[0].second
    ours, theirs = ([r.verdict.standing(comparison.maximize) for r in comparison.by_policy[p]] for p in (first, second))
    order = sorted(range(len(ours)), key=lambda k: [b - a for a, b in zip(ours[k], theirs[k])])
    picked = {order[len(order) // 2]: "A typical episode"} if len(order) > 2 else {}
    return picked | {order[-1]: f"The best for {first} against {second}", order[0]: f"The worst for {first}"}


def _gantts(
    comparison: Comparison, telling: dict[int, str], redraw: Callable[[int], Sequence[Episode]]
) -> list[dict[str, Any]]:
    place = {row.policy: position for position, row in enumerate(comparison.summary)}
    groups = []
    for position, why in telling.items():
        episodes = sorted(redraw(position), key=lambda episode: place[episode.policy])
        if not any(episode.schedule for episode in episodes):
            continue
        fits = sum(len(episode.schedule) for episode in episodes) <= MAX_BARS
        words = dict(episodes[0].words)
        charts = [{"title": e.title, **drawn(e.schedule, e.problem), "words": words} for e in episodes if fits]
        groups.append({"title": f"{why}: {episodes[0].problem.name}, seed {episodes[0].seed}", "charts": charts})
    return groups


def _versions() -> dict[str, str]:
    """Ours, those of the libraries that bear on results, and those of installed plug-ins."""
    plugins = (
        entry.dist for group in ("domains", "policies") for entry in metadata.entry_points(group=f"simsched.{group}")
    )
    found = {dist.name: dist.version for dist in plugins if dist} | {
        name: metadata.version(name) for name in _LIBRARIES
    }
    return found | {"simsched": VERSION, "Python": platform.python_version()}
