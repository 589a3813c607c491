"""The geometry of the page's charts, in percent of their width and height, so that they fit any screen."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from simsched.studies.log.result import Unit
from simsched.studies.log.what_ifs import WhatIf

_POINTS = 201  # along each curve
_SHOWN = 0.97  # the axis holds this share of each policy's cases, so that a few slow ones do not squash the rest
_MOST_STEPS = 6  # between the ticks of the axis
_MARGIN = 4  # percent on each side of the changes


def distributions(flow_times: Mapping[str, np.ndarray], unit: Unit) -> dict[str, Any]:
    """For each policy, the share of the cases that were done within each time."""
    longest = max(float(np.quantile(flow, _SHOWN)) for flow in flow_times.values()) / unit.size or 1.0
    power = 10 ** math.floor(math.log10(longest / (_MOST_STEPS - 1)))
    step = next(size * power for size in (1, 2, 5, 10, 20) if longest / (size * power) <= _MOST_STEPS)
    steps = math.ceil(longest / step)
    times = np.linspace(0, steps * step * unit.size, _POINTS)
    lines = {}
    for policy, flow in flow_times.items():
        done = np.searchsorted(np.sort(flow), times + 1e-9, "right") / len(flow)
        lines[policy] = " ".join(f"{100 * at / (_POINTS - 1):.1f},{100 - 100 * y:.1f}" for at, y in enumerate(done))
    return {"lines": lines, "ticks": [(100 * at / steps, f"{at * step:,.10g}") for at in range(steps + 1)]}


def changes(what_ifs: Sequence[WhatIf], error: float) -> dict[str, Any]:
    """Each change with its interval, on one axis with the band of the simulation's error."""
    spans = [(one.change, *(one.interval or (one.change, one.change))) for one in what_ifs]
    low, high = min([-error, *map(min, spans)]), max([error, *map(max, spans)])

    def place(value: float) -> float:
        return round(_MARGIN + (100 - 2 * _MARGIN) * (value - low) / (high - low), 2) if high > low else 50.0

    return {"zero": place(0), "band": (place(-error), place(error)), "rows": [tuple(map(place, s)) for s in spans]}
