"""Converting between a problem's plain times and dates."""

from datetime import UTC, datetime, timedelta, tzinfo
from datetime import date as Day
from typing import NamedTuple

from simsched.core.errors import SimschedError
from simsched.core.schedule import Entry, Phase

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
SECONDS_IN_A_DAY = 86_400
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class Clock(NamedTuple):
    """The dates that a problem's times stand for.

    Attributes:
        zero: The moment of time 0, in seconds since 1970.
        unit: The seconds in one unit of the problem's time.
        zone: The time zone in which dates are shown. It is UTC where the user's dates name none.
    """

    zero: float
    unit: float
    zone: tzinfo = UTC

    def date(self, time: float) -> datetime:
        """Returns the local date and time of day, to the nearest second."""
        try:
            return (_EPOCH + timedelta(seconds=round(self.zero + time * self.unit))).astimezone(self.zone)
        except (OverflowError, ValueError):
            raise SimschedError(f"time {time:g} falls outside the years 1 to 9999. Check the unit of time.") from None

    def time(self, date: datetime) -> float:
        """Returns the problem's time at a date. A date without a zone is taken to be local."""
        return ((date if date.tzinfo else date.replace(tzinfo=self.zone)).timestamp() - self.zero) / self.unit

    def days(self, time: float) -> float:
        """Returns the days since 1970 in UTC, which is how Matplotlib counts dates."""
        return (self.zero + time * self.unit) / SECONDS_IN_A_DAY

    def in_days(self, entry: Entry) -> Entry:
        """Returns the entry with all its times converted by `days`."""
        phases = tuple(Phase(kind, self.days(start), self.days(end)) for kind, start, end in entry.phases)
        deadline = None if entry.deadline is None else self.days(entry.deadline)
        return entry._replace(start=self.days(entry.start), end=self.days(entry.end), deadline=deadline, phases=phases)

    def deadline(self, time: float) -> Day:
        """Returns a due date as the user wrote it. A bare date was read as its end, so midnight is the day before."""
        date = self.date(time)
        return date if date.hour or date.minute or date.second else date.date() - timedelta(days=1)

    def text(self, time: float) -> str:
        """Returns a time in words, such as `Mon 2025-03-10 12:00`."""
        return _text(self.date(time))

    def deadline_text(self, time: float) -> str:
        """Returns a due date in words, such as `Tue 2025-03-11`."""
        return _text(self.deadline(time))

    def span_text(self, length: float) -> str:
        """Returns a length of time in words, such as `2 d 3 h`."""
        return duration_text(length * self.unit)


def duration_text(seconds: float) -> str:
    """Returns a length of time in its two largest units, such as `2 d 3 h` or `1 h 30 min`."""
    minutes = round(seconds / 60)
    if minutes < 1:
        return f"{seconds:.3g} s"
    hours, minutes = divmod(minutes, 60)
    if hours >= 24:
        hours, minutes = hours + (minutes >= 30), 0
    days, hours = divmod(hours, 24)
    return " ".join(f"{count} {word}" for count, word in ((days, "d"), (hours, "h"), (minutes, "min")) if count)


def _text(date: Day) -> str:
    if not isinstance(date, datetime):
        return f"{WEEKDAYS[date.weekday()]} {date}"
    stamp = date.replace(tzinfo=None).isoformat(" ", "seconds" if date.second else "minutes")
    return f"{WEEKDAYS[date.weekday()]} {stamp}"
