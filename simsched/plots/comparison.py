"""Each policy's episodes, mean and interval."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from .style import ALERT, INK, PALETTE, new_axes, place_legend, shortened, styled

if TYPE_CHECKING:
    from simsched.studies.comparison import Comparison

_MARKS: dict[str, dict[str, Any]] = {
    "episode": {"marker": "o", "color": PALETTE[0], "alpha": 0.45, "markersize": 4, "markeredgewidth": 0},
    "breaks a constraint": {"marker": "x", "color": ALERT, "markersize": 5},
}


def draw_comparison(comparison: "Comparison", ax: Axes | None = None) -> Axes:
    rows = comparison.summary
    with styled():
        ax = ax or new_axes(9.5, [1.4 + 0.55 * len(rows)])[0]
        legend: dict[str, Any] = {}
        for place, row in enumerate(rows):
            finished = [r.verdict for r in comparison.by_policy[row.policy] if not r.verdict.unfinished]
            for broken, (name, mark) in enumerate(_MARKS.items()):
                if values := [verdict.objective for verdict in finished if bool(verdict.violations) == broken]:
                    jitter = np.random.default_rng(0).uniform(0.08, 0.32, len(values))
                    ax.plot(values, place + jitter, linestyle="", **mark)
                    legend[name] = Line2D([], [], linestyle="", **mark)
            if row.mean is not None:
                half = row.interval[1] - row.mean if row.interval else None
                mean = ax.errorbar(row.mean, place - 0.1, xerr=half, fmt="D", color=INK, markersize=5, capsize=3)
                legend["mean, 95% interval"] = mean
        labels = [shortened(row.policy) + f"\n{row.unfinished} unfinished" * bool(row.unfinished) for row in rows]
        ax.set_yticks(range(len(rows)), labels)
        better = "higher" if comparison.maximize else "lower"
        ax.set(ylim=(len(rows) - 0.4, -0.6), xlabel=f"{comparison.objective} ({better} is better)")
        ax.grid(axis="x")
        ax.set_title(f"Policies in order of rank, on the same {rows[0].episodes} episodes", loc="left")
        place_legend(ax, list(legend.values()), list(legend))
    return ax
