"""Invented works whose truth is known. This simulation imports nothing of simsched, so it can judge a log's replay."""

import heapq
import itertools
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import pandas

MONDAY = datetime(2025, 1, 6)
WEEKDAYS, EVERY_DAY = range(5), range(7)
Shifts = tuple[tuple[range, float, float], ...]  # days, from, to; `to` may pass 24
DAYS: Shifts = ((WEEKDAYS, 8, 16),)
ALWAYS: Shifts = ((EVERY_DAY, 0, 24),)


@dataclass(frozen=True)
class Station:
    name: str
    workers: tuple[Shifts, ...]
    load: float
    visited: float = 1.0  # by this share of the cases
    dedicated: bool = False  # each case is given to one worker beforehand
    transit: float = 0.0  # hours on the way here


@dataclass(frozen=True)
class Plant:
    stations: tuple[Station, ...]
    cases: int = 900
    per_week: float = 50
    rule: str = "rush, smallest"
    pauses: bool = False  # work in hand is laid down at closing time
    any_order: bool = False
    arrivals: Shifts = ALWAYS
    days_off: float = 0.0  # the chance that a worker is away for a day
    resolution: int = 1  # seconds
    named: bool = True  # whether the log tells a station's workers apart
    helped: str = ""  # the station with one more worker than its load was set for


RULES: dict[str, Callable[[dict, float], tuple]] = {
    "fifo": lambda case, joined: (joined,),
    "rush, smallest": lambda case, joined: (case["rush"] == "no", case["pieces"], joined),
    "largest": lambda case, joined: (-case["pieces"], joined),
    "rush, oldest": lambda case, joined: (case["rush"] == "no", joined),
    "due": lambda case, joined: (case["due"], joined),
}


def _windows(shifts: Shifts, off: Callable[[int], bool] = lambda day: False):
    for day in itertools.count():
        if not off(day):
            yield from sorted((24 * day + a, 24 * day + b) for days, a, b in shifts if day % 7 in days)


class _Hours:
    """Asked only about later and later times."""

    def __init__(self, windows):
        self.windows, self.window = windows, next(windows)

    def opening(self, time):
        while self.window[1] <= time:
            self.window = next(self.windows)
        return max(time, self.window[0])

    def after(self, time, work):
        while (time := self.opening(time)) + work > self.window[1] + 1e-9:
            time, work = self.window[1], work - (self.window[1] - time)
        return time + work


def _weekly(shifts: Shifts) -> float:
    return sum(len(days) * (to - since) for days, since, to in shifts)


def _cases(plant: Plant, seed: int) -> list[dict]:
    rng, door, time, cases = np.random.default_rng(seed), _Hours(_windows(plant.arrivals)), 0.0, []
    for number in range(plant.cases):
        time = door.after(time, rng.exponential(_weekly(plant.arrivals) / plant.per_week))
        pieces, route = int(rng.integers(5, 96)), []
        for station in plant.stations:
            mean = station.load * sum(map(_weekly, station.workers)) / plant.per_week / station.visited
            work = mean * (0.15 + 0.85 * pieces / 50) * rng.lognormal(-0.02, 0.2)
            if rng.random() < station.visited:
                route.append((station, work, int(rng.integers(len(station.workers)))))
        route = [route[at] for at in rng.permutation(len(route))] if plant.any_order else route
        rush, due = "yes" if rng.random() < 0.15 else "no", time + rng.uniform(24, 240)
        cases.append(
            {"case": f"C{number}", "arrival": time, "pieces": pieces, "rush": rush, "due": due, "route": route}
        )
    return cases


