"""What a user says about their tables where the files cannot: headings, day order, time zone, encoding.

The options are one value, `ReadingOptions`. `reading` puts it in force for a block of code, and `carried` takes it
along to work that runs later or in another process.
"""

import codecs
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, ParamSpec, TypeVar
from zoneinfo import ZoneInfo

from simsched.core.errors import SimschedError, listing, quoted, unknown, warn

from .numbers import parse_number
from .saved_flags import read_flags, words_of

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}
KINDS = ("shop", "log", "stops")


@dataclass(frozen=True)
class ReadingOptions:
    """The checked arguments of `reading`, which explains them."""

    columns: Mapping[str, str] = field(default_factory=dict)
    ignore: tuple[str, ...] = ()
    day_first: bool | None = None
    time_zone: ZoneInfo | None = None
    time_unit: str | None = None
    time_zero: str | None = None
    encoding: str | None = None
    side_tables: tuple[Path, ...] = ()
    kind: str | None = None
    known: tuple[str, ...] = ()
    queue_from: str | None = None
    skip_bad_rows: bool = False
    depot: tuple[float, float] | str | None = None
    # No flag gives these two. `replan` and `diagnose` set them, since they deal with a day that has gone wrong.
    keeps_unservable: bool = False  # whether a stop that no vehicle can serve gets a note, and is no error
    outdated_plan: bool = False  # whether a plan may name stops and vehicles that the problem no longer has
    # The readers tick off what they use, so that an option that had no effect can be reported at the end.
    met: set[str] = field(default_factory=set, compare=False)  # headings of `columns` and `ignore`
    used: set[Path] = field(default_factory=set, compare=False)  # side tables

    def words(self) -> list[str]:
        """Returns the flags that give these options, one word each."""
        return words_of(vars(self))


_OPTIONS: ContextVar[ReadingOptions] = ContextVar("options")


def current() -> ReadingOptions:
    """Returns the options in force."""
    return _OPTIONS.get(ReadingOptions())


@contextmanager
def using(options: ReadingOptions) -> Iterator[None]:
    """Reads tables with options that were made elsewhere, as in the process that started this worker."""
    token = _OPTIONS.set(options)
    try:
        yield
    finally:
        _OPTIONS.reset(token)


def carried(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Returns `function` bound to the options now in force. It can be pickled if `function` can."""
    return partial(_call_with, current(), function)


def _call_with(options: ReadingOptions, function: Callable[..., Result], /, *args: Any, **kwargs: Any) -> Result:
    with using(options):
        return function(*args, **kwargs)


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
    depot: str | tuple[float, float] | None = None,
    flags: str | Path | None = None,
) -> Iterator[None]:
    """Says how to read every table inside a `with` block.

    Args:
        columns: Your heading for each of simsched's columns, such as `{"machine": "Cell"}`.
        ignore: Headings of columns, or titles of sheets, that are not to be read.
        day_first: Whether 01/02/2024 is 1 February. It is needed only if no date in the table settles the order.
        time_zone: The zone of times that state none, such as "Europe/Berlin".
        time_unit: The unit of durations that state none: "seconds", "minutes", "hours" or "days".
        time_zero: The date and time at which a plan starts, such as "2024-03-31 06:00".
        encoding: The code page of files that are not Unicode, such as "cp1250".
        side_tables: Further files that belong to the problem, such as shifts, routings or vehicles.
        kind: What the table is, if it could be several things: "shop", "log" or "stops".
        known: Headings of columns whose values were known in advance, and so may be features.
        queue_from: Whether a case in a log queues from the "start" or the "end" of its previous operation.
        skip_bad_rows: Whether to skip and list a log's impossible rows. Otherwise they are an error.
        depot: Where the vehicles start and end: a latitude and longitude (or x and y), or the name of a stop.
        flags: A file of saved flags, as `inspect` writes it. The other arguments add to it or override it.

    Example:
        with simsched.reading(columns={"machine": "Cell"}, side_tables=["shifts.csv"]):
            shop = simsched.load("orders.csv")
    """
    saved = {} if flags is None else read_flags(Path(flags))
    sides = [side_tables] if isinstance(side_tables, str | Path) else side_tables
    headings = (*saved.get("columns", {}).items(), *(columns or {}).items())
    options = ReadingOptions(
        columns={str(name).strip().casefold(): str(heading) for name, heading in headings},
        ignore=(*saved.get("ignore", ()), *_names(ignore)),
        day_first=saved.get("day_first") if day_first is None else day_first,
        time_zone=_zone(time_zone or saved.get("time_zone")),
        time_unit=_one_of(time_unit or saved.get("time_unit"), SECONDS_IN, "time unit"),
        time_zero=time_zero or saved.get("time_zero"),
        encoding=_codec(encoding or saved.get("encoding")),
        side_tables=tuple(map(Path, (*saved.get("side_tables", ()), *sides))),
        kind=_one_of(kind or saved.get("kind"), KINDS, "kind of table"),
        known=(*saved.get("known", ()), *_names(known)),
        queue_from=queue_from or saved.get("queue_from"),
        skip_bad_rows=bool(skip_bad_rows or saved.get("skip_bad_rows")),
        depot=_place(saved.get("depot") if depot is None else depot),
    )
    with using(options):
        yield
    require_side_tables_used(options, "nothing here reads a side table")
    unmet = [f"{name}={heading}" for name, heading in options.columns.items() if heading not in options.met]
    if unmet := unmet + [heading for heading in options.ignore if heading not in options.met]:
        warn(f"no table had a use for the columns {listing(map(quoted, unmet))}. Check their spelling.")


def require_side_tables_used(options: ReadingOptions, cause: str) -> None:
    if unused := [path for path in options.side_tables if path not in options.used]:
        raise SimschedError(f"--with {unused[0]}: {cause}. Leave it out, or give a shop, a log or a table of stops.")


def _names(given: Iterable[str]) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(map(str, given))


def _one_of(word: str | None, choices: Iterable[str], what: str) -> str | None:
    if word is not None and word not in choices:
        raise unknown(what, word, choices)
    return word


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


def _place(given: str | tuple[float, float] | None) -> tuple[float, float] | str | None:
    if given is None or (isinstance(given, str) and ("," not in given or any(map(str.isalpha, given)))):
        return given
    parts = given.split(",") if isinstance(given, str) else given if isinstance(given, Iterable) else ()
    match [parse_number(str(part)) for part in parts]:
        case [float(first), float(second)] if abs(first) + abs(second) < float("inf"):
            return first, second
    raise SimschedError(f"--depot is {quoted(given)}. Give two numbers with decimal points, as in --depot 52.09,5.12.")
