"""What a policy sees of a shop: amounts in the shop's own unit of time, ratios, and the user's own columns."""

import math
import struct
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial
from operator import attrgetter
from typing import Any

import numpy as np

from simsched.core.decision import Action
from simsched.core.features import Block, Feature

from ..problem import Operation, Shop, task_name
from ..state import HORIZON, Floor
from . import amounts, flexibility, ratios


class View(Sequence[Action]):
    """The candidates of one decision. Their features are computed a block at a time, when one is first read.

    A policy that follows a feasible plan may set `booked`: the time at which the work that it takes is to start.
    """

    __slots__ = ("_amounts", "_flexibility", "_ratios", "booked", "floor", "machine", "modes", "now", "shop")
    _amounts: np.ndarray | None
    _flexibility: np.ndarray | None
    _ratios: np.ndarray | None
    booked: float | None

    def __init__(self, shop: Shop, floor: Floor, now: float, machine: int, count: int) -> None:
        self.shop, self.floor, self.now, self.machine, self.modes = shop, floor, now, machine, floor.modes[:count]
        self._ratios = self._amounts = self._flexibility = self.booked = None

    def __len__(self) -> int:
        return len(self.modes)

    def __getitem__(self, index: Any) -> Any:
        return list(self)[index] if isinstance(index, slice) else self.action(index)

    def __iter__(self) -> Iterator[Action]:
        return map(self.action, range(len(self.modes)))

    def action(self, index: int) -> Action:
        plan, mode = self.floor.plan, self.modes[index]
        return Action(task_of(self.shop, self.floor, mode), self.shop.machines[plan.machine[mode]])

    def of_operations(self, column: Sequence[Any]) -> list[Any]:
        if not self.floor.plan.flexible:
            return [column[mode] for mode in self.modes]
        operation_of = self.floor.plan.operation
        return [column[operation_of[mode]] for mode in self.modes]

    def of_modes(self, column: Sequence[Any]) -> list[Any]:
        return [column[mode] for mode in self.modes]

    def jobs(self) -> list[int]:
        return self.of_operations(self.floor.plan.job)

    def amounts(self) -> np.ndarray:
        if self._amounts is None:
            rows = [0.0] * (len(self.modes) * amounts.WIDTH)
            amounts.fill_amounts(self.floor, self.machine, self.now, len(self.modes), rows, 0, amounts.WIDTH, True)
            self._amounts = _table(rows, amounts.WIDTH)
        return self._amounts

    def flexibility(self) -> np.ndarray:
        count, width = len(self.modes), flexibility.WIDTH
        if not self.floor.plan.flexible:
            return np.zeros((count, width))
        if self._flexibility is None:
            rows = [0.0] * (count * width)
            flexibility.fill_flexibility(self.floor, self.machine, self.now, count, rows, 0, width)
            self._flexibility = _table(rows, width)
        return self._flexibility

    def ratios(self) -> np.ndarray:
        if self._ratios is None:
            self._ratios = self.ratios_within(ratios.FAR)
        return self._ratios

    def ratios_within(self, sight: int) -> np.ndarray:
        """Returns the ratios from a look at only so many of each job's later operations."""
        rows = [0.0] * (len(self.modes) * ratios.WIDTH)
        ratios.fill_ratios(self.floor, self.machine, self.now, len(self.modes), rows, 0, ratios.WIDTH, sight)
        table = _table(rows, ratios.WIDTH)
        table[1:, ratios.FIRST_SHARED : -1] = table[0, ratios.FIRST_SHARED : -1]
        return table


def task_of(shop: Shop, floor: Floor, mode: int) -> str:
    job = floor.plan.owner[mode]
    return task_name(shop.jobs[job], floor.plan.operation[mode] - floor.plan.first_operation[job])


