"""Each policy's mean and interval against a setting."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from simsched.core.errors import SimschedError
from simsched.core.terms import Terms

from .style import ALERT, cycle_colour, distinct_labels, new_axes, place_legend, styled

MAX_PANELS = 24
_MARKERS = "osD^vP"
_FAULTY: dict[str, Any] = {"marker": "o", "color": ALERT, "fillstyle": "none", "markersize": 11, "linestyle": ""}


class Mark(NamedTuple):
    """One policy's result at one value of the setting. It is `faulty` if some episode was not feasible."""

    level: object
    mean: float | None
    interval: tuple[float, float] | None
    faulty: bool


Lines = Mapping[str, Sequence[Mark]]  # by policy, each with the same levels


def draw_sweep(panels: Mapping[str, Lines], setting: str, objective: str, maximize: bool, ax: Axes | None) -> Axes:
    """Draws a panel for each title in `panels`, with a line for each policy."""
    if len(panels) > (most := 1 if ax else MAX_PANELS):
        remedy = "Leave out ax." if ax else "Put the setting with the most values first, or vary fewer."
        raise SimschedError(f"this plot has {len(panels)} panels, and there is room for {most}. {remedy}")
    with styled():
        axes = [ax] if ax else new_axes(9, [4.6] if len(panels) == 1 else [2.9] * len(panels))
        for panel in axes[1:]:
            panel.sharey(axes[0])
        for panel, (title, lines) in zip(axes, panels.items()):
            legend = _draw_lines(panel, lines)
            place_legend(panel, list(legend.values()), list(map(distinct_labels(legend).__getitem__, legend)))
            panel.set_title(f"Means and 95% intervals{' with ' * bool(title)}{title}", loc="left")
            panel.set_ylabel(f"{Terms().label(objective)} ({'higher' if maximize else 'lower'} is better)")
            panel.grid(axis="y")
        axes[-1].set_xlabel(setting)
    return axes[0]


def _draw_lines(ax: Axes, lines: Lines) -> dict[str, Any]:
    levels = [mark.level for mark in next(iter(lines.values()))]
    numeric = all(
        isinstance(level, int | float) and not isinstance(level, bool) and np.isfinite(level) for level in levels
    )
    places = np.array(levels if numeric else range(len(levels)), float)
    order, reach = np.argsort(places), np.ptp(places) or 1
    legend: dict[str, Any] = {}
    for number, (policy, marks) in enumerate(lines.items()):
        # The policies' marks stand a little apart, so that no interval hides another.
        x = places + (number - (len(lines) - 1) / 2) * reach * (0.008 if numeric else 0.04)
        y = np.array([mark.mean for mark in marks], float)
        half = np.array([(mark.interval[1] - mark.interval[0]) / 2 if mark.interval else np.nan for mark in marks])
        look: dict[str, Any] = {
            "color": cycle_colour(number),
            "marker": _MARKERS[number % len(_MARKERS)],
            "markersize": 5,
        }
        legend[policy] = ax.errorbar(x[order], y[order], half[order], linestyle="-" * numeric, capsize=3, **look)
        faulty = np.array([mark.faulty for mark in marks])
        ax.plot(x[faulty], y[faulty], **_FAULTY)
    if any(mark.faulty for marks in lines.values() for mark in marks):
        legend["not always feasible"] = Line2D([], [], **_FAULTY)
    if not numeric or np.diff(places[order]).min(initial=reach) > reach / 15:
        labels = distinct_labels(map(str, levels))
        ax.set_xticks(places, [f"{level:g}" if numeric else labels[str(level)] for level in levels])
    return legend
