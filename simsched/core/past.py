"""Problems and past plans as the learning of habits sees them: in the user's names, and in no domain's own types.

There are two shapes. An `Area` is a day's stops, whose plan is a set of routes. A `Workload` is a set of tasks that
queue for machines.
"""

import datetime
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from simsched.core.problem import Problem
from simsched.core.schedule import Schedule


@dataclass(frozen=True, eq=False)
class Area:
    """The stops of one day.

    Attributes:
        stops: Their names.
        distances: From row to column. Place 0 is the depot, or the nearest of several, and the stops follow.
        loads: Each stop's demand as a share of the largest vehicle's capacity, or 0 if nothing limits the load.
        vehicles: The names of those that are available.
        interchangeable: Whether any vehicle can drive any other's route at the same cost.
        date: The day, if it is known.
        capacity: That of the largest vehicle.
    """

    stops: tuple[str, ...]
    distances: np.ndarray
    loads: np.ndarray
    vehicles: tuple[str, ...]
    interchangeable: bool = True
    date: datetime.date | None = None
    capacity: float = math.inf


class PastRoutes(NamedTuple):
    """The routes that a planner made for one day. Learning needs the `area` of the latest days only."""

    date: datetime.date | None
    routes: Mapping[str, tuple[str, ...]]  # each vehicle's stops, in order
    area: Area | None = None
    heaviest: float = 0.0  # the greatest total demand of a route, if it is known


class Work(NamedTuple):
    """One task of a workload."""

    task: str  # as a schedule names it
    job: str
    step: int  # its position in the job, from 0
    durations: Mapping[str, float]  # on each machine that can do it
    operators: tuple[str, ...]  # it needs any one of these
    labels: Mapping[str, str]  # the user's columns of names, such as product or customer
    numbers: Mapping[str, float]  # DUE, WEIGHT and the user's columns of numbers
    release: float = 0.0


DUE, WEIGHT = "due date", "weight"
THE_CAPACITY = "the capacity"  # as the limit of an `Excess`


@dataclass(frozen=True, eq=False)
class Workload:
    """The tasks of one period.

    Attributes:
        tasks: By name, with each job's tasks in order.
        groups: For each of several like machines or operators, the name that they share in `tasks`.
        date: The day on which the period begins, if it is known.
    """

    tasks: Mapping[str, Work]
    groups: Mapping[str, str] = field(default_factory=dict)
    date: datetime.date | None = None

    def group(self, unit: str) -> str:
        return self.groups.get(unit, unit)

    def units(self, name: str) -> list[str]:
        return [unit for unit, group in self.groups.items() if group == name] or [name]


class PastWork(NamedTuple):
    """The plan that a planner made for one period. With the `problem`, the period can be planned again as a test."""

    workload: Workload
    schedule: Schedule
    problem: Problem | None = None


class LoadedDay(NamedTuple):
    """A past day as a problem, and the planner's schedule for it."""

    problem: Problem
    schedule: Schedule
    stated_vehicles: int  # how many the table of vehicles gives for that day; the problem has all that were used


class HistoryDay(NamedTuple):
    """One day of a table of past routes. `load()` takes time, and raises a SimschedError if it makes no problem."""

    name: str
    routes: PastRoutes
    load: Callable[[], LoadedDay]


class Excess(NamedTuple):
    """By how much a plan goes beyond one stated limit, at worst."""

    limit: str  # such as "the capacity"
    amount: float
    stated: float
