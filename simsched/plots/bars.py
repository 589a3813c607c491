"""The marks inside one Gantt chart. Functions that draw something new return its entries for the legend."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.textpath import text_to_path
from matplotlib.typing import ColorType

from simsched.core.schedule import Entry

from .lanes import Layout
from .style import ALERT, INK, MUTED, distinct_labels, glyph_warnings_ignored, ink_on

Closed = Mapping[str, Sequence[tuple[float, float]]]  # by agent or resource, the spans in which it is closed
Legend = dict[str, Artist]
Look = dict[str, Any]  # keywords for Matplotlib

# Heights, as shares of a lane.
_BAR, _THIN, _PAUSED = 0.74, 0.2, 0.16
_LABEL_POINTS = 7
_NARROWEST_LETTER = 0.25 * _LABEL_POINTS  # saves measuring a label that cannot fit
_NARROWEST_OUTLINED = 2  # points; a white outline would hide a narrower bar
_FEW_BARS = 40  # in a chart of no more, a label may be wider than its bar
_CLOSED: Look = {"facecolor": "#dcdcdc", "linewidth": 0}
# For each kind of phase: its name in the legend, its height and its look.
_PHASES: dict[str, tuple[str, float, Look]] = {
    "travel": ("travel", _THIN, {"facecolor": MUTED, "linewidth": 0}),
    "return": ("travel", _THIN, {"facecolor": MUTED, "linewidth": 0}),
    "wait": ("waiting", _THIN, {"facecolor": "white", "edgecolor": MUTED, "linewidth": 0.6}),
    "setup": ("setup", _BAR, {"facecolor": "white", "edgecolor": MUTED, "linewidth": 0.3, "hatch": "//////"}),
    "down": ("breakdown", _BAR, {"facecolor": "white", "edgecolor": INK, "linewidth": 0.3, "hatch": "xxxxx"}),
}
_MARK_LINES = ("-", (0, (1, 1)), (0, (3, 1)))


def _boxes(spans: Sequence[tuple[float, float, int]], height: float, **look: Any) -> PolyCollection:
    start, end, lane = np.array(spans, float).reshape(-1, 3).T
    top, bottom = lane - height / 2, lane + height / 2
    corners = np.array([(start, top), (end, top), (end, bottom), (start, bottom)]).transpose(2, 0, 1)
    return PolyCollection(list(corners), **look)


def _size_in_points(ax: Axes) -> tuple[float, float]:
    width, height = np.asarray(ax.get_window_extent().size) * 72 / ax.figure.dpi
    return width, height


def _stretches(entry: Entry, without: Sequence[str]) -> list[tuple[float, float]]:
    """Returns a task's time without these kinds of phase, or all of its time if that would leave nothing."""
    pauses = sorted(phase[1:] for phase in entry.phases if phase.kind in without and phase.start >= entry.start)
    edges = [entry.start, *(min(time, entry.end) for pause in pauses for time in pause), entry.end]
    return [(start, end) for start, end in zip(edges[::2], edges[1::2]) if end > start] or [(entry.start, entry.end)]


def draw_work(ax: Axes, layout: Layout, colours: Sequence[ColorType]) -> None:
    """Draws each task as a bar. Where it pauses for closed time, the bar is a thin line."""
    points_per_time = _size_in_points(ax)[0] / np.ptp(ax.get_xlim())
    worked = [_stretches(entry, ["closed"]) for entry, _ in layout.bars]
    spans = [(start, end, lane) for (_, lane), stretches in zip(layout.bars, worked) for start, end in stretches]
    faces = [colour for colour, stretches in zip(colours, worked) for _ in stretches]
    wide = [(end - start) * points_per_time > _NARROWEST_OUTLINED for start, end, _ in spans]
    edges = ["white" if is_wide else face for is_wide, face in zip(wide, faces)]
    lines = [0.5 if end > start else 1.2 for start, end, _ in spans]  # a task that takes no time still shows
    ax.add_collection(_boxes(spans, _BAR, facecolors=faces, edgecolors=edges, linewidths=lines, zorder=2))
    if any(phase.kind == "closed" for entry, _ in layout.bars for phase in entry.phases):
        whole = [(entry.start, entry.end, lane) for entry, lane in layout.bars]
        ax.add_collection(_boxes(whole, _PAUSED, facecolors=colours, linewidths=0, zorder=1.9))


@lru_cache(4096)
def _width_of(text: str) -> float:
    with glyph_warnings_ignored():
        return text_to_path.get_text_width_height_descent(text, FontProperties(size=_LABEL_POINTS), False)[0] + 1


