"""What could be known of each queueing case at the moment of a choice, in the log and in a simulation alike.

Times are in hours if the log has dates.
"""

import math
import re
from bisect import bisect_left
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from simsched.core.features import Feature
from simsched.data.demonstrations.reader import ALIASES as RESERVED
from simsched.tables.feature_columns import HOUR
from simsched.tables.headings import match_headings
from simsched.tables.table import TEXT

from .history import Habits, History, Queue, Visit
from .problem import Column, Log

_QUANTITY = re.compile(r"qty|quantity|pieces|pcs|units", re.IGNORECASE)
_DECIMALS = 6  # of an hour, which is finer than any log's clock
_THURSDAY = 3  # the weekday of 1 January 1970
_QUARTERS = 4  # in an hour
_HOURS_IN_A_GROUP = 3  # for tallying picks by the time of day
NAN = math.nan


_T = TypeVar("_T")


class _once(Generic[_T]):
    """Like `functools.cached_property`, without the lock that makes it slow before Python 3.12."""

    def __init__(self, compute: Callable[["View"], _T]) -> None:
        self._compute = compute

    def __get__(self, view: "View", owner: object = None) -> _T:
        value = view.__dict__[self._compute.__name__] = self._compute(view)
        return value


class View:
    """A queue at the moment of a choice. It caches the lists, one value for each case, that several features need."""

    def __init__(self, queue: Queue) -> None:
        self.history, self.resource, self.worker, self.waiting = queue
        self.now, self.log = self.history.now, self.history.log

    def hours(self, ticks: Sequence[float]) -> np.ndarray:
        return np.array(ticks, float) / self.log.ticks

    @_once
    def free_since(self) -> list[int]:
        now = self.now
        return [now if one.case.running else max(one.joined, one.case.free_since) for one in self.waiting]

    @_once
    def work(self) -> list[tuple[str, str]]:
        return [(one.pool, one.activity) for one in self.waiting]

    @_once
    def steps(self) -> list[int]:
        return [_steps_before(one, self.now) for one in self.waiting]

    @_once
    def previous(self) -> list[Visit | None]:
        return [one.case.begun[steps - 1] if steps else None for one, steps in zip(self.waiting, self.steps)]

    @_once
    def came_from(self) -> list[str]:
        return [last.resource if last else "" for last in self.previous]

    @_once
    def age(self) -> np.ndarray:
        return self.hours([self.now - one.case.arrival for one in self.waiting])

    @_once
    def work_done(self) -> np.ndarray:
        return self.hours([one.case.work.at(self.now) for one in self.waiting])

    @_once
    def day_and_hour(self) -> tuple[float, float]:
        days, seconds = divmod(round(self.log.wall(self.now), 3), 24 * HOUR)
        return (days + _THURSDAY) % 7, seconds / HOUR

    def known(self, place: int) -> list[Any]:
        """Each case's value in one of the columns that are known in advance."""
        return [one.operation.known[place] for one in self.waiting]

    def reported(self, place: int) -> list[Any]:
        """Each case's latest value in one of the columns that are reported when a row ends."""
        nothing = (0, "" if self.log.reported[place].kind == "text" else None)
        return [one.case.reported.get(place, nothing)[1] for one in self.waiting]


def _steps_before(visit: Visit, now: int) -> int:
    """How many operations the case has begun, not counting this visit or later ones that start at this instant."""
    begun = visit.case.begun
    steps = len(begun)
    while steps and begun[steps - 1].start == now and begun[steps - 1].step >= visit.step:
        steps -= 1
    return steps


def _passed_over(view: View) -> list[int]:
    starts = view.history.starts[view.resource.pool]
    return [len(starts) - bisect_left(starts, since) for since in view.free_since]


def _usual_duration(view: View) -> np.ndarray:
    meters = (view.history.usual[one.pool, one.activity] for one in view.waiting)
    return view.hours([meter.at(view.now) / meter.begun if meter.begun else NAN for meter in meters])


def _duration(view: View) -> np.ndarray:
    operations = (one.operation for one in view.waiting)
    return view.hours([(op.end - op.start if op.work is None else op.work) if op.rows else NAN for op in operations])


def _deadline(view: View) -> np.ndarray:
    return view.hours([NAN if one.case.due is None else one.case.due for one in view.waiting])


class Definition(NamedTuple):
    """A feature of the candidates. `values` gives one for each case in a queue."""

    meaning: str
    values: Callable[[View], Any]
    is_text: bool = False

    def column(self, view: View) -> np.ndarray:
        return np.array(self.values(view), TEXT) if self.is_text else _rounded(self.values(view))

    def joined(self, parts: Sequence[Any]) -> np.ndarray:
        """The `values` of many queues as one column, which is far quicker than a column for each."""
        return np.array(list(chain.from_iterable(parts)), TEXT) if self.is_text else _rounded(np.concatenate(parts))


