"""What a user says about their tables where the files cannot: headings, day order, time zone, encoding."""

import codecs
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from zoneinfo import ZoneInfo

from simsched.core.errors import SimschedError, listing, quoted, unknown, warn

SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}
KINDS = ("shop", "log", "stops")


@dataclass(frozen=True)
class ReadingOptions:
    columns: Mapping[str, str] = field(default_factory=dict)  # our name, and the user's heading
    ignore: tuple[str, ...] = ()
    day_first: bool | None = None
    time_zone: ZoneInfo | None = None
    time_unit: str | None = None
    time_zero: str | None = None
    encoding: str | None = None
    side_tables: tuple[Path, ...] = ()
    kind: str | None = None  # of a table that could be more than one
    known: tuple[str, ...] = ()  # a log's columns that were known in advance
    queue_from: str | None = None
    skip_bad_rows: bool = False
    met: set[str] = field(default_factory=set)  # the headings above that some table has had
    used: set[Path] = field(default_factory=set)  # the side tables that some problem has taken


_OPTIONS: ContextVar[ReadingOptions] = ContextVar("options")


def current() -> ReadingOptions:
    return _OPTIONS.get(ReadingOptions())


@contextmanager
def reading(
    *,
    columns: Mapping[str, str] | None = None,
    ignore: Iterable[str] = (),
    day_first: bool | None = None,
    time_zone: str | None = None,
    time_unit: str | None = None,
    time_zero: str | None = None,
    encoding: str | None = None,
    side_tables: Iterable[str | Path] = (),
    kind: str | None = None,
    known: Iterable[str] = (),
    queue_from: str | None = None,
    skip_bad_rows: bool = False,
) -> Iterator[None]:
    """Every table read inside the `with` block is read this way. `columns` maps our names to your headings."""
    if time_unit is not None and time_unit not in SECONDS_IN:
        raise unknown("time unit", time_unit, SECONDS_IN)
    if kind is not None and kind not in KINDS:
        raise unknown("kind of table", kind, KINDS)
    sides = (Path(side_tables),) if isinstance(side_tables, str | Path) else tuple(map(Path, side_tables))
    named = {str(name).strip().casefold(): str(heading) for name, heading in (columns or {}).items()}
    ignored = _names(ignore)
    of_tables = named, ignored, day_first, _zone(time_zone), time_unit, time_zero, _codec(encoding), sides, kind
    options = ReadingOptions(*of_tables, _names(known), queue_from, bool(skip_bad_rows))
    token = _OPTIONS.set(options)
    try:
        yield
    finally:
        _OPTIONS.reset(token)
    require_side_tables_used(options, "nothing here reads a side table")
    unmet = [f"{name}={heading}" for name, heading in named.items() if heading not in options.met]
    if unmet := unmet + [heading for heading in ignored if heading not in options.met]:
        warn(f"no table had a use for the columns {listing(map(quoted, unmet))}. Check their spelling.")


def require_side_tables_used(options: ReadingOptions, cause: str) -> None:
    if unused := [path for path in options.side_tables if path not in options.used]:
        raise SimschedError(f"--with {unused[0]}: {cause}. Leave it out, or give a shop, a log or a table of stops.")


def _names(given: Iterable[str]) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(map(str, given))


def _zone(name: str | None) -> ZoneInfo | None:
    try:
        return None if name is None else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise SimschedError(f"unknown time zone {quoted(name)}. Give one such as Europe/Berlin or UTC.") from None


def _codec(name: str | None) -> str | None:
    if name is None:
        return None
    try:
        "a".encode(name)  # refuses codecs that are not for text
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        raise SimschedError(f"unknown encoding {quoted(name)}. Give one such as cp1250 or shift_jis.") from None
