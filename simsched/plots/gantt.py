"""Gantt charts, one or several on one time axis."""

import math
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, tzinfo
from itertools import product
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize, to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from simsched.core.clock import Clock
from simsched.core.errors import SimschedError, unknown
from simsched.core.schedule import Entry, Schedule
from simsched.core.terms import Terms

from .date_axis import date_axis
from .lanes import Layout, lay_out
from .style import ALERT, INK, MUTED, PALETTE, ink_on, natural_order, new_axes, place_legend, shortened, styled

ROWS = ("agent", "resource", "job")
_BAR = 0.74  # of a lane
_MOST_ROW_LABELS = 70
_LABEL_SIZE = 7
_FEW_BARS = 40
_SWATCHES = (*PALETTE, *(tuple(0.45 * part + 0.55 for part in to_rgb(colour)) for colour in PALETTE[:9]))  # then paler
_PAUSED = 0.16  # the height of work that waits through closed time
_CLOSED: dict[str, Any] = {"facecolor": "#dcdcdc", "linewidth": 0}
# Each kind of phase: its name in the legend, its height and its look.
_PHASES: dict[str, tuple[str, float, dict[str, Any]]] = {
    "travel": ("travel", 0.2, {"facecolor": MUTED, "linewidth": 0}),
    "return": ("travel", 0.2, {"facecolor": MUTED, "linewidth": 0}),
    "wait": ("waiting", 0.2, {"facecolor": "white", "edgecolor": MUTED, "linewidth": 0.6}),
    "setup": ("setup", _BAR, {"facecolor": "white", "edgecolor": MUTED, "linewidth": 0.3, "hatch": "//////"}),
    "down": ("breakdown", _BAR, {"facecolor": "white", "edgecolor": INK, "linewidth": 0.3, "hatch": "xxxxx"}),
}

Closed = Mapping[str, Sequence[tuple[float, float]]]  # by agent or resource


class Chart(NamedTuple):
    title: str
    schedule: Schedule
    calendar: bool = False  # times are days since 1970
    words: Mapping[str, str] = {}  # what the domain calls agent, resource, job and the entries of the legend
    closed: Callable[[float, float], Closed] = lambda first, last: {}  # between two times
    zone: tzinfo = UTC  # of the calendar
    operators: bool = False  # whether the resources get rows of their own, below the agents
    since: float = -math.inf  # when the plan begins; a long past before that is cut off
    terms: Terms = Terms()
    rows: str = "agent"
    picture: Callable[[Axes], None] | None = None

    def on_calendar(self, clock: Clock) -> "Chart":
        """The same chart, with dates in place of plain times."""
        days = clock.days

        def closed(first: float, last: float) -> Closed:
            found = self.closed(*((day * 86400 - clock.zero) / clock.unit for day in (first, last)))
            return {name: [(days(start), days(end)) for start, end in spans] for name, spans in found.items()}

        dated = tuple(map(clock.in_days, self.schedule))
        return self._replace(schedule=dated, calendar=True, closed=closed, zone=clock.zone, since=days(self.since))


class _Colouring(NamedTuple):
    field: str
    colours: dict[str, Any]


def draw_gantts(charts: Sequence[Chart], by: str = "agent", axes: Sequence[Axes] | None = None) -> list[Axes]:
    if by not in ROWS:
        raise unknown("kind of row", by, ROWS)
    entries = [entry for chart in charts for entry in chart.schedule]
    if entries and not any(getattr(entry, by) for entry in entries):
        if by != "agent":
            raise SimschedError(f"the schedule names no {by}. Draw it by agent.")
        by = "resource"
    names = list({getattr(entry, by) for entry in entries})
    layouts = [lay_out(chart.schedule, by, names) for chart in charts]
    operators = list({entry.resource for entry in entries} - {""}) if by == "agent" and charts[0].operators else []
    if operators:
        layouts = [layout.above(_operators(chart.schedule, operators)) for layout, chart in zip(layouts, charts)]
    times = [time for entry in entries for time in (entry.start, entry.end)]
    times += [time for entry in entries for phase in entry.phases for time in (phase.start, phase.end)]
    first, last = min(times, default=0), max(times, default=1)
    calendar = charts[0].calendar
    if any(chart.calendar != calendar for chart in charts):
        raise SimschedError("some schedules have dates and others plain times, so they share no axis. Draw them apart.")
    first = 0 if 0 <= first < last / 2 and not calendar else first
    if first < (since := charts[0].since) < last and since - first > (last - since) / 4:
        first = since - (last - since) / 50
    colouring = _colouring(entries, by)
    with styled():
        if axes is None:
            most_bars = max(len(layout.bars) / max(1, layout.lane_count) for layout in layouts)
            least = 2.9 if len(charts) == 1 and len(colouring.colours) > 4 else 1.9
            # Closed time squeezes the bars, so they need room for a label on its side.
            squeezed = any(phase.kind == "closed" for entry in entries for phase in entry.phases) and most_bars > 2
            heights = [min(13, max(least, 0.9 + (0.55 if squeezed else 0.3) * one.lane_count)) for one in layouts]
            axes = new_axes(12 if most_bars <= 25 and not squeezed else 17, heights)
        legend: dict[str, Any] = {}
        for ax, chart, layout in zip(axes, charts, layouts):
            ax.set_xlim(first, last + ((last - first) * 0.01 or 1))
            closed = chart.closed(*ax.get_xlim())
            _frame(ax, layout, chart.words.get(by, by), chart.title, striped=not any(closed.values()))
            if operators:
                ax.axhline(layout.rows[-len(operators)][1] - 0.5, color=INK, linewidth=0.8)
                ax.set_ylabel(f"{chart.words.get('resource', 'resource')}  |  {ax.get_ylabel()}")
            _bars(ax, layout, colouring)
            legend |= _phases(ax, layout, by) | _closed_time(ax, layout, {} if by == "job" else closed)
            legend |= _missed_deadlines(ax, layout)
            if calendar:
                date_axis(ax, chart.zone)
        axes[-1].set_xlabel("date" if calendar else "time")
        words = charts[0].words
        named = colouring._replace(field=words.get(colouring.field, colouring.field))
        _key(axes, named, {words.get(label, label): handle for label, handle in legend.items()})
    return list(axes)


