"""Guessing the roles of columns under unknown headings, from a word in the heading or from the cells alone.

A guess is only ever suggested to the user. No reader acts on one.
"""

import itertools
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from simsched.core.errors import SimschedError

from . import options
from .feature_columns import names_a_remark, names_an_id
from .headings import Aliases, alias_ranks, heading_words, plain_heading, without_accents
from .roles import AMOUNTS, LENGTHS, MOMENTS
from .table import FALSE, TRUE, Table
from .times.columns import holds_dates, read_dates, sample_of
from .times.dates import is_bare
from .times.split_dates import holds_clocks
from .times.units import clock_times, seconds_in, unit_in

_MOSTLY = 0.9  # the share of rows that must show a pattern; real tables have a few odd ones
_MOST_DEGREES = 5  # more columns of decimals than two places and a distance are measurements of some other kind
_FEW_ROWS = 12  # in so small a table, machines repeat no more often than jobs do
_SHORTEST_STEM = 5  # a shorter word, found inside a longer one, is there by chance
_DEGREES = re.compile(r"-?\d{1,3}[.,]\d{3,}")  # three decimals are about 100 m
_DECIMAL = re.compile(r"\d+[.,]\d+")
_TWO_DEGREES = re.compile(r"[(\[]?\s*-?\d{1,2}\.\d{2,}\s*[,; ]\s*-?\d{1,3}\.\d{2,}\s*[)\]]?")
_VAGUE_WORDS = {"id", "no", "name", "date", "at", "on", "to", "from", "de", "type", "n", "size", "state", "open"}
_NOT_TIMES = re.compile(
    r"cost|price|weight|priorit|quantit|qty|count|amount|sheets|pieces|units|parts|size|length|width|speed|rate|"
    r"energy|power|temp|percent|capacity|due|deadline|release|start|end|setup|value|score|year|month|demand|load|version|rank|place|level|type"
)
_YES_OR_NO = (TRUE | FALSE) - {"0", "1"}  # jobs and machines may be numbered 0 and 1
_PROPERTIES = {"time", "state", "status", "category", "priority"}  # `order_status` names no order
_CLOCK_ROLES = MOMENTS | {"from", "to"}
_IN_TURN = ("arrival", "start", "end")


class Guess(NamedTuple):
    heading: str
    reason: str
    weight: float  # how strongly it speaks for this kind of table; a known heading has 2


@dataclass(frozen=True, eq=False)
class _Column:
    table: Table
    name: str

    @property
    def heading(self) -> str:
        return self.table.headings[self.name]

    @cached_property
    def cells(self) -> list[str]:
        return list(self.table.columns[self.name].tolist())

    @cached_property
    def distinct(self) -> int:
        return len(set(self.cells) - {""})

    @cached_property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")

    @cached_property
    def numbers(self) -> np.ndarray | None:
        """The cells as numbers, or None if the column holds other things."""
        try:
            values, unread = self.table.try_numbers(self.name)
        except SimschedError:
            return None
        return values if np.isfinite(values).any() and unread.mean() <= 1 - _MOSTLY else None

    @cached_property
    def is_whole(self) -> bool:
        return self.numbers is not None and not (self.numbers % 1 > 0).any()

    @cached_property
    def is_dated(self) -> bool:
        return holds_dates(self.table, self.name)

    @cached_property
    def moments(self) -> np.ndarray | None:
        """Dates with times, or times of day, in seconds. Whole days say too little about the order of events."""
        for day_first in (None, True, False):
            try:
                if not self.is_dated:
                    if not holds_clocks(self.table, self.name):
                        return None
                    times = clock_times(self.table, self.name)
                    return np.where(times == 0, np.nan, times)  # systems write 0:00:00 for what did not happen
                with options.using(replace(options.current(), day_first=day_first)):
                    whole_days = all(map(is_bare, sample_of(self.table, self.name)))
                    return None if whole_days else read_dates(self.table, [self.name])[0].clock
            except SimschedError:
                continue
        return None

    @cached_property
    def is_length(self) -> bool:
        if self.numbers is not None:
            return not (self.numbers < 0).any()
        return bool(sample := sample_of(self.table, self.name)) and None not in map(seconds_in, sample)

    @cached_property
    def is_text(self) -> bool:
        return self.numbers is None and not self.is_dated and not self.is_length and self.moments is None

    @cached_property
    def is_name(self) -> bool:
        named = (self.is_text or self.is_whole) and not {cell.lower() for cell in self.cells} <= _YES_OR_NO
        return named and self.filled >= _MOSTLY * len(self.cells) and not names_a_remark(self.heading)

    @property
    def repeats(self) -> bool:
        return self.distinct < self.filled

    @property
    def is_grouped(self) -> bool:
        """Whether the rows of each name stand together, as those of a job usually do."""
        return self.repeats and 1 < self.distinct == len(list(itertools.groupby(filter(None, self.cells))))


