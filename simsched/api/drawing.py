"""Gantt charts of episodes, schedules and event logs."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from simsched.core.errors import SimschedError, located
from simsched.core.schedule import Schedule
from simsched.data.schedules import load_bars
from simsched.logs.reading.events import load_log
from simsched.logs.reading.xes import is_xes
from simsched.running.episodes import Episode
from simsched.tables.table import NotThisTable

from .running import ScheduleLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def gantt(*schedules: ScheduleLike, by: str = "agent", ax: "Axes | Sequence[Axes] | None" = None) -> "Axes":
    """Episodes, schedules, schedule files or event logs above one another on one time axis. Returns the top panel."""
    from simsched.plots.gantt import Chart, draw_gantts

    charts = []
    for given in schedules:
        if isinstance(given, Episode):
            charts.append(given.chart())
        elif isinstance(given, Sequence) and not isinstance(given, str):
            charts.append(Chart("", tuple(given)))
        else:
            charts.append(Chart(Path(given).name, *_load_chart(Path(given))))
    axes = None if ax is None else list(ax) if isinstance(ax, Iterable) else [ax]
    if not 1 <= len(charts) <= 12 or len(axes or charts) != len(charts):
        raise SimschedError(f"there are {len(charts)} schedules. Give 1 to 12, and axes for each or for none.")
    return draw_gantts(charts, by, axes)[0]


def _load_chart(path: Path) -> tuple[Schedule, bool]:
    """The bars, and whether their times are days since 1970."""
    with located(path):
        refusal: SimschedError | None = None
        try:
            if not is_xes(path):
                return load_bars(path)
        except NotThisTable as error:
            refusal = error
        try:
            log = load_log(path)
        except NotThisTable as error:
            raise refusal or error from None
        return log.schedule(), log.calendar
