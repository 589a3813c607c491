"""What a policy sees of a shop: amounts in the shop's own unit of time, then ratios."""

import struct
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np

from simsched.core.decision import Action
from simsched.core.features import Block, Feature

from . import ratios
from .problem import Shop, task_name
from .state import Floor, setup_time


class View(Sequence[Action]):
    """One decision's candidates."""

    __slots__ = ("_ratios", "floor", "machine", "now", "shop", "ways")

    def __init__(self, shop: Shop, floor: Floor, now: float, machine: int, count: int) -> None:
        self.shop, self.floor, self.now, self.machine, self.ways = shop, floor, now, machine, floor.ways[:count]
        self._ratios: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.ways)

    def __getitem__(self, index: Any) -> Any:
        return list(self)[index] if isinstance(index, slice) else self.action(self.ways[index])

    def __iter__(self) -> Iterator[Action]:
        return map(self.action, self.ways)

    def action(self, way: int) -> Action:
        plan = self.floor.plan
        job = plan.job[operation := plan.operation[way]]
        step = operation - plan.first_operation[job]
        return Action(task_name(self.shop.jobs[job], step), self.shop.machines[plan.machine[way]])

    def of_operations(self, column: Sequence[Any]) -> list[Any]:
        operation_of = self.floor.plan.operation
        return [column[operation_of[way]] for way in self.ways]

    def jobs(self) -> list[int]:
        return self.of_operations(self.floor.plan.job)

    def ratios(self) -> np.ndarray:
        if self._ratios is None:
            self._ratios = self.ratios_within(ratios.FAR)
        return self._ratios

    def ratios_within(self, sight: int) -> np.ndarray:
        rows = [0.0] * (len(self.ways) * ratios.WIDTH)
        ratios.fill_ratios(self.floor, self.machine, self.now, len(self.ways), rows, sight)
        table = np.empty((len(self.ways), ratios.WIDTH))
        _packer(len(rows))(table, 0, *rows)
        table[1:, ratios.FIRST_SHARED : -1] = table[0, ratios.FIRST_SHARED : -1]
        return table


@lru_cache(256)
def _packer(count: int) -> Callable[..., None]:
    """Several times faster than NumPy at reading a list of floats."""
    return struct.Struct(f"{count}d").pack_into


def _deadlines(view: View) -> list[float]:
    return [view.shop.horizon if (due := view.shop.jobs[job].due) is None else due for job in view.jobs()]


def _work_remaining(view: View) -> list[float]:
    return view.of_operations(view.floor.plan.work_remaining)


def _work_done(view: View) -> list[float]:
    plan = view.floor.plan
    return [plan.work_remaining[plan.first_operation[j]] - left for j, left in zip(view.jobs(), _work_remaining(view))]


def _extra_time(view: View) -> list[float]:
    plan = view.floor.plan
    ranges = (slice(plan.first_way[plan.operation[way]], plan.first_way[plan.operation[way] + 1]) for way in view.ways)
    return [plan.duration[way] - min(plan.duration[ways]) for way, ways in zip(view.ways, ranges)]


def _ratio(column: int, row: int | slice, view: View) -> Any:
    return view.ratios()[row, column]


FEATURES: dict[str, Feature] = {
    "ready": Feature("1 if the operation can start now", lambda v: v.floor.feasible[: len(v.ways)]),
    "delay": Feature(
        "time until it is expected to be able to start", lambda v: [t - v.now for t in v.floor.starts[: len(v.ways)]]
    ),
    "duration": Feature("planned time on this machine", lambda v: [v.floor.plan.duration[way] for way in v.ways]),
    "setup": Feature("changeover time", lambda v: [setup_time(v.floor, way) for way in v.ways]),
    "extra_time": Feature("time lost against the operation's fastest machine", _extra_time),
    "waited": Feature(
        "time in the queue so far",
        lambda v: [v.now - v.floor.ready_at[job] if v.floor.ready[job] else 0.0 for job in v.jobs()],
    ),
    "work_remaining": Feature("the job's work left, this operation included", _work_remaining),
    "work_done": Feature("the job's work before this operation", _work_done),
    "steps_remaining": Feature(
        "the job's operations left, this one included", lambda v: v.of_operations(v.floor.plan.steps_remaining)
    ),
    "deadline": Feature("the job's due date; a far horizon if it has none", _deadlines),
    "slack": Feature(
        "time to the due date, less the work left",
        lambda v: [due - start - left for due, start, left in zip(_deadlines(v), v.floor.starts, _work_remaining(v))],
    ),
    **{
        name: Feature(text, partial(_ratio, ratios.NAMES.index(name), slice(None))) for name, text in ratios.OWN.items()
    },
}

CONTEXT: dict[str, Feature] = {
    "queue": Feature("operations ready for the deciding machine", lambda v: v.floor.ready_count[v.machine]),
    **{name: Feature(text, partial(_ratio, ratios.NAMES.index(name), 0)) for name, text in ratios.SHARED.items()},
}

_NEAR_NAMES = tuple("" if name in ratios.FAR_SIGHTED else name for name in ratios.NAMES)
RATIOS = Block(_NEAR_NAMES, lambda view: view.ratios_within(ratios.NEAR)), Block(ratios.NAMES, View.ratios)
