"""A log's features as a supervisor would say them."""

import re
from collections.abc import Callable
from typing import NamedTuple

from simsched.logs.problem import Column, Log


class Phrase(NamedTuple):
    """How to speak of one feature.

    Attributes:
        subject: The feature itself, as in "the time that the case has waited".
        least: The case with the least value, or for a yes or no the case with a no.
        greatest: The case with the greatest value, or with a yes.
        is_time: Whether its values are lengths of time.
        missing: The case that has no value, if that means something.
        present: The case that has a value, likewise.
    """

    subject: str
    least: str
    greatest: str
    is_time: bool = False
    missing: str = ""
    present: str = ""


def _amount(subject: str, is_time: bool = False, ends: tuple[str, str] = ("least", "greatest")) -> Phrase:
    least, greatest = (f"the case with the {end} {subject}" for end in ends)
    return Phrase(f"the {subject}", least, greatest, is_time)


def _case_that(subject: str, template: str, ends: tuple[str, str], is_time: bool = False) -> Phrase:
    least, greatest = (f"the case {template.format(end)}" for end in ends)
    return Phrase(subject, least, greatest, is_time)


_FIRST_STEP = {"missing": "a case at its first step", "present": "a case that is past its first step"}
_LEAST_MOST, _LENGTHS = ("least", "most"), ("shortest", "longest")
_PHRASES = {
    "resource": _amount("resource"),
    "queue_length": _amount("number of cases in the queue"),
    "hour": _amount("hour of the day"),
    "weekday": _amount("day of the week (0 is Monday)"),
    "waited": _case_that("the time that the case has waited", "that has waited {}", ("least", "longest"), True),
    "passed_over": _case_that("how often the case has been passed over", "passed over {} often", _LEAST_MOST),
    "busy_elsewhere": Phrase(
        "whether the case is being worked on elsewhere",
        "a case that nobody is working on",
        "a case that is still being worked on elsewhere",
    ),
    "last_began": _case_that(
        "the time since the case's last step began", "whose last step began {}", ("latest", "earliest"), True
    )._replace(**_FIRST_STEP),  # type: ignore[arg-type]
    "age": Phrase("the time since the case arrived", "the newest case", "the oldest case", True),
    "steps_done": _case_that("the number of steps done", "with the {} steps done", ("fewest", "most")),
    "work_done": _case_that("the time worked on the case so far", "with the {} work done", _LEAST_MOST, True),
    "share_worked": _case_that(
        "the share of the case's time that was work",
        "that has spent the {} share of its time waiting",
        ("largest", "smallest"),
    ),
    "last_duration": _case_that(
        "the length of the case's last step", "whose last step was {}", _LENGTHS, True
    )._replace(
        **_FIRST_STEP  # type: ignore[arg-type]
    ),
    "earlier_visits": _case_that("how often the case has been here before", "that has been here {} often", _LEAST_MOST),
    "came_from": _amount("previous resource"),
    "activity": _amount("activity"),
    "usual_duration": Phrase(
        "the usual length of the activity",
        "the activity that is usually shortest",
        "the activity that is usually longest",
        True,
        "an activity that is new here",
        "an activity that has been done here before",
    ),
    "duration": Phrase("the length of the operation", "the shortest operation", "the longest operation", True),
    "deadline": _case_that("the due date", "that is due {}", ("first", "last")),
    "time_to_due": _case_that("the time until the case is due", "that is due {}", ("first", "last"), True),
}
_FAVOURED = {
    "move": "the resource that it comes from",
    "case": "the case itself",
    "wait": "the length of its wait",
    "hour": "its activity at this time of day",
    "worker": "its activity under this worker",
}


def _same(who: str, kind: str) -> Phrase:
    if kind == "case":
        last = f"the case that the {who} worked on last"
        return Phrase(f"whether it is {last}", f"any case but {last}", last)
    as_last = f"the same {kind} as the {who}'s last job"
    return Phrase(f"whether it has {as_last}", f"another {kind} than the {who}'s last job had", as_last)


def _since_same(who: str, kind: str) -> Phrase:
    worked = f"{kind} that the {who}"
    return Phrase(
        f"the time since the {who} last worked on that {kind}",
        f"the {worked} worked on most recently",
        f"the {worked} worked on longest ago",
        True,
        f"any {worked} has not worked on yet",
        f"any {worked} has worked on before",
    )


def _share(kind: str) -> Phrase:
    least, most = (f"the {kind} that the worker has had {end} to do with" for end in _LEAST_MOST)
    return Phrase(f"the worker's share of the work on that {kind}", least, most)


def _favoured(kind: str) -> Phrase:
    by = _FAVOURED.get(kind, f"its {kind}")
    least, most = (f"the case most often {how} so far, judging by {by}" for how in ("passed over", "picked"))
    return Phrase(f"how often such a case was picked before, judging by {by}", least, most)


_PATTERNS: dict[str, Callable[[str], Phrase]] = {
    r"same (.+)": lambda kind: _same("resource", kind),
    r"worker's same (.+)": lambda kind: _same("worker", kind),
    r"since same (.+)": lambda kind: _since_same("resource", kind),
    r"since worker's same (.+)": lambda kind: _since_same("worker", kind),
    r"worker's share of (.+)": _share,
    r"favoured by (.+)": _favoured,
    r"last (.+ per .+)": lambda ratio: _amount(f"{ratio} at the last step"),
}


def phrase(log: Log, feature: str) -> Phrase:
    """The words for a feature. The log's own columns keep the user's headings."""
    for column in (*log.known, *log.reported):
        if feature == f"given {column.name}" or (feature == column.name and feature not in _PHRASES):
            return _of_column(column, reported=column in log.reported)
    if feature in _PHRASES:
        return _PHRASES[feature]
    for pattern, words in _PATTERNS.items():
        if found := re.fullmatch(pattern, feature):
            return words(found[1])
    return _amount(feature.replace("_", " "))


def _of_column(column: Column, reported: bool) -> Phrase:
    name = f"{column.name.removeprefix('last ')} last reported" if reported else column.name
    if column.kind == "date":
        return _amount(name, True, ("earliest", "latest"))._replace(subject=f"the time until {name}")
    return _amount(name)


def flag_words(log: Log, feature: str, yes: bool) -> str:
    """The case for which a feature that is only ever 0 or 1 is 1 (`yes`) or 0."""
    words = phrase(log, feature)
    if feature.removeprefix("given ") in {column.name for column in (*log.known, *log.reported)}:
        return f"a case {'with' if yes else 'without'} {words.subject.removeprefix('the ')}"
    return words.greatest if yes else words.least
