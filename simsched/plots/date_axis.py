"""Dates along an axis."""

from datetime import UTC, tzinfo

from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, DayLocator

_DAY_BY_DAY = 2.5, 16  # the days in sight between which each has its tick


def date_axis(ax: Axes, zone: tzinfo = UTC) -> None:
    """For a horizontal axis in days since 1970, whose limits are set."""
    first, last = ax.get_xlim()
    daily = _DAY_BY_DAY[0] < last - first < _DAY_BY_DAY[1]
    locator = DayLocator(tz=zone) if daily else AutoDateLocator(tz=zone)
    formats = ["%Y", "%b", "%a\n%d %b", "%H:%M", "%H:%M", "%S.%f"]
    # Where a tick begins the next larger unit, it names that one.
    on_turning = ["", "%Y", formats[2], formats[2], "%H:%M", "%H:%M"]
    corner = ["", "%Y", "%Y", "%Y" if last - first > 1 else "%a %d %b %Y", "%a %d %b %Y", "%a %d %b %Y %H:%M"]
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(ConciseDateFormatter(locator, zone, formats, corner, on_turning))
