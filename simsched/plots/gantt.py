"""Gantt charts, one or several on one time axis."""

import math
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, tzinfo
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simsched.core.clock import SECONDS_IN_A_DAY, Clock
from simsched.core.errors import SimschedError, unknown
from simsched.core.schedule import Entry, Schedule
from simsched.core.terms import USUAL_ROWS, Terms

from . import bars
from .bars import Closed, Legend
from .colouring import colouring_for, draw_key
from .lanes import Layout, lay_out
from .style import INK, MUTED, distinct_labels, glyph_warnings_ignored, new_axes, shortened, styled
from .time_axis import date_axis, undated_axis

ROWS = ("agent", "resource", "job")
_MOST_ROW_LABELS = 70
_LONGEST_ROW_LABEL, _LONGEST_TITLE = 36, 120  # characters
# Sizes in inches. A chart is wide if its lanes hold many bars, or if closed time squeezes them.
_NARROW, _WIDE, _MOST_BARS_IF_NARROW = 12, 17, 25
_FRAME, _LANE, _TALL_LANE = 0.9, 0.3, 0.6  # a tall lane has room for a label on its side
_FEW_LANES = 6  # so few can all be tall
_LOWEST, _HIGHEST, _PICTURE_HEIGHT = 1.9, 13, 5.5


class Chart(NamedTuple):
    """One schedule to draw.

    Attributes:
        title: The line above it.
        schedule: Its bars.
        calendar: Whether its times are days since 1970.
        words: What the domain calls an agent, a resource, a job, and the entries of the legend.
        closed: Gives the closed time between two times.
        zone: The time zone of its dates.
        operators: Whether the resources get rows of their own, below the agents.
        since: When the plan begins. A long past before that is cut off.
        terms: How to say its times, unless they are dates.
        rows: What its rows are, unless the user chooses.
        picture: Draws the domain's own chart in its place, unless the user chooses the rows.
        marked: Tasks to outline, each with its label for the legend.
        now: A time to mark with a line.
    """

    title: str
    schedule: Schedule
    calendar: bool = False
    words: Mapping[str, str] = {}
    closed: Callable[[float, float], Closed] = lambda first, last: {}
    zone: tzinfo = UTC
    operators: bool = False
    since: float = -math.inf
    terms: Terms = Terms()
    rows: str = "agent"
    picture: Callable[[Axes], None] | None = None
    marked: Mapping[str, str] = {}
    now: float | None = None

    def on_calendar(self, clock: Clock) -> "Chart":
        """Returns the same chart with dates in place of plain times."""
        days = clock.days

        def closed(first: float, last: float) -> Closed:
            found = self.closed(*((day * SECONDS_IN_A_DAY - clock.zero) / clock.unit for day in (first, last)))
            return {name: [(days(start), days(end)) for start, end in spans] for name, spans in found.items()}

        return self._replace(
            schedule=tuple(map(clock.in_days, self.schedule)),
            calendar=True,
            closed=closed,
            zone=clock.zone,
            since=days(self.since),
            now=None if self.now is None else days(self.now),
        )


def draw_gantts(charts: Sequence[Chart], by: str = USUAL_ROWS, axes: Sequence[Axes] | None = None) -> list[Axes]:
    """Draws the charts above one another, with a row for each agent, resource or job. Returns the axes of each."""
    if any(chart.calendar != charts[0].calendar for chart in charts):
        raise SimschedError("some schedules have dates and others plain times, so they share no axis. Draw them apart.")
    with styled():
        if by is USUAL_ROWS and all(chart.picture for chart in charts):
            return _draw_pictures(charts, axes)
        return _draw_bars(charts, charts[0].rows if by is USUAL_ROWS else by, axes)


def _draw_pictures(charts: Sequence[Chart], axes: Sequence[Axes] | None) -> list[Axes]:
    axes = axes or new_axes(_NARROW, [_PICTURE_HEIGHT] * len(charts))
    for ax, chart in zip(axes, charts):
        assert chart.picture is not None
        chart.picture(ax)
        ax.set_title(shortened(chart.title, _LONGEST_TITLE), loc="left")
    return list(axes)


def _draw_bars(charts: Sequence[Chart], by: str, given: Sequence[Axes] | None) -> list[Axes]:
    charts = [chart._replace(words={**chart.words, **chart.terms.words}) for chart in charts]
    entries, words = [entry for chart in charts for entry in chart.schedule], charts[0].words
    by = _checked_rows(by, entries)
    layouts, operators = _layouts(charts, entries, by)
    colouring, limits = colouring_for(entries, by), _time_limits(charts[0], entries)
    colours = [[colouring.of(entry) for entry, _ in layout.bars] for layout in layouts]
    mark_labels = list(dict.fromkeys(label for chart in charts for label in chart.marked.values()))
    axes = list(given or _axes_for(layouts, entries))
    legend: Legend = {}
    for ax, chart, layout, own_colours in zip(axes, charts, layouts, colours):
        ax.set_xlim(*limits)
        bars.draw_work(ax, layout, own_colours)
        legend |= _draw_around_work(ax, chart, layout, by, operators)
        legend |= bars.draw_marks(ax, layout, chart.marked, mark_labels)
    for ax in axes[:-1]:
        ax.set_xlabel("")
    marks = {words.get(label, label): handle for label, handle in legend.items()}
    draw_key(axes, colouring, words.get(colouring.field, colouring.field), marks, below=given is None)
    _settle_sizes(axes[0])
    for ax, layout, own_colours in zip(axes, layouts, colours):
        bars.label_work(ax, layout, own_colours)
    return axes


