"""The present moment, as the user gives it with --now."""

import math
from datetime import date, time, timedelta

from simsched.core.errors import SimschedError, quoted
from simsched.core.terms import Terms
from simsched.core.validation import LARGEST_VALUE
from simsched.data.dated import EPOCH
from simsched.tables import options
from simsched.tables.numbers import parse_number
from simsched.tables.times.dates import parse_clock, parse_date

When = str | float | date | time


def time_of(now: When, say: Terms) -> float:
    """Returns a date, a time of day or a number in the problem's unit as a time of the problem."""
    text = (now.isoformat() if isinstance(now, date | time) else str(now)).strip()
    number = parse_number(text)
    if number is not None and math.isfinite(number) and abs(number) <= LARGEST_VALUE:
        return number
    if say.clock is not None:
        return _on_calendar(text, say)
    if say.days and say.seconds and (seconds := parse_clock(text)) is not None:
        return seconds / say.seconds
    form = "a time of day such as 09:30" if say.days else "a number in the unit of its durations"
    raise SimschedError(f"--now is {quoted(now)}, but the problem has no dates. Give {form}.")


def _on_calendar(text: str, say: Terms) -> float:
    assert say.clock is not None
    day_first = options.current().day_first
    readings = {parse_date(text, order) for order in ((True, False) if day_first is None else (day_first,))} - {None}
    example = f"'{say.clock.date(0):%Y-%m-%d %H:%M}'"
    if len(readings) > 1:
        raise SimschedError(f"--now is {quoted(text)}, which could be either of two days. Write it like {example}.")
    if not readings or (moment := readings.pop()) is None:
        raise SimschedError(f"--now is {quoted(text)}, which is not a date with a time. Write it like {example}.")
    if moment.offset is None:
        return say.clock.time(EPOCH + timedelta(seconds=moment.clock))
    return (moment.clock - moment.offset - say.clock.zero) / say.clock.unit
