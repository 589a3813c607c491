"""Guessing the roles of columns under unknown headings, from a word in the heading or from the cells alone.

A guess is only ever suggested to the user. No reader acts on one.
"""

import itertools
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .feature_columns import names_an_id
from .headings import Aliases, alias_ranks, heading_words, plain_heading, without_accents
from .profiles import MOSTLY, Profile
from .roles import AMOUNTS, LENGTHS, MOMENTS
from .table import Table
from .times.units import unit_in

_MOST_DEGREES = 5  # more columns of decimals than two places and a distance are measurements of some other kind
_TINY = 3  # rows; so few show neither a repeat nor a count
_LAST_TIMES = 6  # only so many columns of times are tried in every order
_FEW_ROWS = 12  # in so small a table, machines repeat no more often than jobs do
STRONG = 1.0  # the least weight of a guess that rests on more than a column being left over
_SHORTEST_STEM = 5  # a shorter word, found inside a longer one, is there by chance
_DEGREES = re.compile(r"-?\d{1,3}[.,]\d{3,}")  # three decimals are about 100 m
_RATE = re.compile(r"(per|/)[ _]?(h|hr|hour|min|minute|s|sec|second|day)\b", re.IGNORECASE)
_DECIMAL = re.compile(r"\d+[.,]\d+")
_TWO_DEGREES = re.compile(r"[(\[]?\s*-?\d{1,2}\.\d{2,}\s*[,; ]\s*-?\d{1,3}\.\d{2,}\s*[)\]]?")
_VAGUE_WORDS = {"id", "no", "name", "date", "at", "on", "to", "from", "de", "type", "n", "size", "state", "open"}
_NOT_TIMES = re.compile(
    r"per(h|min|sec|day)|cost|price|weight|priorit|quantit|qty|count|amount|sheets|pieces|units|parts|size|length|width|speed|rate|"
    r"energy|power|temp|percent|capacity|due|deadline|release|start|end|setup|value|score|year|month|demand|load|version|rank|place|level|type"
)
_PROPERTIES = {"time", "state", "status", "category", "priority"}  # `order_status` names no order
_CLOCK_ROLES = MOMENTS | {"from", "to"}
_IN_TURN = ("arrival", "start", "end")


class Guess(NamedTuple):
    heading: str
    reason: str
    weight: float  # how strongly it speaks for this kind of table; a known heading has 2


_Found = Iterator[tuple[str, Profile, str, float]]  # the role, the column, the reason and the weight