_Found = Iterator[tuple[str, _Column, str, float]]  # the role, the column, the reason and the weight


def guess_roles(table: Table, wanted: Sequence[str], aliases: Aliases, taken: Collection[str] = ()) -> dict[str, Guess]:
    """Returns a guess for each of the `wanted` roles that some column without a role could have.

    The headings in `taken` are not considered. Where two roles suit one column, the earlier of `wanted` gets it.
    """
    columns = {name: _Column(table, name) for name in table.columns}
    known = {name: column for name, column in columns.items() if name in aliases}
    free = [c for name, c in columns.items() if name not in aliases and c.filled and c.heading not in taken]
    guesses: dict[str, Guess] = {}

    def accept(found: _Found) -> None:
        for role, column, reason, weight in found:
            if role in wanted and role not in known and column in free:
                guesses[role], known[role] = Guess(column.heading, reason, weight), column
                free.remove(column)

    # Three times in turn say more than their headings: `call_started` may be the arrival, before `call_answered`.
    if "start" in wanted and len(in_turn := list(_rising_times(free, known, "start"))) == len(_IN_TURN):
        accept(iter(in_turn))
    by_word = list(_by_word(free, wanted, aliases))
    accept(hit for hit in by_word if hit[0] not in ("start", "end"))
    rules: Sequence[tuple[Collection[str], Callable[[list[_Column], dict[str, _Column], str], _Found]]] = (
        (["lat"], _degrees),
        (["job", "case"], _subject),
        (["start", "end", "arrival"], _rising_times),
        (
            ["start", "end"],
            lambda *_: (hit for hit in by_word if hit[0] in _IN_TURN and _could_be_event(hit[1], known)),
        ),
        (["step"], _step),
        (["machine", "resource"], _resource),
        (["duration"], _duration),
        (["stop"], _stop),
    )
    for roles, rule in rules:
        for role in [role for role in roles if role in wanted and role not in known][:1]:
            accept(rule(list(free), known, role))
    return guesses


def _by_word(free: Sequence[_Column], wanted: Sequence[str], aliases: Aliases) -> _Found:
    """Finds headings that hold a known word among others, such as `Customer Due Date`."""
    found = []
    for role in (role for role in wanted if role in aliases):
        keys = (alias_ranks(tuple(aliases[role])).keys() | {role}) - _VAGUE_WORDS
        for column in (column for column in free if _suits(column, role)):
            words = heading_words(without_accents(column.heading))
            runs = {"".join(words[i:j]) for i in range(len(words)) for j in range(i + 1, len(words) + 1)}
            plain = plain_heading(column.heading)
            whole = keys & runs
            hits = whole or {key for key in keys if len(key) >= _SHORTEST_STEM and key in plain}
            if role == "duration" and _NOT_TIMES.search(plain.replace("tempo", "").replace("temps", "")):
                continue
            if word := max(sorted(hits), key=len, default=""):
                found.append(((bool(whole), len(word) / len(plain)), role, column, word))
    for _, role, column, word in sorted(found, key=lambda hit: hit[0], reverse=True):
        yield role, column, f"its heading has the word {word!r}", 1.5


def _suits(column: _Column, role: str) -> bool:
    if role in _CLOCK_ROLES:
        return column.is_dated or column.moments is not None or (column.is_length and not names_an_id(column.heading))
    if role in LENGTHS:
        return column.is_length and not names_an_id(column.heading)
    if role in AMOUNTS:
        return column.numbers is not None and not names_an_id(column.heading)
    # A machine's temperature or an order's quantity is no name, though it is whole and its heading has the word.
    counts = column.is_whole and (_NOT_TIMES.search(plain_heading(column.heading)) or unit_in(column.heading))
    return column.is_name and not counts and not _PROPERTIES & set(heading_words(column.heading))


