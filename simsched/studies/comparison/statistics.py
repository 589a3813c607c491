"""Intervals and tests for comparisons."""

from collections.abc import Sequence

import numpy as np

CONFIDENCE = 0.95


def mean_and_interval(values: Sequence[float]) -> tuple[float | None, tuple[float, float] | None]:
    """Student's interval for the mean, which needs two values or more."""
    from scipy.special import stdtrit

    if len(values) < 2:
        return (float(values[0]) if values else None), None
    mean = float(np.mean(values))
    half = float(stdtrit(len(values) - 1, (1 + CONFIDENCE) / 2) * np.std(values, ddof=1) / np.sqrt(len(values)))
    return mean, (mean - half, mean + half)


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
