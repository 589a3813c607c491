"""In a shop that is being replanned, the past is over.

    start >= now, and its setup begins no earlier, for each operation without a status

A setup that was under way at `now` counts from when it began.
"""

from typing import TYPE_CHECKING

from simsched.core.errors import unknown
from simsched.core.validation import require_amount

from ..parts import task_name
from .constraint import Constraint

if TYPE_CHECKING:
    from ..problem import Shop


def validate(shop: "Shop") -> None:
    require_amount(shop.now, "the time `now`")
    for task, time in shop.setups_begun.items():
        if task not in shop.tasks:
            raise unknown("task", task, shop.tasks)
        require_amount(time, f"the time at which the setup of {task} began")


def earliest_start(shop: "Shop", n: int) -> float:
    """For an operation without a status."""
    return max(shop.steps[n][0].release, shop.now)


def earliest_setup(shop: "Shop", n: int) -> float:
    if not shop.now or shop.operations[n].status:
        return 0.0
    return shop.setups_begun.get(task_name(*shop.steps[n]), shop.now)


CONSTRAINT = Constraint("now", lambda shop: shop.now > 0, validate)