def guess_roles(table: Table, wanted: Sequence[str], aliases: Aliases, taken: Collection[str] = ()) -> dict[str, Guess]:
    """Returns a guess for each of the `wanted` roles that some column without a role could have.

    The headings in `taken` are not considered. Where two roles suit one column, the earlier of `wanted` gets it.
    """
    columns = {name: Profile(table, name) for name in table.columns}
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
    rules: Sequence[tuple[Collection[str], Callable[[list[Profile], dict[str, Profile], str], _Found]]] = (
        (["lat"], _degrees),
        (["job", "case"], _subject),
        (["start", "end", "arrival"], _rising_times),
        (
            ["start", "end"],
            lambda *_: (hit for hit in by_word if hit[0] in _IN_TURN and _could_be_event(hit[1], hit[0], known)),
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


def _by_word(free: Sequence[Profile], wanted: Sequence[str], aliases: Aliases) -> _Found:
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


def _suits(column: Profile, role: str) -> bool:
    if role in _CLOCK_ROLES:
        return column.is_dated or column.moments is not None or (column.is_length and not names_an_id(column.heading))
    if role in LENGTHS:
        return column.is_length and not names_an_id(column.heading)
    if role in AMOUNTS:
        return column.numbers is not None and not names_an_id(column.heading)
    # A machine's temperature or an order's quantity is no name, though it is whole and its heading has the word.
    counts = column.is_whole and (_NOT_TIMES.search(plain_heading(column.heading)) or unit_in(column.heading))
    return column.is_name and not counts and not _PROPERTIES & set(heading_words(column.heading))


def _degrees(free: list[Profile], known: dict[str, Profile], role: str) -> _Found:
    def mostly(pattern: re.Pattern[str], column: Profile, share: float) -> bool:
        return sum(bool(pattern.fullmatch(cell)) for cell in column.cells) >= share * column.filled

    def within(column: Profile, limit: int) -> bool:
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


def _rising_times(free: list[Profile], known: dict[str, Profile], role: str) -> _Found:
    """Finds an arrival, a start and an end: times that follow one another in every row."""
    timed = [column for column in free if column.moments is not None]
    for turns in (_IN_TURN, _IN_TURN[1:], () if "end" in known else _IN_TURN[:2]):
        missing = [name for name in turns if name not in known]
        # The latest columns are tried first: of four times, the last two are the likeliest start and end.
        for chosen in itertools.permutations(reversed(timed[-_LAST_TIMES:]), len(missing)) if missing else ():
            row = known | dict(zip(missing, chosen))
            if any(name != "arrival" and _is_per_case(row[name], known) for name in turns):
                continue
            if all(_follows(row[later], row[earlier]) for earlier, later in itertools.pairwise(turns)):
                reason = f"in every row the times rise: {', '.join(row[name].heading for name in turns)}"
                yield from ((name, row[name], reason, 1.5) for name in missing)
                return
    if len(timed) == 1 and not known.keys() & {"start", "end"} and not _is_per_case(timed[0], known):
        yield "end", timed[0], "it is the only column of times", 1


def _follows(later: Profile, earlier: Profile) -> bool:
    if later.moments is None or earlier.moments is None or later.is_dated != earlier.is_dated:
        return False
    gaps = later.moments - earlier.moments
    gaps = gaps[np.isfinite(gaps)]
    return bool(len(gaps) and (gaps >= 0).mean() >= MOSTLY and (gaps > 0).any())


def _could_be_event(column: Profile, role: str, known: dict[str, Profile]) -> bool:
    """Whether the column's times could be those of the work on each row."""
    if "end" in known and _is_per_case(known["end"], known):
        return False  # that is the end of the case, and the reader finds each row's own time
    others = (known[name] for name in _IN_TURN if name in known)
    alike = all(other.is_dated == column.is_dated for other in others)
    in_turn = all(_follows(*pair) for pair in _neighbours(column, role, known)) or column.moments is None
    return alike and in_turn and (column.distinct > 1 or column.filled == 1) and not _is_per_case(column, known)


def _neighbours(column: Profile, role: str, known: dict[str, Profile]) -> list[tuple[Profile, Profile]]:
    """Returns the end and the start, if the column is one of them and the other is known."""
    both = known | {role: column}
    return [(both["end"], both["start"])] if both.keys() >= {"start", "end"} else []


def _is_per_case(column: Profile, known: dict[str, Profile]) -> bool:
    """Whether each case has one value on all its rows, as its time of creation has."""
    cases = known.get("case")
    return cases is not None and cases.repeats and len(set(zip(cases.cells, column.cells))) == cases.distinct


def _subject(free: list[Profile], known: dict[str, Profile], role: str) -> _Found:
    """Finds the job or case. There are more of those than of machines or activities."""
    if not (names := [column for column in free if _suits(column, role)]):
        return
    first, many = names[0], [column for column in names if column.has_many_names]
    grouped = [column for column in (names if role == "job" else [first, *many]) if column.is_grouped]
    if first is free[0] and plain_heading(first.heading) in ("id", "number", "no") and first.repeats:
        yield role, first, "it is the first column, and its ids repeat", 1
    elif grouped:
        yield role, grouped[0], "its rows stand together under each name", 0.5
    elif many and len(names) > 2 and (role == "case" or len(first.cells) > _FEW_ROWS):
        yield role, max(many, key=lambda c: (c.is_text, c.distinct)), "it has the most names that repeat", 0.5
    else:
        yield role, max(names, key=lambda column: column.distinct), "it has the most names", 0.5


def _step(free: list[Profile], known: dict[str, Profile], role: str) -> _Found:
    if "job" not in known or not known["job"].repeats:
        return
    for column in (column for column in free if column.is_whole and column.numbers is not None):
        by_job: dict[str, list[float]] = {}
        for job, number in zip(known["job"].cells, column.numbers.tolist() if column.numbers is not None else ()):
            by_job.setdefault(job, []).append(number)
        longer = [steps for steps in by_job.values() if len(steps) > 1]
        rising = sum(steps == sorted(steps) and steps[0] < steps[-1] for steps in longer)
        if rising >= MOSTLY * len(longer) and len({steps[0] for steps in by_job.values()}) == 1:
            yield role, column, "its numbers count up within each job", 1
            return


def _resource(free: list[Profile], known: dict[str, Profile], role: str) -> _Found:
    overlaps = {column: _overlap(column, known) for column in _small_sets(free, known, role)}
    if not overlaps:
        return
    best, *others = sorted(
        overlaps, key=lambda c: (not c.repeats, overlaps[c], c.distinct == 1, c.is_whole * c.distinct)
    )
    # Where no two rows overlap at all, every column passes that test.
    telling = best.repeats and (best.distinct == 1 or _overlap(None, known) > 1 - MOSTLY)
    if telling and overlaps[best] <= 1 - MOSTLY:
        yield role, best, "it holds a small set of names, each of which does one thing at a time", 1.25
    else:
        also = "".join(f"; so does {column.heading}" for column in others[:2] if column.repeats)
        yield role, best, f"it holds a small set of names{also}", 0.5


def _small_sets(free: list[Profile], known: dict[str, Profile], role: str) -> list[Profile]:
    """Whole numbers may be the durations, so they are taken for machines only if there is no column of text."""
    names = [column for column in free if _suits(column, role) and (column.repeats or len(column.cells) <= _TINY)]
    spare = "duration" in known or role == "resource" or sum(column.is_length for column in free) > 1
    return [column for column in names if column.is_text] or [column for column in names if column.repeats and spare]


def _overlap(column: Profile | None, known: dict[str, Profile]) -> float:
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


def _duration(free: list[Profile], known: dict[str, Profile], role: str) -> _Found:
    """With several columns that could be the duration, there is no guess: the wrong one would look just as right."""
    lengths = [c for c in free if c.is_length and not names_an_id(c.heading) and not _counts_rows(c)]
    lengths = [column for column in lengths if not _RATE.search(column.heading)]
    stated = [column for column in lengths if unit_in(column.heading) or column.numbers is None]
    if len(stated) == 1:
        yield role, stated[0], "it has a unit of time", 1
    plain = [c for c in lengths if c.distinct > 1 and not stated and not _NOT_TIMES.search(plain_heading(c.heading))]
    if len(plain) == 1:
        yield role, plain[0], "it is the only column of amounts that is left", 0.5
    elif len(decimal := [column for column in plain if any(_DECIMAL.fullmatch(cell) for cell in column.cells)]) == 1:
        yield role, decimal[0], "it is the only column of amounts with decimals", 0.5


def _counts_rows(column: Profile) -> bool:
    return column.numbers is not None and len(column.cells) > _TINY and bool((np.diff(column.numbers) == 1).all())


def _stop(free: list[Profile], known: dict[str, Profile], role: str) -> _Found:
    if unique := [c for c in free if c.is_name and not c.repeats and (c.is_text or _counts_rows(c))]:
        yield role, max(unique, key=lambda column: column.is_text), "each row has a name of its own", 0.5