_number, _text = Definition, partial(Definition, is_text=True)


def _rounded(values: ArrayLike) -> np.ndarray:
    """The same as `round(_DECIMALS)`, which is several times slower on a short array."""
    return np.rint(np.asarray(values, float) * 10.0**_DECIMALS) / 10.0**_DECIMALS


CONTEXT = {
    "resource": Feature("who is choosing", lambda v: v.resource.like or v.resource.name),
    "queue_length": Feature("how many cases it chooses from", lambda v: float(len(v.waiting))),
    "hour": Feature("the hour of the day", lambda v: round(v.day_and_hour[1], _DECIMALS)),
    "weekday": Feature("the day of the week, 0 on Mondays", lambda v: v.day_and_hour[0]),
}
FEATURES = {
    "waited": _number("time since the case was last worked on", lambda v: v.hours([v.now - t for t in v.free_since])),
    "passed_over": _number("how many others have been started here while it waited", _passed_over),
    "busy_elsewhere": _number("1 if it is being worked on now", lambda v: [one.case.running > 0 for one in v.waiting]),
    "last_began": _number(
        "time since its last operation began", lambda v: v.hours([v.now - p.start if p else NAN for p in v.previous])
    ),
    "age": _number("time since it arrived", lambda v: v.age),
    "steps_done": _number("operations that it has begun", lambda v: v.steps),
    "work_done": _number("time worked on it", lambda v: v.work_done),
    "share_worked": _number(
        "the share of its age in which it was worked on", lambda v: v.work_done / np.where(v.age > 0, v.age, NAN)
    ),
    "last_duration": _number(
        "time worked on its last operation", lambda v: v.hours([p.work.at(v.now) if p else NAN for p in v.previous])
    ),
    "earlier_visits": _number(
        "how often it has been to this pool before", lambda v: [one.case.visits.get(one.pool, 0) for one in v.waiting]
    ),
    "came_from": _text("the resource of its last operation", lambda v: v.came_from),
    "activity": _text("what it waits for", lambda v: [one.activity for one in v.waiting]),
    "usual_duration": _number("the mean so far of that activity at this pool", _usual_duration),
    "duration": _number("its real duration; only with --known duration", _duration),
    "deadline": _number("when it is due, if the log has due dates", _deadline),
    "time_to_due": _number("the time until it is due", lambda v: _deadline(v) - v.now / v.log.ticks),
}
# X and Y stand for the case, the activity or a column of the log.
PATTERNS = {
    "same X": "1 if the resource's last operation had the same X",
    "since same X": "time since the resource last began one with the same X",
    "worker's same X": "1 if the last work of whoever is choosing had the same X",
    "since worker's same X": "time since they last began work with the same X",
    "worker's share of X": "their share so far of the work with that X",
    "favoured by X": "how much more often than chance such candidates have been picked so far, as a logarithm",
    "last X per Y": "the share of an ordered quantity that its last operation has reported",
}


class LogFeatures:
    """The features of one log, which depend on its columns."""

    def __init__(self, log: Log) -> None:
        self.log = log
        self.context = {name: one for name, one in CONTEXT.items() if log.dated or name not in ("hour", "weekday")}
        self._groupings = _groupings(log)
        lacking = {"activity": not log.has_activities, "duration": not log.durations_known}
        lacking |= {"deadline": True, "time_to_due": True}  # one of these is added last
        self.definitions = {name: one for name, one in FEATURES.items() if not lacking.get(name)} | _likeness(log)
        for name, grouping in self._groupings.items():
            self.definitions[f"favoured by {name}"] = _number("", partial(_favour, name, grouping))
        for name, feature in _columns(log):
            taken = name in self.definitions or name in self.context or match_headings([name], RESERVED)
            self.definitions[f"given {name}" if taken else name] = feature
        if log.has_due_dates:
            # Rules such as edd need one of these two. If the log has its own column headed deadline, that name is
            # taken, and holds the time until the deadline.
            name = "time_to_due" if "deadline" in self.definitions else "deadline"
            self.definitions.setdefault(name, FEATURES[name])
        self.table = {name: Feature(one.meaning, one.column) for name, one in self.definitions.items()}

    def history(self, tallying: bool = False) -> History:
        return History(self.log, self._groups, tallying)

    def _groups(self, queue: Queue) -> Iterator[tuple[str, Sequence[Hashable]]]:
        view = View(queue)
        return ((name, grouping(view)) for name, grouping in self._groupings.items())


