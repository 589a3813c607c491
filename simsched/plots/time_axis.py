"""A horizontal axis in the problem's own time: dates, times of day, or numbers with their unit."""

from datetime import UTC, tzinfo

from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, DayLocator
from matplotlib.ticker import FuncFormatter, MultipleLocator

from simsched.core.clock import SECONDS_IN_A_DAY
from simsched.core.terms import Terms

_DAY_BY_DAY = 2.5, 16  # when the days in sight lie between these, each day gets a tick
_MINUTES_BETWEEN_TICKS = (1, 5, 15, 30, 60, 120, 180, 360, 720)
_MOST_TICKS = 12


def date_axis(ax: Axes, zone: tzinfo = UTC) -> None:
    """Labels an axis that counts days since 1970. Its limits must be set already."""
    first, last = ax.get_xlim()
    daily = _DAY_BY_DAY[0] < last - first < _DAY_BY_DAY[1]
    locator = DayLocator(tz=zone) if daily else AutoDateLocator(tz=zone)
    # Each list has a format for ticks of years, months, days, hours, minutes and seconds.
    formats = ["%Y", "%b", "%a\n%d %b", "%H:%M", "%H:%M", "%S.%f"]
    at_larger_unit = ["", "%Y", formats[2], formats[2], "%H:%M", "%H:%M"]  # such as the hour that begins a day
    corner = ["", "%Y", "%Y", "%Y" if last - first > 1 else "%a %d %b %Y", "%a %d %b %Y", "%a %d %b %Y %H:%M"]
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(ConciseDateFormatter(locator, zone, formats, corner, at_larger_unit))


def undated_axis(ax: Axes, terms: Terms) -> str:
    """Labels an axis that counts in the problem's own unit, and returns its caption. Its limits must be set already."""
    if not terms.days or not terms.seconds:
        return f"time ({terms.time_unit})" if terms.time_unit else "time"
    first, last = ax.get_xlim()
    rough = (last - first) * terms.seconds / _MOST_TICKS
    whole_days = SECONDS_IN_A_DAY * (rough // SECONDS_IN_A_DAY + 1)
    step = next((60 * minutes for minutes in _MINUTES_BETWEEN_TICKS if 60 * minutes >= rough), whole_days)
    ax.xaxis.set_major_locator(MultipleLocator(step / terms.seconds))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda time, _: terms.time(time).replace(", ", "\n")))
    return "time of day"
