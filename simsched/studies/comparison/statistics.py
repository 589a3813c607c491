"""Intervals and tests for comparisons."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

RISK = 0.05  # of an interval missing its mean, or of a study naming any winner among equals


class Estimate(NamedTuple):
    mean: float | None
    interval: tuple[float, float] | None
    p: float = 1.0  # against a mean of zero: it is under the risk just when the interval excludes zero


def estimate(values: Sequence[float], risk: float = RISK, pilot: int = 0) -> Estimate:
    """Student's interval for the mean, which needs two values or more.

    Where the spread seen so far decided when to stop, `pilot` counts the values that were drawn regardless. The
    interval then has their degrees of freedom and at least their spread, as in Stein's two-stage procedure. For normal
    values the mean is independent of every spread seen on the way, so no such stop can lower the coverage.
    """
    from scipy.special import stdtr, stdtrit

    if len(values) < 2:
        return Estimate(float(values[0]) if len(values) else None, None)
    first = values[:pilot] if pilot else values
    mean, freedom = float(np.mean(values)), len(first) - 1
    error = float(max(np.std(values, ddof=1), np.std(first, ddof=1)) / np.sqrt(len(values)))
    half = float(stdtrit(freedom, 1 - risk / 2)) * error
    p = float(2 * stdtr(freedom, -abs(mean) / error)) if error else float(mean == 0)
    return Estimate(mean, (mean - half, mean + half), p)


def mean_and_interval(values: Sequence[float], pilot: int = 0) -> tuple[float | None, tuple[float, float] | None]:
    return estimate(values, pilot=pilot)[:2]


def paired_estimate(differences: Sequence[float], risk: float, pilot: int = 0) -> Estimate:
    """A few equal differences have no spread, yet are as likely as so many heads in a row. They give no interval."""
    found = estimate(differences, risk, pilot)
    if not found.mean or max(differences) - min(differences) > 1e-9 * abs(found.mean):
        return found
    p = sign_test(len(differences), 0)
    return Estimate(found.mean, found.interval if p < risk else None, p)


def chance_of_so_many_wins(wins: int, losses: int) -> float:
    """The paper's one-sided binomial test: the chance of as many wins or more from a fair coin. Ties are left out."""
    from scipy.special import bdtr

    return float(bdtr(losses, wins + losses, 0.5)) if wins else 1.0


def sign_test(wins: int, losses: int) -> float:
    return min(1.0, 2 * chance_of_so_many_wins(max(wins, losses), min(wins, losses)))


def holm(p_values: Sequence[float]) -> list[float]:
    adjusted, floor = [1.0] * len(p_values), 0.0
    for passed, place in enumerate(np.argsort(p_values, kind="stable").tolist()):
        adjusted[place] = floor = max(floor, min(1.0, (len(p_values) - passed) * p_values[place]))
    return adjusted
