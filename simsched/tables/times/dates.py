"""Dates and times as people and their systems write them."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

_EPOCH = datetime(1970, 1, 1)
_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:letters]: n for n, name in enumerate(_MONTH_NAMES.split(), 1) for letters in (3, 4, 9)}
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_CLOCK = (
    r"(?:(?:t|,? |,? at |_)(?P<hour>\d\d?)(?:[:.](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?)?"
    r" ?(?P<half>[ap]\.?m\.?)? ?(?P<utc>z|utc|gmt)?(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?)?"
)
_LAYOUTS = [
    re.compile(_WEEKDAY + day + _CLOCK, re.ASCII)
    for day in (
        r"(?P<year>\d{4})(?P<mark>[-/.])(?P<month>\d\d?|[a-z]{3,9})(?P=mark)(?P<day>\d\d?)",
        r"(?P<one>\d\d?)(?P<mark>[-/]|\. ?)(?P<other>\d\d?)(?P=mark)(?P<year>\d{4}|\d\d)",
        r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?(?P<month>[a-z]{3,9})\.?,?[-/ ]?(?P<year>\d{4}|\d\d)",
        r"(?P<month>[a-z]{3,9})\.?[- ](?P<day>\d\d?)(?:st|nd|rd|th)?,?[- ](?P<year>\d{4})",
    )
]
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d|\d{8}T\d{4}", re.ASCII)
_TIME_OF_DAY = re.compile(r"(\d\d?)(?:[:h](\d\d)(?::(\d\d(?:[.,]\d+)?))?)? ?(?:([ap])\.?m\.?|h|uhr)?", re.ASCII)
_SERIAL = re.compile(r"\d{5}([.,]\d+)?", re.ASCII)
SERIALS = 30_000, 70_000  # the day numbers that a spreadsheet gives the years 1982 to 2091
_SERIAL_OF_1970 = 25_569
_NEVER = 2e11  # seconds, in the year 8307; systems write 9999-12-31 for never, and that day has no next one
_CENTURY_TURN = 70  # a year of two digits is in the 2000s below this, and else in the 1900s


class Moment(NamedTuple):
    clock: float  # seconds since 1970 by the clock on the wall
    offset: float | None  # seconds by which that clock is ahead of UTC, if known


def parse_date(text: str, day_first: bool, zone: ZoneInfo | None = None) -> Moment | None:
    """Reads a date with or without a time, or returns None.

    `day_first` matters only for dates such as 01/02/2024. `zone` is the zone of times that state none.
    """
    try:
        if _ISO.match(text):
            stamp = datetime.fromisoformat(text)
            offset = stamp.utcoffset()
            return _moment(stamp.replace(tzinfo=None), 0, None if offset is None else offset.total_seconds(), zone)
    except ValueError:
        pass
    parts = _parts(text)
    try:
        return None if parts is None else _assembled(parts, day_first, zone)
    except (ValueError, KeyError):
        return None


def parse_serial(text: str, zone: ZoneInfo | None = None) -> Moment | None:
    """Reads a spreadsheet's date that has lost its format, and so is a number of days since 1900."""
    if not _SERIAL.fullmatch(text) or not SERIALS[0] <= (days := float(text.replace(",", "."))) < SERIALS[1]:
        return None
    return on_the_clock(round((days - _SERIAL_OF_1970) * 86400), zone)


def on_the_clock(clock: float, zone: ZoneInfo | None) -> Moment:
    """Returns a time on the wall clock with the offset that the zone then has."""
    if zone is None or clock > _NEVER:
        return Moment(clock, None)
    return _moment(_EPOCH + timedelta(seconds=clock), 0, None, zone)


def is_bare(text: str) -> bool:
    """Whether a date names a whole day, and no time in it."""
    if _ISO.match(text):
        return False
    return not parts["hour"] if (parts := _parts(text)) else bool(re.fullmatch(r"\d+([.,]0+)?", text))


def parse_clock(text: str) -> float | None:
    """Reads a time of day as seconds since midnight. A plain number is not taken for a time of day."""
    if text.isdigit() or not (found := _TIME_OF_DAY.fullmatch(" ".join(text.lower().split()))):
        return None
    hour, minute, second = (float(part.replace(",", ".")) for part in found.groups("0")[:3])
    if found[4] and hour <= 12:
        hour = hour % 12 + 12 * (found[4] == "p")
    seconds = 3600 * hour + 60 * minute + second
    return seconds if minute < 60 and second < 61 and seconds <= 86400 else None


def day_orders(texts: Iterable[str]) -> dict[bool | None, str]:
    """Finds a date that must have the day first (True), one that cannot (False), and one that may (None)."""
    examples: dict[bool | None, str] = {}
    for text in texts:
        if not text[:4].isdigit() and (parts := _parts(text)) and "one" in parts:
            one, other = int(parts["one"]), int(parts["other"])
            if min(one, other) <= 12 and one != other:
                # Nobody who writes the month first uses points.
                examples.setdefault(False if other > 12 else True if one > 12 or "." in parts["mark"] else None, text)
    return examples


def _parts(text: str) -> dict[str, str] | None:
    plain = " ".join(text.lower().split())
    return next((found.groupdict("") for layout in _LAYOUTS if (found := layout.fullmatch(plain))), None)


def _assembled(parts: dict[str, str], day_first: bool, zone: ZoneInfo | None) -> Moment | None:
    if "one" in parts:
        parts["day"], parts["month"] = (parts["one"], parts["other"])[:: 1 if day_first else -1]
    year, hour = int(parts["year"]), int(parts["hour"] or 0)
    year += 0 if len(parts["year"]) == 4 else 2000 if year < _CENTURY_TURN else 1900
    month = int(parts["month"]) if parts["month"].isdigit() else _MONTHS[parts["month"]]
    minute, second = int(parts["minute"] or 0), float(parts["second"].replace(",", ".") or 0)
    if parts["half"] and hour <= 12:
        hour = hour % 12 + 12 * parts["half"].startswith("p")
    seconds = 3600 * hour + 60 * minute + second
    if minute > 59 or second >= 61 or seconds > 86400:
        return None
    offset = 0 if parts["utc"] else None
    if parts["sign"]:
        offset = int(parts["sign"] + "1") * (3600 * int(parts["hours"]) + 60 * int(parts["minutes"] or 0))
    return _moment(
        datetime(year, month, int(parts["day"]), min(hour, 23)), seconds - 3600 * min(hour, 23), offset, zone
    )


def _moment(stamp: datetime, more: float, offset: float | None, zone: ZoneInfo | None) -> Moment:
    clock = (stamp - _EPOCH).total_seconds() + more
    if zone is None or not 1971 <= stamp.year < 9999:
        return Moment(clock, offset)
    there = stamp.replace(tzinfo=zone) if offset is None else datetime.fromtimestamp(clock - offset, zone)
    local = there.utcoffset()
    ahead = 0.0 if local is None else local.total_seconds()
    return Moment(clock if offset is None else clock - offset + ahead, ahead)
