"""Which features a model's picks depend on."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from .style import PALETTE, distinct_labels, new_axes, place_legend, styled

_MOST_FEATURES = 15


def draw_importance(by_style: Mapping[str, Mapping[str, float]], ax: Axes | None = None) -> Axes:
    """Draws a bar for each of the most important features, and each style."""
    names = dict.fromkeys(name for shares in by_style.values() for name in shares)
    peak = {name: max(shares.get(name, 0) for shares in by_style.values()) for name in names}
    shown = sorted(names, key=lambda name: -peak[name])[:_MOST_FEATURES]
    labels = distinct_labels(shown, 36)
    with styled():
        ax = ax or new_axes(8, [1.3 + len(shown) * (0.15 + 0.15 * len(by_style))])[0]
        height = 0.8 / len(by_style)
        for number, (style, shares) in enumerate(by_style.items()):
            places = np.arange(len(shown)) - 0.4 + height * (number + 0.5)
            values = [shares.get(name, 0) for name in shown]
            bars = ax.barh(places, values, height, color=PALETTE[number % len(PALETTE)], label=style)
            ax.bar_label(bars, [f"{value:.0%}" for value in values], padding=3, size=8)
        ax.set_yticks(range(len(shown)), [labels[name].replace("_", " ") for name in shown])
        ax.set(ylim=(len(shown) - 0.4, -0.6), xlabel="picks that change when the feature is shuffled")
        ax.set_xlim(0, 1.1 * max([0.05, *peak.values()]))
        ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        ax.set_title("What the model's picks depend on", loc="left")
        if len(by_style) > 1:
            place_legend(ax, *ax.get_legend_handles_labels())
    return ax