def _degrees(free: list[_Column], known: dict[str, _Column], role: str) -> _Found:
    def mostly(pattern: re.Pattern[str], column: _Column, share: float) -> bool:
        return sum(bool(pattern.fullmatch(cell)) for cell in column.cells) >= share * column.filled

    def within(column: _Column, limit: int) -> bool:
        return all(abs(float(cell.replace(",", "."))) <= limit for cell in column.cells if _DEGREES.fullmatch(cell))

    for column in (column for column in free if mostly(_TWO_DEGREES, column, 1)):
        yield "coordinates", column, "each cell holds a latitude and a longitude", 4
        return
    # Trailing zeros are often dropped, so half of the cells are enough.
    degrees = [column for column in free if mostly(_DEGREES, column, 0.5) and within(column, 180)]
    for one, other in itertools.pairwise(degrees if len(degrees) <= _MOST_DEGREES else ()):
        lat, lon = (one, other) if within(one, 90) else (other, one)
        if free.index(other) == free.index(one) + 1 and within(lat, 90):
            reason = "two columns side by side hold decimal degrees; check which is which"
            yield from (("lat", lat, reason, 2), ("lon", lon, reason, 2))
            return


def _rising_times(free: list[_Column], known: dict[str, _Column], role: str) -> _Found:
    """Finds an arrival, a start and an end: times that follow one another in every row."""

    def follows(later: _Column, earlier: _Column) -> bool:
        if later.moments is None or earlier.moments is None or later.is_dated != earlier.is_dated:
            return False
        gaps = later.moments - earlier.moments
        gaps = gaps[np.isfinite(gaps)]
        return bool(len(gaps) and (gaps >= 0).mean() >= _MOSTLY and (gaps > 0).any())

    timed = [column for column in free if column.moments is not None]
    for turns in (_IN_TURN, _IN_TURN[1:], _IN_TURN[:2]):
        missing = [name for name in turns if name not in known]
        # The latest columns are tried first: of four times, the last two are the likeliest start and end.
        for chosen in itertools.permutations(reversed(timed[-6:]), len(missing)) if missing else ():
            row = known | dict(zip(missing, chosen))
            if any(name != "arrival" and _is_per_case(row[name], known) for name in missing):
                continue
            if all(follows(row[later], row[earlier]) for earlier, later in itertools.pairwise(turns)):
                reason = f"in every row the times rise: {', '.join(row[name].heading for name in turns)}"
                yield from ((name, row[name], reason, 1.5) for name in missing)
                return
    if len(timed) == 1 and not known.keys() & {"start", "end"} and not _is_per_case(timed[0], known):
        yield "end", timed[0], "it is the only column of times", 1


def _could_be_event(column: _Column, known: dict[str, _Column]) -> bool:
    """Whether the column's times could be those of the work on each row."""
    others = (known[name] for name in _IN_TURN if name in known)
    alike = all(other.is_dated == column.is_dated for other in others)
    return alike and (column.distinct > 1 or column.filled == 1) and not _is_per_case(column, known)


def _is_per_case(column: _Column, known: dict[str, _Column]) -> bool:
    """Whether each case has one value on all its rows, as its time of creation has."""
    cases = known.get("case")
    return cases is not None and cases.repeats and len(set(zip(cases.cells, column.cells))) == cases.distinct


def _subject(free: list[_Column], known: dict[str, _Column], role: str) -> _Found:
    """Finds the job or case. There are more of those than of machines or activities."""
    names = [column for column in free if _suits(column, role)]
    many = [column for column in names if column.repeats and column.distinct**2 > len(column.cells)]
    if names and names[0] is free[0] and plain_heading(names[0].heading) in ("id", "number", "no") and names[0].repeats:
        yield role, names[0], "it is the first column, and its ids repeat", 1
    elif grouped := [c for c in names if c.is_grouped and (role == "job" or c is names[0] or c in many)]:
        yield role, grouped[0], "its rows stand together under each name", 0.5
    elif many and len(names) > 2 and (role == "case" or len(many[0].cells) > _FEW_ROWS):
        yield role, max(many, key=lambda c: (c.is_text, c.distinct)), "it has the most names that repeat", 0.5
    elif names:
        yield role, max(names, key=lambda c: (c.distinct, -names.index(c))), "it has the most names", 0.5


