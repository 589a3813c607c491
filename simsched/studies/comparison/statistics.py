"""Intervals and tests for comparisons."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

RISK = 0.05  # of an interval missing its mean, or of a study naming any winner among equals

# The samples that mislead are those that have not yet met the long tail, and they understate the skewness too.
# In simulations, this multiple of Johnson's correction holds the level for lognormal values from about ten on.
_SKEW_ALLOWANCE = 3.5
_FURTHEST_BENT = 2.6  # a quantile; the expansion does not hold further out, where it would swamp a very small sample
_LEAST_FOR_SKEW = 4  # values; the skewness of three says nothing about where they came from
_ROUNDING = 1e-9  # values that differ by a smaller share than this are the same value

Interval = tuple[float, float]


class Estimate(NamedTuple):
    """A mean, its interval, and its p-value against zero, which is under the risk just when zero lies outside."""

    mean: float | None
    interval: Interval | None
    p: float = 1.0


def estimate(values: Sequence[float], risk: float = RISK, pilot: int = 0, skewness: float = 0.0) -> Estimate:
    """Returns Student's interval for the mean, which needs two values or more.

    Args:
        values: Independent draws.
        risk: The chance that the interval misses the true mean.
        pilot: If the spread seen so far decided when to stop, the number of values that were drawn regardless. The
            interval then has their degrees of freedom and at least their spread, as in Stein's two-stage procedure,
            so that stopping on a small spread cannot lower the coverage.
        skewness: The skewness to allow for. The side of the long tail is moved out by the first term of the
            Cornish-Fisher expansion (Johnson's correction), and the other side stays Student's.
    """
    from scipy.special import stdtr, stdtrit

    if len(values) < 2:
        return Estimate(float(values[0]) if len(values) else None, None)
    first = values[:pilot] if pilot else values
    mean, freedom = float(np.mean(values)), len(first) - 1
    error = float(max(np.std(values, ddof=1), np.std(first, ddof=1)) / np.sqrt(len(values)))
    if not error:
        return Estimate(mean, (mean, mean), float(mean == 0))
    bend = skewness / (6 * math.sqrt(len(values)))
    below, above = max(-bend, 0.0), max(bend, 0.0)
    quantile = float(stdtrit(freedom, 1 - risk / 2))
    interval = mean - error * _widened(quantile, below), mean + error * _widened(quantile, above)
    reaching_zero = _unwidened(abs(mean) / error, below if mean > 0 else above)
    return Estimate(mean, interval, float(2 * stdtr(freedom, -reaching_zero)))


def _widened(quantile: float, bend: float) -> float:
    return quantile + bend * (2 * min(quantile, _FURTHEST_BENT) ** 2 + 1)


def _unwidened(reach: float, bend: float) -> float:
    """The inverse of `_widened`: the quantile at which an interval reaches so many standard errors."""
    if (beyond := reach - _widened(_FURTHEST_BENT, bend)) > 0:
        return _FURTHEST_BENT + beyond
    excess = max(reach - bend, 0.0)
    return 2 * excess / (1 + math.sqrt(1 + 8 * bend * excess))


def mean_and_interval(values: Sequence[float], pilot: int = 0) -> tuple[float | None, Interval | None]:
    """Returns the mean with Student's 95% interval. It describes a sample; verdicts rest on `paired_estimate`."""
    return estimate(values, pilot=pilot)[:2]


def paired_estimate(differences: Sequence[float], risk: float = RISK, pilot: int = 0) -> Estimate:
    """Returns the mean of paired differences, with the interval on which every verdict rests.

    Student's interval is too short on the side of a long tail, so that many small wins and a rare large loss pass
    for a gain. This one is widened on that side. A few equal differences have no spread, yet are only as surprising
    as so many heads in a row, so they give no interval.
    """
    if len(differences) < 2 or not any(differences):
        return estimate(differences, risk, pilot)
    centred = np.asarray(differences, float) - (mean := float(np.mean(differences)))
    if np.ptp(centred) > _ROUNDING * abs(mean):
        skewness = float(np.mean((centred / centred.std()) ** 3)) if len(differences) >= _LEAST_FOR_SKEW else 0.0
        return estimate(differences, risk, pilot, _SKEW_ALLOWANCE * skewness)
    p = sign_test(len(differences), 0)
    return Estimate(mean, estimate(differences, risk, pilot).interval if p < risk else None, p)


def difference(ours: float, theirs: float) -> float:
    """Returns ours less theirs, or 0 for a rounding error: errors that all lean one way must not pass for a lead."""
    return 0.0 if math.isclose(ours, theirs, rel_tol=_ROUNDING / 100) else ours - theirs


def chance_of_so_many_wins(wins: int, losses: int) -> float:
    """The paper's one-sided binomial test: the chance of as many wins or more from a fair coin. Ties are left out."""
    from scipy.special import bdtr

    return float(bdtr(losses, wins + losses, 0.5)) if wins else 1.0


def sign_test(wins: int, losses: int) -> float:
    """Returns the two-sided p-value of so many wins and losses, if both were equally likely."""
    return min(1.0, 2 * chance_of_so_many_wins(max(wins, losses), min(wins, losses)))


def holm(p_values: Sequence[float]) -> list[float]:
    """Returns p-values adjusted for their number by Holm's step-down method."""
    adjusted, floor = [1.0] * len(p_values), 0.0
    for passed, place in enumerate(np.argsort(p_values, kind="stable").tolist()):
        adjusted[place] = floor = max(floor, min(1.0, (len(p_values) - passed) * p_values[place]))
    return adjusted