def simulate(plant: Plant, seed: int = 0, rule: str | None = None) -> pandas.DataFrame:
    """The log, under the plant's own rule unless another is given."""
    priority, serial, rows = RULES[rule or plant.rule], itertools.count(), []
    queues = {station.name: [] for station in plant.stations}
    workers = []
    for place, station in enumerate(plant.stations):
        for at, shifts in enumerate(station.workers + station.workers[: station.name == plant.helped]):
            off = np.random.default_rng([seed, place, at]).random(5000) < plant.days_off
            workers.append({"station": station, "at": at, "hours": _Hours(_windows(shifts, off.item)), "free": 0.0})
    events = [(case["arrival"], next(serial), case, 0) for case in _cases(plant, seed)]
    while events:
        now = events[0][0]
        while events and events[0][0] <= now:
            _, _, case, step = heapq.heappop(events)
            if case and step < len(case["route"]):
                queues[case["route"][step][0].name].append((priority(case, now), next(serial), case, step))
        for worker in workers:
            station = worker["station"]
            own = [e for e in queues[station.name] if not station.dedicated or e[2]["route"][e[3]][2] == worker["at"]]
            if worker["free"] > now or not own:
                continue
            if (start := worker["hours"].opening(now)) > now:
                worker["free"] = start
                heapq.heappush(events, (start, next(serial), None, 0))
                continue
            queues[station.name].remove(entry := min(own))
            _, _, case, step = entry
            work = case["route"][step][1]
            worker["free"] = end = worker["hours"].after(now, work) if plant.pauses else now + work
            transit = case["route"][step + 1][0].transit if step + 1 < len(case["route"]) else 0
            heapq.heappush(events, (end, next(serial), None, 0))
            heapq.heappush(events, (end + transit, next(serial), case, step + 1))
            resource = f"{station.name} {worker['at'] + 1}" if plant.named else station.name
            rows.append(case | {"activity": station.name, "resource": resource, "start": now, "end": end})
    log = pandas.DataFrame(rows).drop(columns=["route", *["due"] * (plant.rule != "due")])
    for name in {"arrival", "start", "end", "due"} & set(log):
        seconds = (log[name] * 3600 + 1e-4) // plant.resolution * plant.resolution
        log[name] = [MONDAY + timedelta(seconds=second) for second in seconds]
    return log


def mean_flow_time(log: pandas.DataFrame) -> float:
    cases = log.groupby("case")
    return (cases.end.max() - cases.arrival.min()).mean() / timedelta(hours=1)


def _line(shifts: Shifts, load: float, workers: int = 2, **middle) -> tuple[Station, ...]:
    bottleneck = Station("Weld", (shifts,) * workers, load, **middle)
    return Station("Cut", (shifts,), 0.7), bottleneck, Station("Paint", (shifts,), 0.6, 0.8)


EARLY, LATE, NIGHT = ((WEEKDAYS, 6, 14),), ((WEEKDAYS, 14, 22),), ((WEEKDAYS, 22, 30),)
# In each, the bottleneck is called Weld.
PLANTS = {
    "days": Plant(_line(DAYS, 1.0)),
    "light load": Plant(_line(DAYS, 0.6, 3), rule="rush, oldest"),
    "overload": Plant(_line(DAYS, 1.3, 4), cases=600),
    "round the clock": Plant(_line(ALWAYS, 0.92, 3), per_week=200),
    "lunch and Saturdays": Plant(_line(((range(6), 7.5, 12), (WEEKDAYS, 12.75, 16.5)), 1.0), per_week=120),
    "nights": Plant(_line(NIGHT, 0.95), rule="largest"),
    "early and late": Plant(
        (Station("Cut", (EARLY,), 0.7), Station("Weld", (EARLY, LATE, EARLY), 1.0), Station("Paint", (LATE,), 0.7))
    ),
    "work pauses": Plant(_line(DAYS, 0.9), pauses=True),
    "job shop": Plant((*_line(DAYS, 1.0), Station("Drill", (DAYS,) * 3, 0.8, 0.5)), any_order=True, rule="due"),
    "call centre": Plant(
        (Station("Weld", (((WEEKDAYS, 9, 17),),) * 8, 0.9),), 3000, 1500, arrivals=((WEEKDAYS, 9, 16.5),)
    ),
    "unnamed workers": Plant(_line(DAYS, 1.0, 3), named=False),
    "own queues": Plant((Station("Cut", (DAYS,) * 2, 0.8, dedicated=True), Station("Weld", (DAYS,), 0.95))),
    "days off, to the minute": Plant(_line(DAYS, 0.95), days_off=0.05, resolution=60),
    "a day in transit": Plant(_line(DAYS, 1.0, transit=20)),
    "three weeks": Plant(_line(DAYS, 1.0), cases=150),
}