def _checked_rows(by: str, entries: Sequence[Entry]) -> str:
    if by not in ROWS:
        raise unknown("kind of row", by, ROWS)
    if not entries or any(getattr(entry, by) for entry in entries):
        return by
    if by != "agent":
        raise SimschedError(f"the schedule names no {by}. Draw it by agent.")
    return "resource"


def _layouts(charts: Sequence[Chart], entries: Sequence[Entry], by: str) -> tuple[list[Layout], int]:
    """Returns each chart's layout, all with the same rows, and how many of the last rows are operators."""
    names = list({getattr(entry, by) for entry in entries})
    layouts = [lay_out(chart.schedule, by, names) for chart in charts]
    operators = list({entry.resource for entry in entries} - {""}) if by == "agent" and charts[0].operators else []
    if operators:
        layouts = [layout.above(_operators(chart.schedule, operators)) for layout, chart in zip(layouts, charts)]
    return layouts, len(operators)


def _operators(schedule: Schedule, names: Sequence[str]) -> Layout:
    """Lays out the operators' rows. Setups need no operator, and a late job is marked only on its machine."""
    held = (
        entry._replace(phases=tuple(phase for phase in entry.phases if phase.kind == "closed"), deadline=None)
        for entry in schedule
        if entry.resource
    )
    return lay_out(tuple(held), "resource", names)


def _time_limits(chart: Chart, entries: Sequence[Entry]) -> tuple[float, float]:
    times = [time for entry in entries for time in (entry.start, entry.end)]
    times += [time for entry in entries for phase in entry.phases for time in (phase.start, phase.end)]
    times += [] if chart.now is None else [chart.now]
    first, last, since = min(times, default=0), max(times, default=1), chart.since
    if 0 <= first < last / 2 and not chart.calendar and not chart.terms.days:
        first = 0  # plain times are easier to read from 0, unless that would waste half of the chart
    if first < since < last and since - first > (last - since) / 4:
        first = since - (last - since) / 50  # a long past would squeeze the plan, so only a sliver of it is shown
    return first, last + ((last - first) / 100 or 1)


def _axes_for(layouts: Sequence[Layout], entries: Sequence[Entry]) -> list[Axes]:
    most_bars = max(len(layout.bars) / max(1, layout.lane_count) for layout in layouts)
    squeezed = most_bars > 2 and any(phase.kind == "closed" for entry in entries for phase in entry.phases)
    lane = _TALL_LANE if squeezed or (most_bars > 2 and layouts[0].lane_count <= _FEW_LANES) else _LANE
    heights = [min(_HIGHEST, max(_LOWEST, _FRAME + lane * layout.lane_count)) for layout in layouts]
    return new_axes(_WIDE if squeezed or most_bars > _MOST_BARS_IF_NARROW else _NARROW, heights)


def _draw_around_work(ax: Axes, chart: Chart, layout: Layout, by: str, operators: int) -> Legend:
    closed = chart.closed(*ax.get_xlim())
    _draw_rows(ax, layout, striped=not any(closed.values()))
    ax.set_ylabel(chart.words.get(by, by))
    ax.set_title(shortened(chart.title, _LONGEST_TITLE), loc="left")
    if operators:
        ax.axhline(layout.rows[-operators][1] - 0.5, color=INK, linewidth=0.8)
        ax.set_ylabel(f"{chart.words.get('resource', 'resource')}  |  {ax.get_ylabel()}")
    if chart.calendar:
        date_axis(ax, chart.zone)
    ax.set_xlabel("date" if chart.calendar else undated_axis(ax, chart.terms))
    legend = bars.draw_phases(ax, layout) if by == "agent" else {}
    legend |= bars.draw_closed_time(ax, layout, {} if by == "job" else closed)
    legend |= bars.draw_missed_deadlines(ax, layout)
    return legend | ({} if chart.now is None else bars.draw_now(ax, chart.now))


def _draw_rows(ax: Axes, layout: Layout, striped: bool) -> None:
    """Names the rows. Where some have several lanes, stripes or lines show which lanes belong together."""
    ax.set_ylim(max(1, layout.lane_count) - 0.4, -0.6)
    labelled = layout.rows[:: math.ceil(len(layout.rows) / _MOST_ROW_LABELS) or 1]
    labels = distinct_labels((name for name, _, _ in labelled), _LONGEST_ROW_LABEL) | {"": "(none)", "-": "(none)"}
    ax.set_yticks([first + (lanes - 1) / 2 for _, first, lanes in labelled], [labels[row[0]] for row in labelled])
    ax.tick_params(axis="y", length=0)
    ax.grid(axis="x")
    if layout.lane_count == len(layout.rows):
        return
    if striped:
        for _, first, lanes in layout.rows[::2]:
            ax.axhspan(first - 0.5, first + lanes - 0.5, color="#f1f1f1", linewidth=0, zorder=0)
    else:
        for _, first, _ in layout.rows[1:]:
            ax.axhline(first - 0.5, color=MUTED, linewidth=0.4, zorder=1.2)


def _settle_sizes(ax: Axes) -> None:
    """Lays the figure out now, since long names take room from the bars and so decide which labels fit."""
    if isinstance(figure := ax.figure, Figure) and (engine := figure.get_layout_engine()):
        with glyph_warnings_ignored():
            engine.execute(figure)