def _operators(schedule: Schedule, names: Sequence[str]) -> Layout:
    """Setups need no operator, and a late job is marked once, on its machine."""
    held = (
        entry._replace(phases=tuple(phase for phase in entry.phases if phase.kind == "closed"), deadline=None)
        for entry in schedule
        if entry.resource
    )
    return lay_out(tuple(held), "resource", names)


def _colouring(entries: Sequence[Entry], by: str) -> _Colouring:
    """Colour shows what the rows and labels do not: the job if it has several tasks, else resource or agent."""
    fields = ["job"] if any(entry.job not in ("", entry.task) for entry in entries) else []
    fields += ["resource", "agent"] if by == "agent" else ["agent", "resource"]
    field = next((f for f in fields if f != by and any(getattr(entry, f) for entry in entries)), "")
    names = natural_order({getattr(entry, field) for entry in entries}) if field else []
    if len(names) <= len(_SWATCHES):
        return _Colouring(field, dict(zip(names, _SWATCHES)))
    return _Colouring(
        field, dict(zip(names, map(tuple, matplotlib.colormaps["viridis"](np.linspace(0, 1, len(names))))))
    )


def _frame(ax: Axes, layout: Layout, by: str, title: str, striped: bool) -> None:
    ax.set_ylim(max(1, layout.lane_count) - 0.4, -0.6)
    labelled = layout.rows[:: math.ceil(len(layout.rows) / _MOST_ROW_LABELS) or 1]
    ticks = [first + (lanes - 1) / 2 for _, first, lanes in labelled]
    ax.set_yticks(ticks, ["(none)" if name in ("", "-") else shortened(name) for name, _, _ in labelled])
    ax.tick_params(axis="y", length=0)
    if layout.lane_count > len(layout.rows) and not striped:
        for _, first, _ in layout.rows[1:]:
            ax.axhline(first - 0.5, color=MUTED, linewidth=0.4, zorder=1.2)
    elif layout.lane_count > len(layout.rows):
        for _, first, lanes in layout.rows[::2]:
            ax.axhspan(first - 0.5, first + lanes - 0.5, color="#f1f1f1", linewidth=0, zorder=0)
    ax.grid(axis="x")
    ax.set_ylabel(by)
    ax.set_title(shortened(title, 120), loc="left")


def _boxes(spans: Sequence[tuple[float, float, int]], height: float, **look: Any) -> PolyCollection:
    start, end, lane = np.array(spans, float).reshape(-1, 3).T
    top, bottom = lane - height / 2, lane + height / 2
    return PolyCollection(
        list(np.array([(start, top), (end, top), (end, bottom), (start, bottom)]).transpose(2, 0, 1)), **look
    )


