"""Catches coordinates that cannot mean what their metric says, such as degrees taken for points on a plane."""

from collections.abc import Sequence

import numpy as np

from simsched.core.errors import SimschedError, warn
from simsched.core.schedule import TOLERANCE

from .geometry import Metric, Rounding
from .parts import Agent, Place, Resource, Task

_USE_EARTH = "For decimal degrees with the latitude first give --set metric=earth, or head the columns lat and lon."
_ROUNDING_STEP = {"exact": 0.0, "tenths": 0.1, "nearest": 1.0, "up": 1.0}
_MOST_DEGREES = (90, 180)  # of latitude and longitude
_MOST_TYPING_ERRORS = 0.1  # the share of impossible minutes that a file in degrees and minutes may have by mistake
_LEAST_FINE_SHARE = 0.3  # of coordinates with two or more decimals; benchmarks on a plane seldom have so many
_REMOTENESS = 3  # one town's degrees lie at least this many times their own spread away from (0, 0)


def require_plausible(
    places: Sequence[Task | Agent | Resource | Place], metric: Metric, rounding: Rounding, where: str
) -> None:
    """Refuses coordinates that must be misread, and warns of those that may be. `where` names the problem."""
    points = np.array([(place.x or 0.0, place.y or 0.0) for place in places], float)
    names, where = [place.name for place in places], f"{where}: " if where else ""
    if metric == "earth":
        _require_on_earth(points, names, where)
    elif metric == "geo":
        _require_minutes(points, names, where)
    else:
        _require_on_a_plane(points, rounding, where)


def _require_on_earth(points: np.ndarray, names: list[str], where: str) -> None:
    if len(off := np.flatnonzero((np.abs(points) > _MOST_DEGREES).any(axis=1))):
        x, y = points[off[0]]
        raise SimschedError(
            f"{where}{names[off[0]]} is at ({x:g}, {y:g}), which is not on the earth. "
            "Give x as the latitude, from -90 to 90, and y as the longitude, from -180 to 180."
        )


def _require_minutes(points: np.ndarray, names: list[str], where: str) -> None:
    minutes = np.abs(points - np.trunc(points)) * 100
    if len(wrong := np.argwhere(minutes > 60 + TOLERANCE)):
        place, axis = wrong[0]
        message = (
            f"{where}the metric geo takes degrees and minutes, so it reads {points[place, axis]:g} of "
            f"{names[place]} as {minutes[place, axis]:.4g} minutes. {_USE_EARTH}"
        )
        if len(wrong) >= _MOST_TYPING_ERRORS * points.size:
            raise SimschedError(message)
        warn(message)


def _require_on_a_plane(points: np.ndarray, rounding: Rounding, where: str) -> None:
    if (np.abs(points * 10 - np.round(points * 10)) > TOLERANCE).mean() < _LEAST_FINE_SHARE:
        return
    # The two axes are sorted, since the longitude may come first.
    farthest, spread = np.sort(np.abs(points).max(axis=0)), np.ptp(points, axis=0).max()
    like_degrees = (farthest <= _MOST_DEGREES).all() and 0 < spread < farthest[1] / _REMOTENESS
    if 0 < spread < 2 * _ROUNDING_STEP[rounding]:
        cause = f", and the coordinates look like degrees. {_USE_EARTH} If not, give" if like_degrees else ". Give"
        raise SimschedError(
            f"{where}with rounding={rounding} the distances round to nothing{cause} --set rounding=exact."
        )
    if like_degrees:
        warn(f"{where}the coordinates look like degrees, but are taken as points on a plane. {_USE_EARTH}")
