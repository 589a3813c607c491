"""A comparison as one HTML file that needs nothing else."""

import platform
from collections.abc import Callable, Sequence
from importlib import metadata, resources
from typing import Any, NamedTuple

import jinja2

from simsched.core.errors import SimschedError
from simsched.core.version import VERSION
from simsched.running.episodes import Episode
from simsched.studies.comparison import text
from simsched.studies.comparison.result import Comparison
from simsched.tables.numbers import format_number
from simsched.tables.writing import PathLike, write_atomically
from simsched.web.timeline import COLOURS, bars_of, faults_of

from . import plots as report_plots

MAX_TABLE_ROWS = 1_000
MAX_BARS = 30_000  # for one episode, over all policies
_LIBRARIES = ("simpy", "numpy", "scipy", "scikit-learn", "ortools")

Redraw = Callable[[int], Sequence[Episode]]  # from an episode's position to each policy's run of it


class _Cell(NamedTuple):
    text: str
    fault: str
    best: bool


def require_html_name(path: PathLike) -> None:
    if not str(path).lower().endswith((".html", ".htm")):
        raise SimschedError(f"{path}: the report is written as HTML. End the name in .html.")


def write_report(comparison: Comparison, path: PathLike, redraw: Redraw, command: str = "") -> None:
    """A comparison keeps no schedules, so Gantt charts need `redraw`."""
    require_html_name(path)
    summary, pairs = comparison.summary, comparison.pairs
    decimals = text.decimals_for(summary)
    static = resources.files("simsched.web") / "static"
    pages = jinja2.Environment(loader=jinja2.PackageLoader("simsched.web"), autoescape=True, trim_blocks=True)
    page = pages.get_template("report.html").render(
        comparison=comparison,
        verdict=text.verdict_sentence(summary, pairs) or f"{summary[0].policy} ran alone, so nothing is compared.",
        margin=_margin(comparison, decimals),
        summary=text.summary_rows(comparison.objective, summary),
        pairs=text.pair_rows(pairs, decimals),
        metrics=_metrics(comparison),
        intervals=report_plots.intervals(comparison),
        differences=report_plots.differences(comparison),
        scatters=report_plots.scatters(comparison),
        episodes=_by_episode(comparison),
        gantts=_gantts(comparison, redraw),
        command=command,
        versions=_versions(),
        colours=COLOURS,
        inlined=lambda name: (static / name).read_text(encoding="utf-8"),
    )
    write_atomically(path, page)


def _margin(comparison: Comparison, decimals: int) -> str:
    if not comparison.pairs or not (difference := (pair := comparison.pairs[0]).difference):
        return ""
    base = comparison.summary[1].mean
    share = f", or {abs(difference / base):.1%}," if base and not any(r.unfinished for r in comparison.summary) else ""
    size, side = text.amount(abs(difference), decimals), "higher" if difference > 0 else "lower"
    return f"On average its {comparison.objective} is {size}{share} {side} than that of {pair.second}."


def _metrics(comparison: Comparison) -> list[list[str]]:
    names = dict.fromkeys(name for row in comparison.summary for name in row.metrics)
    return [
        [name.replace("_", " "), *(_figure(row.metrics.get(name), 5) for row in comparison.summary)] for name in names
    ]


def _figure(value: float | None, digits: int = 7) -> str:
    return "-" if value is None else f"{value:,.0f}" if abs(value) >= 10**4 else format_number(value, digits)


def _by_episode(comparison: Comparison) -> list[tuple[str, int, str, list[_Cell]]]:
    rows = []
    for results in zip(*(comparison.by_policy[row.policy][:MAX_TABLE_ROWS] for row in comparison.summary)):
        standings = [result.verdict.standing(comparison.maximize) for result in results]
        cells = [
            _Cell(_figure(result.verdict.objective), faults_of(result.verdict), standing == min(standings))
            for result, standing in zip(results, standings)
        ]
        problem, seed = results[0].problem, results[0].seed
        rows.append((problem, seed, _figure(comparison.best_known.get(problem)), cells))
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


def _gantts(comparison: Comparison, redraw: Redraw) -> list[dict[str, Any]]:
    place = {row.policy: position for position, row in enumerate(comparison.summary)}
    groups = []
    for position, why in _telling_episodes(comparison).items():
        episodes = sorted(redraw(position), key=lambda episode: place[episode.policy])
        if not any(episode.schedule for episode in episodes):
            continue
        fits = sum(len(episode.schedule) for episode in episodes) <= MAX_BARS
        words = dict(episodes[0].words)
        charts = [{"title": e.title, "bars": bars_of(e.schedule), "words": words} for e in episodes if fits]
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
