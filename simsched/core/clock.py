"""How a problem's plain times stand to dates."""

from datetime import UTC, datetime, timedelta, tzinfo
from datetime import date as Day
from typing import NamedTuple

from simsched.core.errors import SimschedError
from simsched.core.schedule import Entry, Phase

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class Clock(NamedTuple):
    zero: float  # time 0, in seconds since 1970
    unit: float  # the seconds in one unit of time
    zone: tzinfo = UTC  # of the clock on the wall; UTC also where the user's dates name none

    def date(self, time: float) -> datetime:
        """By the clock on the wall, to the second."""
        try:
            return (_EPOCH + timedelta(seconds=round(self.zero + time * self.unit))).astimezone(self.zone)
        except (OverflowError, ValueError):
            raise SimschedError(f"time {time:g} falls outside the years 1 to 9999. Check the unit of time.") from None

    def time(self, date: datetime) -> float:
        """A date that names no zone is by the clock on the wall."""
        return ((date if date.tzinfo else date.replace(tzinfo=self.zone)).timestamp() - self.zero) / self.unit

    def days(self, time: float) -> float:
        """Since 1970 by UTC, as charts count."""
        return (self.zero + time * self.unit) / 86400

    def in_days(self, entry: Entry) -> Entry:
        phases = tuple(Phase(kind, self.days(start), self.days(end)) for kind, start, end in entry.phases)
        deadline = None if entry.deadline is None else self.days(entry.deadline)
        return entry._replace(start=self.days(entry.start), end=self.days(entry.end), deadline=deadline, phases=phases)

    def deadline(self, time: float) -> Day:
        """Midnight is the end of the day before, which is how a bare due date was read."""
        date = self.date(time)
        return date if date.hour or date.minute or date.second else date.date() - timedelta(days=1)

    def text(self, time: float) -> str:
        """For people, as in `Mon 2025-03-10 12:00`."""
        return _text(self.date(time))

    def deadline_text(self, time: float) -> str:
        return _text(self.deadline(time))

    def span_text(self, length: float) -> str:
        """As in `2 d 3 h`, with at most two parts."""
        minutes = round(length * self.unit / 60)
        if minutes < 1:
            return f"{length * self.unit:.3g} s"
        hours, minutes = divmod(minutes, 60)
        days, hours = divmod(hours + (hours >= 24 and minutes >= 30), 24)
        parts = ((days, "d"), (hours, "h"), (minutes * (not days), "min"))
        return " ".join(f"{count} {word}" for count, word in parts if count)


def _text(date: Day) -> str:
    if not isinstance(date, datetime):
        return f"{WEEKDAYS[date.weekday()]} {date}"
    stamp = date.replace(tzinfo=None).isoformat(" ", "seconds" if date.second else "minutes")
    return f"{WEEKDAYS[date.weekday()]} {stamp}"
