"""Whole numbers for a solver, rounded so that the model is never stricter than the problem.

Every true schedule then maps to a solution of the model that is no worse, so the model's bounds are true bounds.
"""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

_FINEST = 100_000
_LARGEST = 2**42  # leaves room for sums within 64 bits
_FLOAT_ERROR = 1e-13


class Scale(NamedTuple):
    factor: int
    exact: bool  # whether every value is whole at this scale

    def down(self, values: Any) -> Any:
        return np.floor(self._nudged(values, _FLOAT_ERROR)).astype(np.int64).tolist()

    def up(self, values: Any) -> Any:
        return np.ceil(self._nudged(values, -_FLOAT_ERROR)).astype(np.int64).tolist()

    def _nudged(self, values: Any, share: float) -> Any:
        return np.multiply(values, self.factor * (1 + share * np.sign(values)))


def scale_for(values: Iterable[float] | np.ndarray, largest: float, finest: float | None = None) -> Scale:
    """The least factor that makes all `values` whole, or else a fine one under which `largest` still fits."""
    distinct = np.unique(values if isinstance(values, np.ndarray) else np.fromiter(values, float))
    most = int(max(1, min(_FINEST, finest or _FINEST, _LARGEST // max(largest, 1))))
    factor = 1
    while factor <= most:
        scaled = distinct * factor
        broken = distinct[np.abs(scaled - scaled.round()) > _FLOAT_ERROR / 2 * np.abs(scaled)]
        if not len(broken):
            return Scale(factor, True)
        wider = math.lcm(factor, Fraction(float(broken[0])).limit_denominator(_FINEST).denominator)
        factor = wider if wider > factor else most + 1
    return Scale(most, False)
