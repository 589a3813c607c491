"""Finding out how a file is read, and which flags it needs."""

import shlex
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path

import numpy as np

from simsched.core import registry
from simsched.core.errors import SimschedError, SimschedWarning, listing
from simsched.tables import options
from simsched.tables.files.reader import read_table
from simsched.tables.files.text import first_bytes
from simsched.tables.formats import Survey
from simsched.tables.guessing import Guess
from simsched.tables.headings import match_headings
from simsched.tables.roles import MOMENTS
from simsched.tables.saved_flags import keywords_of
from simsched.tables.table import Table
from simsched.tables.times.columns import holds_dates, read_dates
from simsched.tables.vocabulary import QUANTITY

from . import problems
from .dated import EPOCH
from .demonstrations import reader as demonstrations
from .diagnosis import MATRIX, SAMPLE_ROWS, Diagnosis, column_flags, diagnose_table, is_plainly_a_table, side_kind
from .inspection_result import Inspection, columns_of
from .table_kinds import READERS, claims_on, only_claim, table_formats

CHECKED_ROWS = 5_000  # a longer table is surveyed column by column, and no problem is built from it

_SUGGESTIBLE = ("day_first", "time_unit", "time_zero", "kind", "skip_bad_rows", "depot")
_LONGEST_PER_PIECE = 0.25  # a typical duration below this, beside quantities of tens, is likely to be for one piece
_MOST_ROUNDS = 6  # each round adds the flags for one fault
_LONGEST_IN_HOURS = 12  # a typical duration above this is more likely to be in minutes


@dataclass(frozen=True)
class _Attempt:
    """One try at reading the file, under some options."""

    kind: str | None
    survey: Survey | None
    error: str | None
    notes: tuple[str, ...] = ()
    claimed: bool = True  # whether some reader found its columns


def inspect_file(path: Path) -> Inspection:
    first_bytes(path)  # a file that cannot be opened is an error, and not a finding
    given = options.current()
    as_given = attempt = _attempt(path)
    suggested: list[str] = []
    reasons: dict[str, Guess] = {}
    assumptions: list[str] = []
    for _ in range(_MOST_ROUNDS):
        with options.using(_with_flags(given, suggested)):
            words, guesses, assumption = _next_flags(path, attempt)
        if not words or (reasons.keys() & MOMENTS and words == ["--skip-bad-rows"]):  # then the guess is what is bad
            break
        with options.using(_with_flags(given, suggested + words)):
            retried = _attempt(path)
        if retried.error and not attempt.error:  # flags that were only nice to have must not spoil the reading
            break
        attempt, suggested, reasons = retried, suggested + words, reasons | guesses
        assumptions += [assumption] * bool(assumption)
    with options.using(_with_flags(given, suggested)):
        survey = attempt.survey or _outline(path, attempt.kind)
        columns = columns_of(survey, reasons) if survey else ()
    given.used.update(given.side_tables)  # one that nothing can use is among the findings
    return Inspection(
        file=str(path),
        kind=attempt.kind,
        why=_why(attempt, survey),
        columns=columns,
        totals=dict(survey.totals) if survey else {},
        suggested=tuple(suggested),
        error=as_given.error,
        remaining_error=attempt.error if suggested else None,
        notes=(*assumptions, *attempt.notes),
        flags=tuple(given.words()),
    )


def _with_flags(given: options.ReadingOptions, words: list[str]) -> options.ReadingOptions:
    more = keywords_of(words)
    changes = {name: more[name] for name in _SUGGESTIBLE if name in more}
    return replace(given, columns={**given.columns, **more["columns"]}, **changes)


def _attempt(path: Path) -> _Attempt:
    with warnings.catch_warnings(record=True, action="always", category=SimschedWarning) as caught:
        attempt = _read(path)
    notes = dict.fromkeys(str(note.message) for note in caught or () if note.category is SimschedWarning)
    return replace(attempt, notes=(*notes, *attempt.notes))


