"""The plans behind recorded decisions, so that a model can hold the habits that `optimize --like` needs."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from simsched.core.past import DUE, THE_CAPACITY, WEIGHT, Area, Excess, PastRoutes, PastWork, Work, Workload
from simsched.core.schedule import Entry
from simsched.data.demonstrations.dataset import NOBODY, Demonstrations, is_text
from simsched.learning.habits.memories import PastPlans
from simsched.learning.model.memory import WEEKDAY, date_of, task_and_agent
from simsched.tables.numbers import format_number

# Columns that the recording of a history adds to each day. They describe the day, and no ranker reads them.
VEHICLES, OVERLOAD, CAPACITY = "vehicles stated", "overload", "capacity stated"
OF_THE_DAY = (VEHICLES, OVERLOAD, CAPACITY, WEEKDAY)
_DISTANCE = "distance"
_OF_A_SHOP = ("duration", "waited", "time_in_shop", "machine_load")
_UNIT_NUMBER = re.compile(r" #\d+$")


def is_history(demos: Demonstrations) -> bool:
    return VEHICLES in demos.features and _DISTANCE in demos.features


def replayed_decisions(demos: Demonstrations) -> np.ndarray:
    """Marks the decisions that have features. Of a long history's older days, only the stops taken are recorded."""
    return ~np.isnan(demos.features[_DISTANCE][demos.starts]) if is_history(demos) else np.ones(len(demos), bool)


def plans_in(demos: Demonstrations, ours: Collection[str]) -> PastPlans | None:
    """Returns the plans of a recorded history, or of a shop that has columns of the user's own, and else None."""
    own = [name for name in demos.features if name not in ours]
    if is_history(demos):
        days = list(_episodes(demos, [_DISTANCE, "demand", *OF_THE_DAY]))
        checked = (day for day in days if not np.isnan(day.features[OVERLOAD][0]))
        return PastPlans(routes=[_routes(day) for day in days], excesses=[_overload(day) for day in checked])
    if own and all(name in demos.features for name in _OF_A_SHOP):
        return PastPlans(shops=[_shop(one, own) for one in _episodes(demos, [*_OF_A_SHOP, "deadline", WEIGHT, *own])])
    return None


def _episodes(demos: Demonstrations, columns: list[str]) -> Iterator[Demonstrations]:
    slim = replace(demos, features={name: demos.features[name] for name in columns if name in demos.features})
    episodes = (slim.where(demos.episode_numbers == number) for number in range(demos.episode_count))
    return (episode for episode in episodes if (episode.chosen != NOBODY).any())


def _overload(day: Demonstrations) -> list[Excess]:
    amount = float(day.features[OVERLOAD][0])
    return [Excess(THE_CAPACITY, amount, float(day.features[CAPACITY][0]))] if amount > 0 else []


def _routes(day: Demonstrations) -> PastRoutes:
    names = [task_and_agent(name) for name in day.candidates.tolist()]
    routes: dict[str, list[str]] = {}
    for row in (day.starts + day.chosen)[day.chosen != NOBODY].tolist():
        routes.setdefault(names[row][1], []).append(names[row][0])
    area = None if np.isnan(day.features[_DISTANCE][0]) else _area(day, names)
    return PastRoutes(date_of(str(day.episodes[0])), {agent: tuple(stops) for agent, stops in routes.items()}, area)


def _area(day: Demonstrations, names: list[tuple[str, str]]) -> Area:
    """A decision shows the distances from one place to the stops still open, so each leg is seen one way at most."""
    places = {stop: place for place, stop in enumerate(dict.fromkeys(stop for stop, _ in names), 1)}
    targets, origins, at = np.array([places[stop] for stop, _ in names]), [], dict[str, int]()
    for start, chosen in zip(day.starts.tolist(), day.chosen.tolist()):
        origins.append(at.get(names[start][1], 0))
        if chosen != NOBODY:
            at[names[start][1]] = targets[start + chosen]
    distances, loads = np.full((len(places) + 1,) * 2, np.nan), np.zeros(len(places) + 1)
    distances[np.repeat(origins, day.sizes), targets] = day.features[_DISTANCE]
    distances = np.fmin(distances, distances.T)
    np.fill_diagonal(distances, 0)
    for place in np.flatnonzero(np.isnan(distances).any(axis=1)).tolist():  # a leg never offered goes by a third place
        detours = np.fmin.reduce(distances[place][:, None] + distances, axis=0)
        distances[place] = np.where(np.isnan(distances[place]), detours, distances[place])
    loads[targets] = day.features.get("demand", 0)
    vehicles = ("",) * int(day.features[VEHICLES][0])
    return Area(tuple(places), np.nan_to_num(distances, nan=np.nanmax(distances)), loads[1:], vehicles)


def _shop(episode: Demonstrations, own: list[str]) -> PastWork:
    columns = {name: column.tolist() for name, column in episode.features.items()}
    candidates, groups = episode.candidates.tolist(), dict[str, str]()
    durations: dict[str, dict[str, float]] = {}
    operators: dict[str, dict[str, None]] = {}
    for name, duration in zip(candidates, columns["duration"]):
        (task, unit), person = task_and_agent(name), name.rpartition(" by ")[2].partition(" at ")[2]
        groups |= {one: _UNIT_NUMBER.sub("", one) for one in (unit, person)}
        durations.setdefault(task, {})[groups[unit]] = duration
        operators.setdefault(task, {}).update({groups[person]: None} if person else {})
    works, entries, latest = {}, list[Entry](), dict[str, int]()
    acted = episode.chosen != NOBODY
    for row, time in zip((episode.starts + episode.chosen)[acted].tolist(), episode.times[acted].tolist()):
        task, unit = task_and_agent(candidates[row])
        job, _, step = task.rpartition("-")
        labels = {name: _label(columns[name][row]) for name in own}
        numbers = {name: columns[name][row] for name in own if not is_text(episode.features[name])}
        numbers |= {word: columns[name][row] for name, word in (("deadline", DUE), (WEIGHT, WEIGHT)) if name in columns}
        release = round(time - columns["time_in_shop"][row], 6)
        position = int(step) if step.isdecimal() else 0
        works[task] = Work(task, job, position, durations[task], tuple(operators[task]), labels, numbers, release)
        if job in latest:  # closed hours may have stretched the step before, which ended when this one began to wait
            entries[latest[job]] = entries[latest[job]]._replace(end=time - columns["waited"][row])
        latest[job] = len(entries)
        person = candidates[row].rpartition(" by ")[2].partition(" at ")[2]
        entries.append(Entry(task, job, unit, person, time, time + columns["duration"][row]))
    return PastWork(Workload(works, {unit: name for unit, name in groups.items() if unit != name}), tuple(entries))


def _label(value: str | float) -> str:
    """As in a shop's outline, a whole number may be a code."""
    return value if isinstance(value, str) else format_number(value) if value.is_integer() else ""
