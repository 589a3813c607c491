"""Coordinates that cannot mean what their metric says."""

from collections.abc import Sequence

import numpy as np

from simsched.core.errors import SimschedError, warn

from .geometry import Metric, Rounding
from .parts import Agent, Place, Resource, Task

_USE_EARTH = "For decimal degrees with the latitude first give --set metric=earth, or head the columns lat and lon."
_COARSEST = {"exact": 0.0, "tenths": 0.1, "nearest": 1.0, "up": 1.0}  # the step to which distances are rounded


def require_plausible(
    places: Sequence[Task | Agent | Resource | Place], metric: Metric, rounding: Rounding, where: str
) -> None:
    points = np.array([(place.x or 0.0, place.y or 0.0) for place in places], float)
    where = f"{where}: " if where else ""
    if metric == "earth":
        if len(off := np.flatnonzero((np.abs(points) > (90, 180)).any(axis=1))):
            x, y = points[off[0]]
            raise SimschedError(
                f"{where}{places[off[0]].name} is at ({x:g}, {y:g}), which is not on the earth. "
                "Give x as the latitude, from -90 to 90, and y as the longitude, from -180 to 180."
            )
    elif metric == "geo":
        minutes = np.abs(points - np.trunc(points)) * 100
        if len(wrong := np.argwhere(minutes > 60 + 1e-6)):
            place, axis = wrong[0]
            message = (
                f"{where}the metric geo takes degrees and minutes, so it reads {points[place, axis]:g} of "
                f"{places[place].name} as {minutes[place, axis]:.4g} minutes. {_USE_EARTH}"
            )
            if len(wrong) >= points.size / 10:  # fewer are typing errors in a file that does mean minutes
                raise SimschedError(message)
            warn(message)
    elif (np.abs(points * 10 - np.round(points * 10)) > 1e-6).mean() >= 0.3:  # given to hundredths or finer
        farthest, spread = np.sort(np.abs(points).max(axis=0)), np.ptp(points, axis=0).max()
        # In range in either order, and close together far from (0, 0).
        like_degrees = (farthest <= (90, 180)).all() and 0 < spread < farthest[1] / 3
        if 0 < spread < 2 * _COARSEST[rounding]:
            cause = f", and the coordinates look like degrees. {_USE_EARTH} If not, give" if like_degrees else ". Give"
            raise SimschedError(
                f"{where}with rounding={rounding} the distances round to nothing{cause} --set rounding=exact."
            )
        if like_degrees:
            warn(f"{where}the coordinates look like degrees, but are taken as points on a plane. {_USE_EARTH}")
