"""What the file of each constraint declares, and what those files share."""

from collections.abc import Callable, Collection, Mapping
from itertools import compress
from operator import attrgetter
from typing import TYPE_CHECKING, NamedTuple

from simsched.core.errors import SimschedError, unknown

from ..parts import Operation, operation_error

if TYPE_CHECKING:
    from ..problem import Shop

Arc = tuple[int, float]  # an operation that must end first, and the least time from its end


class Constraint(NamedTuple):
    name: str
    is_in: Callable[["Shop"], bool]
    validate: Callable[["Shop"], None] = lambda shop: None  # raises a SimschedError; it is called for every shop
    columns: Mapping[str, tuple[str, ...]] = {}  # of the operations table, each with its other headings
    plain: bool = False  # whether the quick simulation covers it, so that `Shop.constraints` leaves it out


def operations_with(shop: "Shop", *fields: str) -> list[int]:
    """Returns the numbers of the operations in which any of these fields is set."""
    numbers = range(len(shop.operations))
    return sorted({n for field in fields for n in compress(numbers, map(attrgetter(field), shop.operations))})


def any_operation_has(field: str) -> Callable[["Shop"], bool]:
    return lambda shop: any(map(attrgetter(field), shop.operations))


def validate_each(shop: "Shop", numbers: Collection[int], validate: Callable[[Operation], None]) -> None:
    """Validates some operations, and names the operation in the error."""
    for n in numbers:
        try:
            validate(shop.operations[n])
        except SimschedError as fault:
            raise operation_error(*shop.steps[n], fault) from None


def require_own_machines(operation: Operation, by_machine: object) -> None:
    """A value that is given by machine may name only machines that can do the operation."""
    for machine in by_machine if isinstance(by_machine, dict) else ():
        if machine not in operation.machines:
            raise unknown("machine of this operation", machine, operation.machines)


def require_resources(shop: "Shop", table: str, names: Collection[str]) -> None:
    for name in sorted(set(names) - set(shop.resources)):
        raise SimschedError(f"in the {table}, {unknown('machine or operator', name, shop.resources)}")
