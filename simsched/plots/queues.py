"""Queues over time: their length, use and capacity, and the choice of a warm-up."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from simsched.core.errors import SimschedError

from .style import INK, MUTED, PALETTE, new_axes, place_legend, shortened, styled

MAX_PANELS = 24
_STRETCHES = 600  # about one for every two pixels; within each, the mean is drawn
_WELCH_REACH = 10  # batches to either side in the moving average
_BLUE, _ORANGE = PALETTE[:2]


class Panel(NamedTuple):
    """One queue's means in each stretch of time."""

    waiting: np.ndarray
    in_use: np.ndarray
    capacity: np.ndarray | None


def edges_between(first: float, last: float) -> np.ndarray:
    return np.linspace(first, last if last > first else first + 1, _STRETCHES + 1)


def draw_queues(
    title: str, edges: np.ndarray, panels: Mapping[str, Panel], warm_up: float | None, ax: Axes | None
) -> Axes:
    if len(panels) > (most := 1 if ax else MAX_PANELS):
        remedy = "Leave out ax." if ax else "Give like queues the same name."
        raise SimschedError(f"this plot has {len(panels)} queues, and there is room for {most}. {remedy}")
    with styled():
        axes = [ax] if ax else new_axes(10, [3.6] if len(panels) == 1 else [2.3] * len(panels))
        for axis, (label, panel) in zip(axes, panels.items()):
            axis.stairs(panel.in_use, edges, fill=True, color=_BLUE, alpha=0.3, linewidth=0, label="in use")
            if panel.capacity is not None:
                axis.stairs(panel.capacity, edges, baseline=None, color=INK, label="capacity")
            axis.stairs(panel.waiting, edges, baseline=None, color=_ORANGE, linewidth=1.3, label="waiting")
            axis.set_ylabel(shortened(label))
            _finish(axis, edges, warm_up)
        axes[0].set_title(title, loc="left")
        axes[-1].set_xlabel("time")
    return axes[0]


def draw_warm_up(
    title: str, edges: np.ndarray, means: np.ndarray, suggested: float | None, warm_up: float | None, ax: Axes | None
) -> Axes:
    """Draws the mean number that wait in each batch, with Welch's moving average and the cut that MSER suggests."""
    reaches = (min(_WELCH_REACH, place, len(means) - 1 - place) for place in range(len(means)))
    smooth = [means[place - reach : place + reach + 1].mean() for place, reach in enumerate(reaches)]
    advice = "The queues do not settle in the first half of this run. Run it for longer, or give it more capacity."
    if suggested is not None:
        advice = f"The MSER rule suggests {f'a warm-up of {suggested:g}' if suggested else 'no warm-up'}."
    with styled():
        ax = ax or new_axes(10, [3.8])[0]
        ax.stairs(means, edges, baseline=None, color=MUTED, linewidth=0.8, label="waiting")
        middles = (edges[:-1] + edges[1:]) / 2
        ax.plot(middles[:-_WELCH_REACH], smooth[:-_WELCH_REACH], color=_BLUE, linewidth=1.8, label="moving average")
        if suggested:
            ax.axvline(suggested, color=_ORANGE, linestyle="--", linewidth=1.8, label="suggested warm-up")
        ax.set_title(f"{title}\n{advice}", loc="left")
        ax.set(xlabel="time", ylabel="requests waiting, in all queues")
        _finish(ax, edges, warm_up)
    return ax


def _finish(ax: Axes, edges: np.ndarray, warm_up: float | None) -> None:
    if warm_up:
        ax.axvspan(edges[0], warm_up, color=MUTED, alpha=0.18, linewidth=0, label="warm-up, not measured")
    ax.set_xlim(edges[0], edges[-1])
    ax.set_ylim(bottom=0)
    ax.grid(axis="y")
    place_legend(ax, *ax.get_legend_handles_labels())