def _bars(ax: Axes, layout: Layout, colouring: _Colouring) -> None:
    colours = [
        colouring.colours[getattr(e, colouring.field)] if colouring.field else PALETTE[0] for e, _ in layout.bars
    ]
    # The axes' size before the layout is settled, which is a little under the final one.
    width, height = np.asarray(ax.get_window_extent().size) * 72 / ax.figure.dpi
    points_per_time, left = width / np.ptp(ax.get_xlim()), ax.get_xlim()[0]
    worked = [_outside(entry, ["closed"]) for entry, _ in layout.bars]
    spans = [(start, end, lane) for (_, lane), stretches in zip(layout.bars, worked) for start, end in stretches]
    faces = [colour for colour, stretches in zip(colours, worked) for _ in stretches]
    edges = ["white" if (end - start) * points_per_time > 2 else face for (start, end, _), face in zip(spans, faces)]
    lines = [0.5 if end > start else 1.2 for start, end, _ in spans]  # a task of no duration still shows
    ax.add_collection(_boxes(spans, _BAR, facecolors=faces, edgecolors=edges, linewidths=lines, zorder=2))
    if any(phase.kind == "closed" for entry, _ in layout.bars for phase in entry.phases):
        whole = [(entry.start, entry.end, lane) for entry, lane in layout.bars]
        ax.add_collection(_boxes(whole, _PAUSED, facecolors=colours, linewidths=0, zorder=1.9))
    room = _BAR * height / (layout.lane_count + 0.2)
    for (entry, lane), colour in zip(layout.bars, colours) if room >= _LABEL_SIZE else ():
        start, end = max(_outside(entry, ["closed", "down"]), key=lambda span: span[1] - max(span[0], left))
        start = max(start, left)
        bar = (end - start) * points_per_time
        look: dict[str, Any] = {"ha": "center", "va": "center_baseline", "size": _LABEL_SIZE, "clip_on": True}
        for text, turned in product((shortened(entry.task), entry.job), (False, True)) if end > left else ():
            along, across = (room, bar) if turned else (bar, room)
            # In a small chart, a bar too thin for its label lets the label overhang.
            overhang = turned and across < _LABEL_SIZE and len(layout.bars) <= _FEW_BARS
            if text and 0.62 * _LABEL_SIZE * len(text) + 1 <= along and (across >= _LABEL_SIZE or overhang):
                label = ax.text((start + end) / 2, lane, shortened(text), color=ink_on(colour), zorder=5, **look)
                label.set(rotation=90 * turned, rotation_mode="anchor", in_layout=False)
                if overhang:
                    label.set(color=INK, bbox={"facecolor": "white", "alpha": 0.6, "linewidth": 0, "pad": 0})
                break


def _outside(entry: Entry, kinds: Sequence[str]) -> list[tuple[float, float]]:
    """What is left of a task's time without these phases; the whole of it, if that leaves nothing."""
    pauses = sorted(phase[1:] for phase in entry.phases if phase.kind in kinds and phase.start >= entry.start)
    edges = [entry.start, *(min(time, entry.end) for pause in pauses for time in pause), entry.end]
    return [(start, end) for start, end in zip(edges[::2], edges[1::2]) if end > start] or [(entry.start, entry.end)]


def _closed_time(ax: Axes, layout: Layout, closed: Closed) -> dict[str, Any]:
    spans = [
        (start, end, lane)
        for name, first, lanes in layout.rows
        for lane in range(first, first + lanes)
        for start, end in closed.get(name, ())
    ]
    if not spans:
        return {}
    ax.add_collection(_boxes(spans, 1, zorder=0.2, antialiased=False, **_CLOSED))
    return {"closed": Patch(**_CLOSED)}


def _phases(ax: Axes, layout: Layout, by: str) -> dict[str, Any]:
    """Phases are the agent's time, so they are drawn only on agents' rows."""
    legend = {}
    for kind, (name, height, look) in _PHASES.items() if by == "agent" else ():
        spans = [(p.start, p.end, lane) for entry, lane in layout.bars for p in entry.phases if p.kind == kind]
        if spans:
            ax.add_collection(_boxes(spans, height, zorder=3 if kind == "down" else 1.5, **look))
            legend[name] = Patch(**look)
    return legend


def _missed_deadlines(ax: Axes, layout: Layout) -> dict[str, Any]:
    late = [(entry, lane) for entry, lane in layout.bars if entry.late]
    if not late:
        return {}
    outline: dict[str, Any] = {"facecolor": "none", "edgecolor": ALERT, "linewidth": 1.8}
    ax.add_collection(_boxes([(entry.start, entry.end, lane) for entry, lane in late], _BAR, zorder=4, **outline))
    deadlines, above = [entry.deadline or 0 for entry, _ in late], [lane - _BAR / 2 - 0.05 for _, lane in late]
    ax.hlines(above, deadlines, [entry.end for entry, _ in late], color=ALERT, linewidth=0.8, zorder=4)
    mark: dict[str, Any] = {"marker": "v", "markersize": 5, "color": ALERT, "linestyle": ""}
    ax.plot(deadlines, above, zorder=4, **mark)
    return {"missed deadline": Patch(**outline), "its deadline": Line2D([], [], **mark)}


def _key(axes: Sequence[Axes], colouring: _Colouring, legend: dict[str, Any]) -> None:
    names = list(colouring.colours)
    entries = list(legend.items())
    if len(names) <= len(_SWATCHES):
        swatches = [
            (f"{colouring.field} {shortened(n, 20) or '(none)'}".strip(), Patch(color=colouring.colours[n]))
            for n in names
        ]
        entries = swatches + entries
    else:
        scale = ScalarMappable(Normalize(0, len(names) - 1), "viridis")
        bar = axes[0].figure.colorbar(scale, ax=list(axes), label=colouring.field, pad=0.01, aspect=40, fraction=0.03)
        places = np.unique(np.linspace(0, len(names) - 1, 11).round().astype(int)).tolist()
        bar.set_ticks(places, labels=[shortened(names[place], 16) for place in places])
    labels, handles = [label for label, _ in entries], [handle for _, handle in entries]
    if entries and (len(axes) > 1 or len(names) > len(PALETTE)) and axes[0].figure.get_layout_engine():
        axes[0].figure.legend(handles, labels, loc="outside lower center", ncols=min(10, len(labels)), frameon=False)
    else:
        place_legend(axes[0], handles, labels)
