"""The plans between the most familiar and the best, as one HTML file that needs nothing else."""

from base64 import b64encode
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

from matplotlib.axes import Axes

from simsched.core import registry
from simsched.core.domain import Problem
from simsched.core.errors import SimschedError, listing, warn
from simsched.core.schedule import NO_AGENT, Schedule, grouped
from simsched.data.handouts import chart_of, terms_of
from simsched.plots.gantt import draw_gantts
from simsched.plots.style import natural_order, new_axes, picture_bytes, styled
from simsched.plots.tradeoff import draw_tradeoff
from simsched.studies.planning.options import Option, Tradeoff, option_rows, summary_of
from simsched.studies.planning.replanned import Replanned, change_tables, faults_in_words, marks_between, replan_summary
from simsched.tables.writing import PathLike, write_atomically
from simsched.web.standalone import render

_MAP_INCHES = 8.0, 6.0


class _Baseline(NamedTuple):
    """The plan that each option is drawn beside."""

    title: str
    schedule: Schedule
    now: float | None = None


def write_options(result: Tradeoff, path: PathLike) -> None:
    """Writes the page, or notes why there is none."""
    if not result.options or result.solved is None:
        reason = "no habits were learned" if result.improvements else "no feasible plan was found"
        warn(f"{path} was not written, since {reason} and so there are no plans to choose from.")
        return
    say, name = terms_of(result.solved), result.objective_name
    mends = isinstance(result, Replanned)
    baseline = _Baseline("The plan most like yours", result.options[0].schedule)
    if isinstance(result, Replanned):
        baseline = _Baseline("The plan in force", result.before, result.now)
    points = [(option.moved if mends else 100 * (option.likeness or 0), option.objective) for option in result.options]
    chosen = next(number for number, option in enumerate(result.options) if option.chosen)
    curve = draw_tradeoff(points, chosen, "tasks moved" if mends else "likeness (%)", say.heading(name))
    page = render(
        "options.html",
        result=result,
        mends=mends,
        headline=f"{say.label(name)} {say.amount(name, result.objective or 0.0)}",
        summary=replan_summary(result) if isinstance(result, Replanned) else summary_of(result),
        faults=faults_in_words(result) if isinstance(result, Replanned) else [],
        rows=option_rows(result),
        curve=_embedded(curve) if len(points) > 1 else "",
        changes=change_tables(result) if isinstance(result, Replanned) else {},
        details=[
            _details(result.solved, option, number, baseline, mends) for number, option in enumerate(result.options, 1)
        ],
        baseline=baseline.title,
    )
    write_atomically(path, page)


def _details(problem: Problem, option: Option, number: int, baseline: _Baseline, mends: bool) -> dict[str, object]:
    say = terms_of(problem)
    marked = {task: "breaks a habit" for habit in option.habits for task in habit.broken_by}
    if mends:
        marked = marks_between(baseline.schedule, option.schedule)
    broken = [habit for habit in option.habits if habit.kept < habit.of]
    return {
        "option": option,
        "broken": [(habit, listing(map(say.task, habit.broken_by))) for habit in broken],
        "pictures": _pictures(problem, f"Option {number}", option.schedule, baseline, marked),
        "routes": _routes(problem, option.schedule, baseline.schedule, marked),
    }


def _pictures(
    problem: Problem, title: str, schedule: Schedule, baseline: _Baseline, marked: Mapping[str, str]
) -> list[str]:
    """Returns maps to stand side by side, or else one picture of Gantt charts above each other."""
    domain = registry.domain_of(problem)
    plans = [(title, schedule)] if schedule is baseline.schedule else [baseline[:2], (title, schedule)]
    if not domain.agents_travel:
        charts = [chart_of(name, plan, problem, marked=marked, now=baseline.now) for name, plan in plans]
        return [_embedded(draw_gantts(charts)[0])]
    maps = []
    with suppress(SimschedError), styled():  # stops that come with distances but no coordinates have no map
        for name, plan in plans if "map" in domain.pictures else ():
            ax = new_axes(_MAP_INCHES[0], _MAP_INCHES[1:])[0]
            domain.pictures["map"](problem, plan, ax)
            ax.set_title(name, loc="left")
            maps.append(_embedded(ax))
    return maps


def _routes(
    problem: Problem, schedule: Schedule, baseline: Schedule, marked: Mapping[str, str]
) -> list[tuple[str, list[str], list[tuple[str, str]]]]:
    """Returns each vehicle with its stops in the baseline, and its stops here with their marks. A shop has none."""
    if not registry.domain_of(problem).agents_travel:
        return []
    say, before, after = terms_of(problem), grouped(baseline, "agent"), grouped(schedule, "agent")
    return [
        (
            agent,
            [say.task(entry.task) for entry in before.get(agent, ())],
            [(say.task(entry.task), marked.get(entry.task, "")) for entry in after.get(agent, ())],
        )
        for agent in natural_order({*before, *after} - set(NO_AGENT))
    ]


def _embedded(ax: Axes) -> str:
    return f"data:image/png;base64,{b64encode(picture_bytes(ax.figure, 'png')).decode()}"
