"""Demonstrations from a history of routes, or from a folder of problems that hold their own plans."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from simsched.core import registry
from simsched.core.errors import SimschedError, warn
from simsched.core.past import THE_CAPACITY, Excess, HistoryDay
from simsched.data.demonstrations.dataset import NOBODY, TEXT, Demonstrations, concatenate, is_text
from simsched.learning.habits.memories import PastPlans
from simsched.learning.model.memory import WEEKDAY, weekday_of
from simsched.learning.recorded_plans import CAPACITY, OVERLOAD, VEHICLES
from simsched.running.cases import Case
from simsched.running.sources import ProblemSource
from simsched.tables.writing import PathLike

from .past_plans import history_in, note_left_out, recorded_plans, without_notes
from .recording import named_apart
from .replay import Plan, Replayed, replay, replay_all

# A day of n stops has about n * n / 2 candidates. These many take half a minute to replay, and 300 MB.
_MOST_ROWS = 600_000
_FEWEST_REPLAYED = 4  # days: one to remember, two to learn from and one to test on
MAX_STOPS = 1_000


def past_demonstrations(source: PathLike) -> Demonstrations | None:
    """Returns the decisions behind a history or a folder of plans, or None if the source is neither."""
    if (days := history_in(source)) is not None:
        return concatenate([demos for demos, _ in replayed_history(days)])
    if not Path(source).is_dir():
        return None
    plans = [Plan(Case(ProblemSource(one), 0), f"the plan in {one.name}", plan) for one, plan in recorded_plans(source)]
    return concatenate(list(named_apart(result.demonstrations for result in replay_all(plans))))


def replayed_history(
    days: Sequence[HistoryDay], demonstrator: str = ""
) -> list[tuple[Demonstrations, Replayed | None]]:
    """Returns each day's decisions, and its replay.

    A day is replayed under limits that are raised as far as its routes need, so that it shows what the planner did.
    In a long history of large days only the latest are replayed. The others list the stops that were taken and
    no features, which is all that a memory of names needs.
    """
    sizes = [sum(map(len, day.routes.routes.values())) for day in days]
    if max(sizes) > MAX_STOPS:
        raise SimschedError(
            f"a day has {max(sizes):,} stops, and at most {MAX_STOPS:,} can be recorded. Split the history by depot or "
            "region, or give it to `optimize --like` as it is."
        )
    full = max(_FEWEST_REPLAYED, int((np.cumsum(np.square(sizes[::-1]) / 2) <= _MOST_ROWS).sum()))
    faults, past, results = dict[str, str](), PastPlans(routes=[day.routes for day in days]), []
    idle: set[str] | None = None
    for day in days[-full:]:
        try:
            result, excesses, unused = _replayed_day(day, demonstrator)
        except SimschedError as error:
            faults[day.name] = str(error)
        else:
            results.append(result)
            past.excesses.append(excesses)
            idle = unused if idle is None else idle & unused
    if not results:
        raise SimschedError("{}: {}".format(*next(iter(faults.items()))))
    note_left_out(faults, "days")
    past.routes = past.routes[len(faults) :]
    for sentence in past.broken_limits():
        warn(sentence)
    if len(days) > full:
        warn(f"the latest {full} days are replayed. Of the {len(days) - full:,} before, only the routes are recorded.")
    latest = [(_without(result.demonstrations, idle or set()), result) for result in results]
    return [*((_routes_only(day, latest[0][0].features, demonstrator), None) for day in days[:-full]), *latest]


def _replayed_day(day: HistoryDay, demonstrator: str) -> tuple[Replayed, Sequence[Excess], set[str]]:
    """Returns the replay, the limits that the day's routes exceed, and the features that mean nothing on it."""
    with without_notes():
        problem, schedule, vehicles = day.load()
    domain = registry.domain_of(problem)
    excesses = domain.excesses(problem, schedule)
    result = replay(Plan(Case(ProblemSource(domain.widened(problem, schedule)), 0), day.name, schedule), demonstrator)
    overload = max((one for one in excesses if one.limit == THE_CAPACITY), default=Excess("", 0, 0))
    demos = result.demonstrations
    of_the_day = {VEHICLES: vehicles, OVERLOAD: overload.amount, CAPACITY: overload.stated}
    features = {name: np.full(len(demos.feasible), float(value)) for name, value in of_the_day.items()}
    features[WEEKDAY] = np.full(len(demos.feasible), weekday_of(day.name), TEXT)
    demos = replace(demos, features={**demos.features, **features})
    return result._replace(demonstrations=demos), excesses, set(domain.idle_features(problem))


def _without(demos: Demonstrations, names: set[str]) -> Demonstrations:
    return replace(demos, features={name: column for name, column in demos.features.items() if name not in names})


def _routes_only(day: HistoryDay, like: Mapping[str, np.ndarray], demonstrator: str) -> Demonstrations:
    names = list(_visits(day))
    count = len(names)
    blank = {True: np.full(count, "", TEXT), False: np.full(count, np.nan)}
    return Demonstrations(
        sizes=np.ones(count, int),
        chosen=np.zeros(count, int),
        awaited=np.full(count, NOBODY),
        episodes=np.full(count, day.name, TEXT),
        labels=np.arange(count).astype(TEXT),
        demonstrators=np.full(count, demonstrator, TEXT),
        times=np.zeros(count),
        candidates=np.array(names, TEXT),
        feasible=np.ones(count, bool),
        features={name: blank[is_text(column)] for name, column in like.items()},
    )


def _visits(day: HistoryDay) -> Iterator[str]:
    return (f"{stop} by {vehicle}" for vehicle, route in day.routes.routes.items() for stop in route)