def _read(path: Path) -> _Attempt:
    if (survey := _demonstrations(path)) is not None:
        return _Attempt(survey.kind, survey, None)
    claims = claims_on(path, lambda domain: domain.table_format and domain.table_format.survey(path), {})
    if not claims:
        return _without_claim(path)
    kind, survey = next(iter(claims)), None
    try:
        survey = only_claim(path, claims)
        if len(survey.table) > CHECKED_ROWS:
            note = f"the table has over {CHECKED_ROWS:,} rows, so it was checked by column, and not row against row."
            return _Attempt(survey.kind, survey, None, (note,))
        if survey.kind in READERS:
            problems.load_all(path, {})
    except SimschedError as error:
        return _Attempt(kind, survey, str(error).removeprefix(f"{path}: "))
    return _Attempt(survey.kind, survey, None)


def _without_claim(path: Path) -> _Attempt:
    """The file is a problem that is no table, a side table, or a table that lacks some columns."""
    try:
        found = problems.load_all(path, {})
    except SimschedError as error:
        if (side := side_kind(path)) and not options.current().kind:
            table = read_table(path, side.required, side.aliases)
            table = table.without(*list(table.columns)[1:]) if side is MATRIX else table
            note = "a side table is checked against its problem: run `simsched inspect PROBLEM --with FILE`."
            return _Attempt(side.name, Survey(side.name, table, side.aliases, {"rows": len(table)}), None, (note,))
        diagnosis = diagnose_table(path) if "this looks like" in str(error) else None
        return _Attempt(diagnosis and diagnosis.format.kind, None, str(error).removeprefix(f"{path}: "), claimed=False)
    domain = registry.domain_of(found[0]).name
    kind = next((kind for kind, name in READERS.items() if name == domain), domain)
    totals = {"problems": len(found), "names": [problem.name for problem in found]}
    return _Attempt(kind, Survey(kind, Table({}, np.zeros(0), "."), (), totals), None)


def _demonstrations(path: Path) -> Survey | None:
    if options.current().kind:
        return None
    with suppress(SimschedError):
        table = read_table(path, demonstrations.REQUIRED, demonstrations.ALIASES)
        decisions = set(zip(table.texts("episode").tolist(), table.texts("decision").tolist()))
        totals = {"rows": len(table), "decisions": len(decisions), "episodes": len({name for name, _ in decisions})}
        return Survey("demonstrations", table, demonstrations.ALIASES, totals, others="feature")
    return None


def _outline(path: Path, kind: str | None) -> Survey | None:
    """Describes the columns of a table that could not be read."""
    with warnings.catch_warnings(action="ignore", category=SimschedWarning), suppress(SimschedError):
        if kind and (diagnosis := diagnose_table(path, kind)):
            return Survey(kind, diagnosis.table, diagnosis.format.aliases, {}, others="no role")
        if is_plainly_a_table(path):
            return Survey("", read_table(path, (), {}, most_rows=SAMPLE_ROWS), (), {}, others="no role")
    return None


def _why(attempt: _Attempt, survey: Survey | None) -> str:
    if attempt.kind is None or survey is None:
        return "no reader knows this layout" if attempt.kind is None else "it is the nearest kind"
    if not survey.table.columns:
        return "it is in one of the formats for problems"
    if options.current().kind:
        return "--as says so"
    forms = table_formats()
    telling = (
        {role for roles in forms[attempt.kind].required for role in roles} | {"stop"} if attempt.kind in forms else None
    )
    roles = [name for name in survey.table.columns if name in survey.roles]
    found = listing([name for name in roles if name in (telling or ())] or roles, 6) or "the headings of that kind"
    return f"it has {found}" if attempt.claimed else "it comes nearest to that kind" + f", with {found}" * bool(roles)


