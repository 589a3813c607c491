"""Objective and bound against time."""

from typing import TYPE_CHECKING

from matplotlib.axes import Axes

from .style import INK, MUTED, PALETTE, new_axes, place_legend, shortened, styled

if TYPE_CHECKING:
    from simsched.solving.result import Optimization

_STAGES = {"policy": "s", "sampling": "D", "local search": "^", "solver": "o"}


def draw_progress(result: "Optimization", ax: Axes | None = None) -> Axes:
    with styled():
        ax = ax or new_axes(9, [4.2])[0]
        best = [(step.seconds, step.objective) for step in result.improvements]
        for label, steps, colour, line in (
            ("best schedule", best, INK, "-"),
            ("proven bound", result.bounds, MUTED, "--"),
        ):
            if steps:
                times, values = zip(*steps, (result.seconds, steps[-1][1]))
                ax.step(times, values, line, where="post", color=colour, linewidth=1.4, label=label)
        for (stage, marker), colour in zip(_STAGES.items(), PALETTE):
            if points := [step[:2] for step in result.improvements if step.stage == stage]:
                ax.plot(*zip(*points), marker, color=colour, markersize=5.5, label=f"found by {stage}", clip_on=False)
        if best and result.bounds:  # the first bounds are often far off, and would flatten the rest
            low, high = sorted((best[0][1], result.bounds[-1][1]))
            margin = 0.15 * (high - low) or 0.01 * abs(high) or 1
            ax.set_ylim(low - margin, high + margin)
        ax.set(xlim=(0, max(result.seconds, 1e-3)), xlabel="seconds", ylabel=result.objective_name)
        ax.grid()
        ax.set_title(shortened(f"{result.problem}: {result.headline} ({result.status})", 100), loc="left")
        place_legend(ax, *ax.get_legend_handles_labels())
    return ax
