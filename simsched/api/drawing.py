"""Gantt charts of episodes, schedules and event logs."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from simsched.core.errors import SimschedError, located
from simsched.core.schedule import Schedule
from simsched.core.terms import USUAL_ROWS
from simsched.data.schedules import load_bars
from simsched.logs.reading.events import load_log
from simsched.logs.reading.xes import is_xes
from simsched.running.episodes import Episode
from simsched.tables.table import NotThisTable

from .running import ScheduleLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CHARTS = 12  # more would not fit on a page


def gantt(*schedules: ScheduleLike, by: str = USUAL_ROWS, ax: "Axes | Sequence[Axes] | None" = None) -> "Axes":
    """Draws Gantt charts above one another, on one time axis.

    Args:
        *schedules: Up to 12 episodes, schedules, schedule files or event logs. Only an episode knows its problem, and
            so shows closed time and the user's own step numbers.
        by: What the rows are: "agent", "resource" or "job". If it is left out, a labor floor is drawn by room.
        ax: Matplotlib axes to draw on, one for each schedule. By default a new figure is made.

    Returns:
        The axes of the top chart. `simsched.save` writes their figure.

    Example:
        >>> episodes = [simsched.run("ta01", policy) for policy in ("spt", "mwkr")]
        >>> simsched.save(simsched.gantt(*episodes), "both.png")
    """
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
    if not 1 <= len(charts) <= _MOST_CHARTS:
        raise SimschedError(f"{len(charts)} schedules were given. Give 1 to {_MOST_CHARTS}.")
    if axes is not None and len(axes) != len(charts):
        raise SimschedError(f"{len(axes)} axes were given for {len(charts)} schedules. Give one for each, or none.")
    return draw_gantts(charts, by, axes)[0]


def _load_chart(path: Path) -> tuple[Schedule, bool]:
    """Returns the bars of a schedule file or a log, and whether their times are days since 1970."""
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
