"""Each policy's episodes, mean and interval."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from simsched.core.schedule import Verdict
from simsched.core.terms import Terms

from .style import ALERT, INK, PALETTE, distinct_labels, new_axes, place_legend, styled

_MARKS: dict[str, dict[str, Any]] = {
    "episode": {"marker": "o", "color": PALETTE[0], "alpha": 0.45, "markersize": 4, "markeredgewidth": 0},
    "infeasible": {"marker": "x", "color": ALERT, "markersize": 5},
}


class Row(NamedTuple):
    policy: str
    verdicts: Sequence[Verdict]
    mean: float | None
    interval: tuple[float, float] | None


def draw_comparison(rows: Sequence[Row], objective: str, maximize: bool, ax: Axes | None = None) -> Axes:
    """Draws a line of dots for each policy, in the order given."""
    with styled():
        ax = ax or new_axes(9.5, [1.4 + 0.55 * len(rows)])[0]
        legend: dict[str, Any] = {}
        for place, row in enumerate(rows):
            finished = [verdict for verdict in row.verdicts if not verdict.unfinished]
            for infeasible, (name, mark) in enumerate(_MARKS.items()):
                if values := [verdict.objective for verdict in finished if bool(verdict.violations) == infeasible]:
                    jitter = np.random.default_rng(0).uniform(0.08, 0.32, len(values))
                    ax.plot(values, place + jitter, linestyle="", **mark)
                    legend[name] = Line2D([], [], linestyle="", **mark)
            if row.mean is not None:
                half = row.interval[1] - row.mean if row.interval else None
                mean = ax.errorbar(row.mean, place - 0.1, xerr=half, fmt="D", color=INK, markersize=5, capsize=3)
                legend["mean, 95% interval" if any(one.interval for one in rows) else "mean"] = mean
        unfinished = [sum(bool(verdict.unfinished) for verdict in row.verdicts) for row in rows]
        names = distinct_labels((row.policy for row in rows), 40)
        labels = [names[row.policy] + f"\n{count} unfinished" * bool(count) for row, count in zip(rows, unfinished)]
        ax.set_yticks(range(len(rows)), labels)
        better = "higher" if maximize else "lower"
        ax.set(ylim=(len(rows) - 0.4, -0.6), xlabel=f"{Terms().label(objective)} ({better} is better)")
        ax.grid(axis="x")
        count = len(rows[0].verdicts)
        met = "one episode" if count == 1 else f"the same {count} episodes"
        ax.set_title(f"Policies in order of rank, on {met}", loc="left")
        place_legend(ax, list(legend.values()), list(legend))
    return ax
