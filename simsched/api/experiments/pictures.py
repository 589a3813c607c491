"""The pictures of the paper's experiments, drawn from plain numbers."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from simsched.plots.style import INK, MUTED, PALETTE, styled

RACERS = ("cold solver", "COVAS")
_WIDTH = 9.5  # inches, which fills the page at a readable size of type


class Curve(NamedTuple):
    """Agreement with the expert by the number of demonstrations."""

    counts: Sequence[int]
    sensitivity: Sequence[float]
    specificity: Sequence[float]


def learning_curves(curves: Mapping[tuple[str, str, float], Curve]) -> Axes:
    """Draws sensitivity above specificity. A key gives a curve's panel, its colour and its rate of noise."""
    panels, colours = (list(dict.fromkeys(key[part] for key in curves)) for part in (0, 1))
    with styled():
        grid = _panels(2, len(panels), 4.8)
        for (panel, colour, noise), (counts, *rates) in curves.items():
            label = f"{colour}, {f'ε = {noise:g}' if noise else 'clean'}"
            for ax, shares in zip(grid[:, panels.index(str(panel))], rates):
                look = {"color": PALETTE[colours.index(colour)], "linestyle": "--" if noise else "-", "markersize": 3.5}
                ax.plot(counts, 100 * np.array(shares), marker="o", label=label, **look)
                ax.set_xscale("log")
                ax.set_xticks(counts, [f"{count:,}" for count in counts])
                ax.minorticks_off()
                ax.set_ylim(0, 102)
        for top, bottom, panel in zip(*grid, panels):
            top.set_title(panel)
            bottom.set_xlabel("demonstrations")
        for ax, rate in zip(grid[:, 0], Curve._fields[1:]):
            ax.set_ylabel(f"{rate}, %")
        return _with_legend(grid[0, 0])


def scores_by_level(players: Sequence[Sequence[float]], apprentice: Sequence[float]) -> Axes:
    """Draws every player's score on each level, their mean, and the apprentice's."""
    levels, scores = np.arange(1, len(players) + 1), np.array(players)
    with styled():
        ax = _panels(1, 1, 3.4)[0, 0]
        ax.plot(levels.repeat(scores.shape[1]), scores.ravel(), ".", color=MUTED, alpha=0.6, label="a mock player")
        ax.plot(levels, scores.mean(axis=1), "_", color=INK, markersize=14, markeredgewidth=2, label="the mean player")
        ax.plot(levels, apprentice, "D", color=PALETTE[0], markersize=5, label="the apprentice")
        ax.set(xlabel="level", ylabel="score", xticks=levels)
        ax.yaxis.set_major_formatter("{x:,.0f}")
        return _with_legend(ax)


def paired_times(times: Mapping[str, Sequence[Sequence[float]]]) -> Axes:
    """Draws, in a panel for each key, each level's cold time joined to its time under COVAS."""
    with styled():
        (row,) = _panels(1, len(times), 3.2)
        for ax, (title, pairs) in zip(row, times.items()):
            ax.plot(np.array(pairs).T, color=MUTED, linewidth=0.8)
            for side, seconds in enumerate(zip(*pairs)):
                ax.plot([side] * len(seconds), seconds, "o", color=PALETTE[1 - side])
            ax.set(title=title, xticks=(0, 1), xticklabels=RACERS, xlim=(-0.4, 1.4))
            _logarithmic(ax, "y")
        row[0].set_ylabel("CPU seconds")
        return row[0]


def quality_over_time(traces: Mapping[str, Sequence[Sequence[tuple[float, float]]]]) -> Axes:
    """Draws the mean share of the optimum that each racer holds. A run without a schedule yet counts as 0."""
    moments = np.array(sorted(seconds for runs in traces.values() for trace in runs for seconds, _ in trace))
    moments = np.concatenate([[moments[0] / 2], moments, [moments[-1] * 2]])
    with styled():
        ax = _panels(1, 1, 3.2)[0, 0]
        for side, (racer, runs) in enumerate(traces.items()):
            held = [[max([0, *(share for at, share in trace if at <= now)]) for trace in runs] for now in moments]
            ax.step(moments, 100 * np.mean(held, axis=1), where="post", color=PALETTE[1 - side], label=racer)
        ax.set(xlabel="CPU seconds", ylabel="score, % of the optimum")
        _logarithmic(ax, "x")
        return _with_legend(ax)


def time_against_quality(points: Mapping[tuple[str, str], tuple[Sequence[float], Sequence[float]]]) -> Axes:
    """Draws seeded over cold time against the seed's quality. A key gives the kind of problem and of error."""
    kinds, errors = (list(dict.fromkeys(key[part] for key in points)) for part in (0, 1))
    with styled():
        (row,) = _panels(1, len(kinds), 3.4)
        for (kind, error), (quality, ratio) in points.items():
            place = errors.index(error)
            look = {"color": PALETTE[place], "markersize": 4, "alpha": 0.7}
            row[kinds.index(kind)].plot(quality, ratio, "o^s"[place], label=f"{error} errors", **look)
        for ax, kind in zip(row, kinds):
            ax.axhline(1, color=INK, linewidth=0.8)
            ax.set(title=f"bound by {kind}", xlabel="the seed's makespan over the optimum")
            _logarithmic(ax, "y")
        row[0].set_ylabel("seeded time over cold time")
        return _with_legend(row[0])


def _panels(rows: int, columns: int, height: float) -> np.ndarray:
    grid = Figure((_WIDTH, height), layout="constrained").subplots(rows, columns, sharey=True, squeeze=False)
    for ax in grid.flat:
        ax.grid(axis="y")
    return grid


def _logarithmic(ax: Axes, which: str) -> None:
    ax.set(**{f"{which}scale": "log"})
    axis = ax.xaxis if which == "x" else ax.yaxis
    axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def _with_legend(ax: Axes) -> Axes:
    handles, labels = ax.get_legend_handles_labels()
    ax.figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)
    return ax