def _next_flags(path: Path, attempt: _Attempt) -> tuple[list[str], dict[str, Guess], str]:
    """Returns the flags for the first thing that is amiss, the guesses among them, and what they assume."""
    if attempt.kind not in READERS or (attempt.survey and not attempt.survey.table.columns):
        return [], {}, ""
    ambiguous = "more than one kind" in (attempt.error or "")
    if (diagnosis := diagnose_table(path, None if ambiguous else attempt.kind)) is None:
        return [], {}, ""
    if ambiguous or (not attempt.claimed and not diagnosis.missing and not diagnosis.guesses):
        return ["--as", diagnosis.format.kind] * (not options.current().kind), {}, ""
    guesses = diagnosis.guesses
    if attempt.claimed:
        guesses = {
            role: guess for role, guess in guesses.items() if _changes_the_answer(role, guess, attempt, diagnosis)
        }
    if guesses:
        return column_flags(guesses), guesses, ""
    remedies = _remedies(attempt.error, diagnosis.table) if attempt.error else _per_piece(attempt)
    words, assumption = next(remedies, ([], ""))
    return words, {}, assumption


def _changes_the_answer(role: str, guess: Guess, attempt: _Attempt, diagnosis: Diagnosis) -> bool:
    """Whether a guess is worth suggesting for a table that has all its required columns."""
    table = attempt.survey.table if attempt.survey else diagnosis.table
    column = next((name for name, heading in table.headings.items() if heading == guess.heading), None)
    if role in table or column is None or column in diagnosis.format.aliases:
        return False
    if role in ("due", "release"):
        return holds_dates(table, column)
    if role in ("start", "end", "arrival"):
        return not table.columns.keys() & {"lifecycle", "enabled"}
    return role in ("demand", "service", "from", "to") or (role == "resource" and guess.weight > 1)


def _remedies(error: str, table: Table) -> Iterator[tuple[list[str], str]]:
    """Yields a value for each flag that the error asks for, and what that value assumes."""
    given = options.current()
    dated = [name for name in table.columns if holds_dates(table, name)]
    if "--day-first" in error and given.day_first is None:
        day_first = _span(table, dated, True) <= _span(table, dated, False)
        flag = "--day-first" if day_first else "--month-first"
        yield [flag], f"{flag} is a guess: it puts the dates closest together."
    if "--time-unit" in error and given.time_unit is None and "duration" in table:
        unit = "minutes" if _typical(table, "duration") > _LONGEST_IN_HOURS else "hours"
        yield ["--time-unit", unit], f"nothing states the unit of the durations; {unit} is a guess from their size."
    if "--time-zero" in error and given.time_zero is None and dated:
        with suppress(SimschedError):
            first = min(np.nanmin(dates.clock) for dates in read_dates(table, dated))
            day = f"{EPOCH + timedelta(seconds=first):%Y-%m-%d}"
            yield ["--time-zero", day], f"nothing says when the plan starts; {day} is the table's first date."
    if row := error.partition("It may be this row: ")[2]:
        yield shlex.split(row), "--depot is a guess, from the stops' names and demands."
    if "--skip-bad-rows" in error and not given.skip_bad_rows:
        yield ["--skip-bad-rows"], "--skip-bad-rows leaves out the rows that are impossible."
    if "--as log" in error and given.kind is None:
        yield ["--as", "log"], "the table cannot be read as a shop, and has the columns of a log too."


def _per_piece(attempt: _Attempt) -> Iterator[tuple[list[str], str]]:
    if attempt.kind != "shop" or attempt.survey is None or "quantity" in attempt.survey.roles:
        return
    table = attempt.survey.table
    if quantity := match_headings(list(table.columns), {"quantity": QUANTITY}).get("quantity"):
        duration, pieces = (_typical(table, name) for name in ("duration", quantity))
        if 0 < duration < _LONGEST_PER_PIECE and duration * pieces > 1:
            yield ["--column", f"quantity={quantity}"], "the durations are so short that they seem to be for one piece."


def _typical(table: Table, column: str) -> float:
    values = table.try_numbers(column)[0]
    return float(np.median(values[np.isfinite(values)])) if np.isfinite(values).any() else 0.0


def _span(table: Table, dated: list[str], day_first: bool) -> float:
    with options.using(replace(options.current(), day_first=day_first)), suppress(SimschedError):
        times = np.concatenate([dates.clock for dates in read_dates(table, dated)])
        return float(np.nanmax(times) - np.nanmin(times))
    return np.inf
