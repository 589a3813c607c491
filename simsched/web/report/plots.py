"""Where the marks of the report's plots go, in percent, so that they fit any width and need no script."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator

from simsched.studies.comparison.pairs import Result
from simsched.studies.comparison.result import Comparison
from simsched.tables.numbers import format_number

MAX_POINTS = 1_000  # in one row or panel; means and intervals use every episode


class Axis(NamedTuple):
    """A scale. `at` gives a value's place along it, in percent."""

    low: float
    high: float
    ticks: list[tuple[float, str]]

    def at(self, value: float) -> float:
        return round(100 * (value - self.low) / (self.high - self.low), 2)


class Point(NamedTuple):
    """One episode, with the text shown on pointing at it."""

    x: float
    y: float
    infeasible: bool
    tip: str


class Strip(NamedTuple):
    """One row of a plot: a mean, its interval, and the episodes."""

    label: str
    mean: float | None
    interval: tuple[float, float] | None
    points: list[Point]  # y is a jitter from 0 to 1


def _axis(values: Sequence[float]) -> Axis:
    low, high = min(values, default=0), max(values, default=1)
    room = (high - low) * 0.05 or abs(high) * 0.05 or 1
    low, high = low - room, high + room
    marks = [float(tick) for tick in MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(low, high) if low <= tick <= high]
    return Axis(low, high, [(tick, f"{round(tick, 10):z,.10g}") for tick in marks])


def _with_axis(strips: list[Strip], *also: float) -> tuple[list[Strip], Axis]:
    values = [value for s in strips for value in (*(p.x for p in s.points), *(s.interval or ()), s.mean)]
    return strips, _axis([*also, *(value for value in values if value is not None)])


def _paired(comparison: Comparison, *policies: str) -> list[Sequence[Result]]:
    together = zip(*(comparison.by_policy[policy] for policy in policies))
    finished: list[Sequence[Result]] = [row for row in together if not any(r.verdict.unfinished for r in row)]
    return finished[:MAX_POINTS]


def _point(x: float, y: float, results: Sequence[Result]) -> Point:
    figures = ", ".join(f"{result.policy} {format_number(result.verdict.objective, 7)}" for result in results)
    infeasible = any(result.verdict.violations for result in results)
    return Point(x, y, infeasible, f"{results[0].problem}, seed {results[0].seed}: {figures}")


def _jittered(values: Sequence[float], rows: Sequence[Sequence[Result]]) -> list[Point]:
    return list(map(_point, values, np.random.default_rng(0).random(len(values)).round(2).tolist(), rows))


def intervals(comparison: Comparison) -> tuple[list[Strip], Axis]:
    """Returns a strip for each policy."""
    strips = []
    for row in comparison.summary:
        rows = _paired(comparison, row.policy)
        strips.append(
            Strip(row.policy, row.mean, row.interval, _jittered([r.verdict.objective for (r,) in rows], rows))
        )
    return _with_axis(strips)


def differences(comparison: Comparison) -> tuple[list[Strip], Axis]:
    """Returns a strip for the leader's difference from each other policy."""
    strips = []
    for pair in comparison.pairs[: len(comparison.summary) - 1]:
        rows = _paired(comparison, pair.first, pair.second)
        points = _jittered([a.verdict.objective - b.verdict.objective for a, b in rows], rows)
        strips.append(Strip(f"{pair.first} minus {pair.second}", pair.difference, pair.corrected_interval, points))
    return _with_axis(strips, 0)


def scatters(comparison: Comparison) -> list[tuple[str, list[Point], Axis]]:
    """Returns a panel for each other policy, with its objective across and the leader's up, on one scale."""
    panels = []
    for pair in comparison.pairs[: len(comparison.summary) - 1]:
        rows = _paired(comparison, pair.first, pair.second)
        if points := [_point(b.verdict.objective, a.verdict.objective, (a, b)) for a, b in rows]:
            panels.append((pair.second, points, _axis([value for point in points for value in point[:2]])))
    return panels
