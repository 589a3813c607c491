"""Objective and bound against time."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from simsched.core.terms import Terms

from .style import INK, MUTED, PALETTE, new_axes, place_legend, shortened, styled

_STAGES = {"policy": "s", "sampling": "D", "local search": "^", "solver": "o"}


def draw_progress(
    improvements: Sequence[tuple[float, float, str]],
    bounds: Sequence[tuple[float, float]],
    seconds: float,
    objective: str,
    title: str,
    ax: Axes | None = None,
) -> Axes:
    """Draws a search's progress.

    Each improvement is a time, an objective and the stage that found it. Each bound is a time and a value.
    """
    with styled():
        ax = ax or new_axes(9, [4.2])[0]
        best = [step[:2] for step in improvements]
        for label, steps, colour, line in (
            ("best schedule", best, INK, "-"),
            ("proven bound", bounds, MUTED, "--"),
        ):
            if steps:
                times, values = zip(*steps, (seconds, steps[-1][1]))
                ax.step(times, values, line, where="post", color=colour, linewidth=1.4, label=label)
        for (stage, marker), colour in zip(_STAGES.items(), PALETTE):
            if points := [step[:2] for step in improvements if step[2] == stage]:
                ax.plot(*zip(*points), marker, color=colour, markersize=5.5, label=f"found by {stage}", clip_on=False)
        if best and bounds:  # the first bounds are often far off, and would flatten the rest
            low, high = sorted((best[0][1], bounds[-1][1]))
            margin = 0.15 * (high - low) or 0.01 * abs(high) or 1
            ax.set_ylim(low - margin, high + margin)
        ax.set(xlim=(0, max(seconds, 1e-3)), xlabel="seconds", ylabel=Terms().label(objective))
        ax.grid()
        ax.set_title(shortened(title, 100), loc="left")
        place_legend(ax, *ax.get_legend_handles_labels())
    return ax
