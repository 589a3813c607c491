"""Whole numbers for a solver, rounded so that the model is never stricter than the problem.

Every true schedule then maps to a solution of the model that is no worse, so the model's bounds are true bounds.
"""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

_FINEST = 100_000  # the largest factor; finer units would slow the solver for no gain that a user could see
_LARGEST = 2**42  # leaves room for sums within 64 bits
_FLOAT_ERROR = 1e-13  # a product within this share of a whole number is taken to be that number


class Scale(NamedTuple):
    """The factor from a problem's units to a solver's whole numbers."""

    factor: int
    exact: bool  # whether every value is whole at this scale

    def down(self, values: ArrayLike) -> Any:
        """Scales a number, or nested lists of numbers, and rounds down."""
        return np.floor(self._nudged(values, _FLOAT_ERROR)).astype(np.int64).tolist()

    def up(self, values: ArrayLike) -> Any:
        """Scales a number, or nested lists of numbers, and rounds up."""
        return np.ceil(self._nudged(values, -_FLOAT_ERROR)).astype(np.int64).tolist()

    def _nudged(self, values: ArrayLike, share: float) -> np.ndarray:
        return np.multiply(values, self.factor * (1 + share * np.sign(values)))


def scale_for(values: Iterable[float] | np.ndarray, largest: float, finest: float | None = None) -> Scale:
    """Returns the least factor that makes all `values` whole.

    If there is none up to `finest`, it returns the largest factor under which the value `largest` cannot overflow.
    """
    distinct = np.unique(values if isinstance(values, np.ndarray) else np.fromiter(values, float))
    most = int(max(1, min(_FINEST, finest or _FINEST, _LARGEST // max(largest, 1))))
    factor = 1
    while factor <= most:
        scaled = distinct * factor
        fractional = distinct[np.abs(scaled - scaled.round()) > _FLOAT_ERROR / 2 * np.abs(scaled)]
        if not len(fractional):
            return Scale(factor, True)
        wider = math.lcm(factor, Fraction(float(fractional[0])).limit_denominator(_FINEST).denominator)
        factor = wider if wider > factor else most + 1
    return Scale(most, False)