def _step(free: list[_Column], known: dict[str, _Column], role: str) -> _Found:
    if "job" not in known or not known["job"].repeats:
        return
    for column in (column for column in free if column.is_whole and column.numbers is not None):
        by_job: dict[str, list[float]] = {}
        for job, number in zip(known["job"].cells, column.numbers.tolist() if column.numbers is not None else ()):
            by_job.setdefault(job, []).append(number)
        longer = [steps for steps in by_job.values() if len(steps) > 1]
        rising = sum(steps == sorted(steps) and steps[0] < steps[-1] for steps in longer)
        if rising >= _MOSTLY * len(longer) and len({steps[0] for steps in by_job.values()}) == 1:
            yield role, column, "its numbers count up within each job", 1
            return


def _resource(free: list[_Column], known: dict[str, _Column], role: str) -> _Found:
    names = [column for column in free if _suits(column, role) and (column.repeats or len(column.cells) <= 3)]
    # Whole numbers may be the durations, so they are taken for machines only if there is no column of text.
    if not (texts := [column for column in names if column.is_text]):
        spare = "duration" in known or role == "resource" or sum(column.is_length for column in free) > 1
        names = [column for column in names if column.repeats and spare]
    overlaps = {column: _overlap(column, known) for column in texts or names}
    found = sorted(overlaps, key=lambda c: (not c.repeats, overlaps[c], c.distinct == 1, 0 if texts else c.distinct))
    # Where no two rows overlap at all, every column passes that test.
    telling = bool(found) and found[0].repeats and (found[0].distinct == 1 or _overlap(None, known) > 1 - _MOSTLY)
    if telling and overlaps[found[0]] <= 1 - _MOSTLY:
        yield role, found[0], "it holds a small set of names, each of which does one thing at a time", 1.25
    elif found:
        others = [column.heading for column in found[1:3] if column.repeats]
        also = f"; so {'does' if len(others) == 1 else 'do'} {' and '.join(others)}" * bool(others)
        yield role, found[0], f"it holds a small set of names{also}", 0.5


def _overlap(column: _Column | None, known: dict[str, _Column]) -> float:
    """Returns the share of rows that start before the previous row of the same name has ended, or 1 if none can tell.

    With no column, all rows count as of one name.
    """
    starts, ends = (known[name].moments if name in known else None for name in ("start", "end"))
    if starts is None or ends is None:
        return 1.0
    names = np.unique(column.cells, return_inverse=True)[1] if column else np.zeros(len(starts))
    order = np.lexsort((starts, names))
    follows = names[order][1:] == names[order][:-1]
    return float((starts[order][1:] < ends[order][:-1])[follows].mean()) if follows.any() else 1.0


def _duration(free: list[_Column], known: dict[str, _Column], role: str) -> _Found:
    """With several columns that could be the duration, there is no guess: the wrong one would look just as right."""
    lengths = [c for c in free if c.is_length and not names_an_id(c.heading) and not _counts_rows(c)]
    stated = [column for column in lengths if unit_in(column.heading) or column.numbers is None]
    if len(stated) == 1:
        yield role, stated[0], "it has a unit of time", 1
    plain = [c for c in lengths if c.distinct > 1 and not stated and not _NOT_TIMES.search(plain_heading(c.heading))]
    if len(plain) == 1:
        yield role, plain[0], "it is the only column of amounts that is left", 0.5
    elif len(decimal := [column for column in plain if any(_DECIMAL.fullmatch(cell) for cell in column.cells)]) == 1:
        yield role, decimal[0], "it is the only column of amounts with decimals", 0.5


def _counts_rows(column: _Column) -> bool:
    return column.numbers is not None and len(column.cells) > 3 and bool((np.diff(column.numbers) == 1).all())


def _stop(free: list[_Column], known: dict[str, _Column], role: str) -> _Found:
    if unique := [c for c in free if c.is_name and not c.repeats and (c.is_text or _counts_rows(c))]:
        yield role, max(unique, key=lambda column: column.is_text), "each row has a name of its own", 0.5
