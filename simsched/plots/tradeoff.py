"""The objective of each plan on offer, against how far it departs from the familiar one."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .style import INK, PALETTE, new_axes, styled


def draw_tradeoff(points: Sequence[tuple[float | None, float]], chosen: int, across: str, up: str) -> Axes:
    """Draws the options in their order from left to right, numbered from 1, with the one at index `chosen` filled."""
    with styled():
        ax = new_axes(5.5, [3.0])[0]
        departures, objectives = zip(*points)
        ax.plot(departures, objectives, "o-", color=PALETTE[0], markerfacecolor="white", markersize=8)
        ax.plot(departures[chosen], objectives[chosen], "o", color=PALETTE[0], markersize=8)
        for index, point in enumerate(zip(departures, objectives)):
            label = f"{index + 1}{' (chosen)' * (index == chosen)}"
            ax.annotate(label, point, (7, 5), textcoords="offset points", color=INK)
        ax.margins(0.15)
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        if departures[0] > departures[-1]:
            ax.invert_xaxis()
        ax.set(xlabel=across, ylabel=up)
        ax.grid()
    return ax