def _fitting(texts: Sequence[str], width: float, height: float, overhang: bool) -> tuple[str, bool] | None:
    """Returns the first text that fits a bar of this size, and whether it must be turned on its side."""
    for text in filter(None, texts):
        for turned, along, across in ((False, width, height), (True, height, width)):
            has_room = across >= _LABEL_POINTS or (turned and overhang)
            if has_room and _NARROWEST_LETTER * len(text) <= along and _width_of(text) <= along:
                return text, turned
    return None


def label_work(ax: Axes, layout: Layout, colours: Sequence[ColorType]) -> None:
    """Writes on each bar its task, or else its job, where that fits. The axes must have their final size."""
    width, height = _size_in_points(ax)
    bar_height, (left, right) = _BAR * height / max(1, layout.lane_count + 0.2), ax.get_xlim()
    if bar_height < _LABEL_POINTS:
        return
    scale = width / (right - left)
    names = distinct_labels(name for entry, _ in layout.bars for name in (entry.task, entry.job))
    written_to: dict[int, float] = {}  # by lane, where the last label ends
    for (entry, lane), colour in zip(layout.bars, colours):
        start, end = max(_stretches(entry, ["closed", "down"]), key=lambda span: span[1] - max(span[0], left))
        start = max(start, left)
        texts, bar_width = (names[entry.task], names[entry.job]), (end - start) * scale
        if end <= left or not (fit := _fitting(texts, bar_width, bar_height, len(layout.bars) <= _FEW_BARS)):
            continue
        text, turned = fit
        middle, half = (start + end) / 2, (_LABEL_POINTS if turned else _width_of(text)) / 2 / scale
        if middle - half < written_to.get(lane, -np.inf):
            continue
        written_to[lane] = middle + half
        label = ax.text(middle, lane, text, color=ink_on(colour), zorder=5, size=_LABEL_POINTS, clip_on=True)
        label.set(ha="center", va="center_baseline", rotation=90 * turned, rotation_mode="anchor", in_layout=False)
        if bar_width < _LABEL_POINTS:
            label.set(color=INK, bbox={"facecolor": "white", "alpha": 0.6, "linewidth": 0, "pad": 0})


def draw_closed_time(ax: Axes, layout: Layout, closed: Closed) -> Legend:
    """Shades the time in which each row is closed."""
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


def draw_phases(ax: Axes, layout: Layout) -> Legend:
    """Draws travel, waits, setups and breakdowns. These are an agent's time, so the rows must be agents."""
    legend: Legend = {}
    for kind, (name, height, look) in _PHASES.items():
        spans = [(p.start, p.end, lane) for entry, lane in layout.bars for p in entry.phases if p.kind == kind]
        if spans:
            ax.add_collection(_boxes(spans, height, zorder=3 if kind == "down" else 1.5, **look))
            legend[name] = Patch(**look)
    return legend


def draw_missed_deadlines(ax: Axes, layout: Layout) -> Legend:
    """Outlines each late task, with a line back to its deadline."""
    late = [(entry, lane) for entry, lane in layout.bars if entry.late]
    if not late:
        return {}
    outline: Look = {"facecolor": "none", "edgecolor": ALERT, "linewidth": 1.8}
    ax.add_collection(_boxes([(entry.start, entry.end, lane) for entry, lane in late], _BAR, zorder=4, **outline))
    deadlines, above = [entry.deadline or 0 for entry, _ in late], [lane - _BAR / 2 - 0.05 for _, lane in late]
    ax.hlines(above, deadlines, [entry.end for entry, _ in late], color=ALERT, linewidth=0.8, zorder=4)
    mark: Look = {"marker": "v", "markersize": 5, "color": ALERT, "linestyle": ""}
    ax.plot(deadlines, above, zorder=4, **mark)
    return {"missed deadline": Patch(**outline), "its deadline": Line2D([], [], **mark)}


def draw_marks(ax: Axes, layout: Layout, marked: Mapping[str, str], labels: Sequence[str]) -> Legend:
    """Outlines the marked tasks. Each of `labels` has its own kind of line, so that several charts agree."""
    legend: Legend = {}
    for label, line in zip(labels, cycle(_MARK_LINES)):
        if spans := [(e.start, e.end, lane) for e, lane in layout.bars if marked.get(e.task) == label]:
            outline: Look = {"facecolor": "none", "edgecolor": "black", "linewidth": 1.6, "linestyle": line}
            ax.add_collection(_boxes(spans, _BAR + 0.12, zorder=4.5, **outline))
            legend[label] = Patch(**outline)
    return legend


def draw_now(ax: Axes, now: float) -> Legend:
    """Draws a line at the present."""
    look: Look = {"color": INK, "linestyle": "--", "linewidth": 1.1}
    ax.axvline(now, zorder=6, **look)
    return {"now": Line2D([], [], **look)}
