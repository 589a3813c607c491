"""A file to draw: a schedule or an event log, in plain times or on the calendar."""

from pathlib import Path

from simsched.core.errors import SimschedError, located
from simsched.core.schedule import Schedule

from .event_log import load_log
from .schedules import calendar_schedule, schedule_of, schedule_table
from .table import NotThisTable
from .time_columns import holds_dates
from .xes import is_xes


def load_chart(path: Path) -> tuple[Schedule, bool]:
    """The bars, and whether their times are days since 1970."""
    with located(path):
        refusal: SimschedError | None = None
        try:
            if not is_xes(path):
                table = schedule_table(path)
                return (calendar_schedule(table), True) if holds_dates(table, "start") else (schedule_of(table), False)
        except NotThisTable as error:
            refusal = error
        try:
            log = load_log(path)
        except NotThisTable as error:
            raise refusal or error from None
        return log.schedule(), log.calendar