def _likeness(log: Log) -> dict[str, Definition]:
    """The features that compare each case with the earlier work of the resource, and of the worker who chooses."""
    kinds = ["case", *["activity"] * log.has_activities, *(one.name for one in log.known if one.kind == "text")]
    table = {}
    for place, name in enumerate(kinds):
        table[f"same {name}"] = _number("", partial(_same, _of_resource, place))
        table[f"since same {name}"] = _number("", partial(_since_same, _of_resource, place))
    for place, name in enumerate(kinds if log.has_workers else ()):
        table[f"worker's same {name}"] = _number("", partial(_same, _of_worker, place))
        table[f"since worker's same {name}"] = _number("", partial(_since_same, _of_worker, place))
        table[f"worker's share of {name}"] = _number("", partial(_share, place))
    return table


def _of_resource(view: View) -> Habits:
    return view.history.resources[view.resource.name]


def _of_worker(view: View) -> Habits:
    return view.history.workers[view.worker]


def _same(whose: Callable[[View], Habits], place: int, view: View) -> list[bool]:
    last = whose(view).last[place]
    return [one.kinds[place] == last for one in view.waiting]


def _since_same(whose: Callable[[View], Habits], place: int, view: View) -> np.ndarray:
    when = whose(view).when[place]
    return view.hours([view.now - when.get(one.kinds[place], NAN) for one in view.waiting])


def _share(place: int, view: View) -> list[float]:
    own, everyone = _of_worker(view).often[place], view.history.anyone.often[place]
    return [own.get(one.kinds[place], 0) / everyone.get(one.kinds[place], 1) for one in view.waiting]


Grouping = Callable[[View], Sequence[Hashable]]


def _groupings(log: Log) -> dict[str, Grouping]:
    """The groups whose picks `favoured by X` tallies. All but the case are kept apart by pool and activity."""

    def within_work(values: Callable[[View], Sequence[Any]]) -> Grouping:
        return lambda view: list(zip(view.work, values(view)))

    groupings: dict[str, Grouping] = {
        "move": within_work(lambda v: v.came_from),
        "case": lambda v: [one.case.name for one in v.waiting],
        # The groups of waits are under a quarter of an hour, under half an hour, under an hour, and so on.
        "wait": within_work(lambda v: [(_QUARTERS * (v.now - t) // log.ticks).bit_length() for t in v.free_since]),
    }
    if log.dated:
        groupings["hour"] = within_work(lambda v: [v.day_and_hour[1] // _HOURS_IN_A_GROUP] * len(v.waiting))
    if log.has_workers:
        groupings["worker"] = within_work(lambda v: [v.worker] * len(v.waiting))
    for columns, read in ((log.known, View.known), (log.reported, View.reported)):
        texts = ((place, column) for place, column in enumerate(columns) if column.kind == "text")
        groupings |= {column.name: within_work(partial(read, place=place)) for place, column in texts}
    return groupings


def _favour(name: str, grouping: Grouping, view: View) -> np.ndarray:
    """The logarithm of how much more often than chance such candidates have been picked so far."""
    found = map(view.history.tally(name).get, grouping(view))
    return np.log([(counts[0] + 1) / (counts[1] + 1) if counts else 1.0 for counts in found])


def _columns(log: Log) -> Iterator[tuple[str, Definition]]:
    """The log's own columns. A reported quantity, such as pieces done, is also given as a share of those ordered."""
    for place, column in enumerate(log.known):
        yield column.name, _column(column, partial(View.known, place=place))
    wholes = [(place, column) for place, column in enumerate(log.known) if _is_quantity(column)]
    for place, column in enumerate(log.reported):
        yield column.name, _column(column, partial(View.reported, place=place))
        for other, whole in wholes if _is_quantity(column) else ():
            yield f"{column.name} per {whole.name}", _number("", partial(_share_reported, place, other))


def _column(column: Column, read: Callable[[View], list[Any]]) -> Definition:
    if column.kind == "date":
        return _number("", lambda view: view.hours(read(view)) - view.now / view.log.ticks)
    if column.kind == "text":
        return _text("", read)
    return _number("", lambda view: np.array(read(view), float))  # a missing value, None, becomes NaN


def _is_quantity(column: Column) -> bool:
    return column.kind == "number" and bool(_QUANTITY.search(column.name))


def _share_reported(place: int, whole: int, view: View) -> list[float]:
    pairs = zip(view.previous, view.known(whole))
    return [last.totals.get(place, 0.0) / size if last and (size or 0) > 0 else NAN for last, size in pairs]