def _table(rows: list[float], width: int) -> np.ndarray:
    table = np.empty((len(rows) // width, width))
    _packer(len(rows))(table, 0, *rows)
    return table


@lru_cache(256)
def _packer(count: int) -> Callable[..., None]:
    """`struct` copies a list of floats into an array several times faster than NumPy does."""
    return struct.Struct(f"{count}d").pack_into


def _deadlines(view: View) -> list[float]:
    due = view.floor.plan.due
    return [due[job] if due[job] < math.inf else view.floor.typical[HORIZON] for job in view.jobs()]


def _amount(column: int, row: int | slice, view: View) -> Any:
    return view.amounts()[row, column].tolist()


def _cells(block: Callable[[View], np.ndarray], column: int, row: int | slice, view: View) -> Any:
    return block(view)[row, column]


# The classic rules read one of these alone, which is far quicker than all the amounts.
_ALONE: dict[str, Callable[[View], Any]] = {
    "ready": lambda v: v.floor.feasible[: len(v.modes)],
    "delay": lambda v: [start - v.now for start in v.floor.starts[: len(v.modes)]],
    "duration": lambda v: [v.floor.plan.duration[mode] for mode in v.modes],
    "setup": lambda v: v.floor.setups[: len(v.modes)],
    "waited": lambda v: [v.now - v.floor.ready_at[job] if v.floor.ready[job] else 0.0 for job in v.jobs()],
    "work_remaining": lambda v: v.of_operations(v.floor.plan.work_remaining),
    "steps_remaining": lambda v: v.of_operations(v.floor.plan.steps_remaining),
    "deadline": _deadlines,
    "queue": lambda v: len(v.floor.waiting[v.machine]),
}


def _features(of_amounts: dict[str, str], of_ratios: dict[str, str], row: int | slice) -> dict[str, Feature]:
    computed = {name: partial(_amount, amounts.NAMES.index(name), row) for name in of_amounts}
    computed |= {name: partial(_cells, View.ratios, ratios.NAMES.index(name), row) for name in of_ratios}
    return {name: Feature(text, _ALONE.get(name, computed[name])) for name, text in (of_amounts | of_ratios).items()}


FEATURES = _features(amounts.OWN, ratios.OWN, slice(None)) | {
    name: Feature(text, partial(_cells, View.flexibility, column, slice(None)))
    for column, (name, text) in enumerate(flexibility.OWN.items())
}
CONTEXT = _features(amounts.SHARED, ratios.SHARED, 0)

# A model reads many features at once. It gets the first of these blocks that holds them all; "" is a column to skip.
_NEAR_NAMES = tuple("" if name in ratios.FAR_SIGHTED else name for name in ratios.NAMES)
ALL_NAMES = (*flexibility.NAMES, *ratios.NAMES, "", *amounts.NAMES)
BLOCKS = (
    Block(_NEAR_NAMES, lambda view: view.ratios_within(ratios.NEAR)),
    Block(ratios.NAMES, View.ratios),
    Block(amounts.NAMES, View.amounts),
    Block((*flexibility.NAMES, *ratios.NAMES), lambda view: np.concatenate((view.flexibility(), view.ratios()), 1)),
    Block(ALL_NAMES, lambda view: np.concatenate((view.flexibility(), view.ratios(), view.amounts()), 1)),
)


def features_of(shop: Shop) -> dict[str, Feature]:
    """Returns our features and the user's other columns. A column that has the name of one of ours is given_NAME."""
    operations = shop.operations
    features = dict(FEATURES)
    for name in dict.fromkeys(name for row in filter(None, map(attrgetter("attributes"), operations)) for name in row):
        label = f"given_{name}" if name in FEATURES or name in CONTEXT else name
        features[label] = Feature("a column of the table", partial(View.of_modes, column=_by_mode(operations, name)))
    return features


def _by_mode(operations: list[Operation], name: str) -> list[float | str]:
    """Returns a column's value for each operation on each of its machines."""
    values = [
        value.get(machine) if isinstance(value := operation.attributes.get(name), dict) else value
        for operation in operations
        for machine in operation.machines
    ]
    if any(isinstance(value, str) for value in values):
        return ["" if value is None else str(value) for value in values]
    return [math.nan if value is None else value for value in values]
