"""Days of the week as people list them: `Mon-Fri`, `Sat, Sun`, `weekdays`, `1-5`."""

import re
import unicodedata
from collections.abc import Collection
from itertools import groupby

from simsched.core.clock import WEEKDAYS

_SPELLINGS = (
    "monday mondays m 1 montag lundi lunes",
    "tuesday tuesdays 2 dienstag mardi martes",
    "wednesday wednesdays weds w 3 mittwoch mercredi miercoles",
    "thursday thursdays 4 donnerstag jeudi jueves",
    "friday fridays f 5 freitag vendredi viernes",
    "saturday saturdays 6 samstag samedi sabado",
    "sunday sundays 7 sonntag dimanche domingo",
)
# Short forms that would be ambiguous as the beginning of a name: `di` could begin Dienstag or dimanche.
_SHORT = {"di": 1, "do": 3, "dim": 6, "dom": 6}
_GROUPS = {
    **dict.fromkeys(("weekday", "weekdays", "workday", "workdays", "workingdays", "businessdays"), range(5)),
    **dict.fromkeys(("weekend", "weekends"), range(5, 7)),
    **dict.fromkeys(("daily", "everyday", "all", "alldays", "allweek", "*", "24/7"), range(7)),
}


def parse_days(text: str) -> list[int] | None:
    """Returns the days with Monday as 0, though a text calls it 1. A range may span the weekend: `Sun-Thu`."""
    text = "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))
    if (group := "".join(text.split())) in _GROUPS:
        return list(_GROUPS[group])
    text = re.sub(r"\s*(?:[-\u2010-\u2015\u2212]|\.\.+|\b(?:to|through|thru|till|until|bis)\b)\s*", "-", text)
    days: set[int] = set()
    for part in filter(None, re.split(r"[\s,;/&+|]+|\band\b", text.replace(".", " ").replace(" -", "-"))):
        ends = [_day(word) for word in part.split("-")]
        if part in _GROUPS:
            days.update(_GROUPS[part])
        elif len(ends) > 2 or (first := ends[0]) is None or (last := ends[-1]) is None:
            return None
        else:
            days.update((first + ahead) % 7 for ahead in range((last - first) % 7 + 1))
    return sorted(days) or None


def _day(word: str) -> int | None:
    fits = [
        day
        for day, spellings in enumerate(_SPELLINGS)
        if any(name == word or (len(word) > 1 and name.startswith(word)) for name in spellings.split())
    ]
    return _SHORT.get(word, fits[0] if len(fits) == 1 else None)


def days_text(days: Collection[int]) -> str:
    runs = ([day for _, day in run] for _, run in groupby(enumerate(sorted(days)), lambda pair: pair[1] - pair[0]))
    return "; ".join(WEEKDAYS[run[0]] + f"-{WEEKDAYS[run[-1]]}" * (len(run) > 1) for run in runs)
