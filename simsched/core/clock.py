"""How a problem's plain times stand to dates."""

from datetime import UTC, datetime, timedelta, tzinfo
from typing import NamedTuple

from simsched.core.errors import SimschedError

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

    def text(self, time: float) -> str:
        """For people, as in `Mon 2025-03-10 12:00`."""
        date = self.date(time)
        weekday = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")[date.weekday()]
        return f"{weekday} {date.replace(tzinfo=None).isoformat(' ', 'seconds' if date.second else 'minutes')}"

    def deadline_text(self, time: float) -> str:
        """Midnight is the end of the day before, which is how a bare due date was read."""
        if not self.text(time).endswith(" 00:00"):
            return self.text(time)
        return self.text(time - 3600 / self.unit).rpartition(" ")[0]

    def span_text(self, length: float) -> str:
        """As in `2 d 3 h`, with at most two parts."""
        minutes = round(length * self.unit / 60)
        if minutes < 1:
            return f"{length * self.unit:.3g} s"
        hours, minutes = divmod(minutes, 60)
        days, hours = divmod(hours + (hours >= 24 and minutes >= 30), 24)
        parts = ((days, "d"), (hours, "h"), (minutes * (not days), "min"))
        return " ".join(f"{count} {word}" for count, word in parts if count)
