"""Work starts and runs only while its machine and its operator are both open. In closed time it pauses.

Each mode carries the calendar that its machine and operator share.
"""

from functools import partial
from typing import TYPE_CHECKING

from simsched.core.calendar import Calendar
from simsched.core.errors import SimschedError, listing

from ..parts import Operation
from . import operators
from .constraint import Constraint, operations_with, require_resources, validate_each

if TYPE_CHECKING:
    from ..problem import Shop


def validate(shop: "Shop") -> None:
    require_resources(shop, "calendars", shop.calendars)
    if shop.calendars:
        validate_each(shop, operations_with(shop, "operators"), partial(_require_shared_hours, shop))


def _require_shared_hours(shop: "Shop", operation: Operation) -> None:
    if all(shop.shared_calendar(*pair) is None for pair in operators.pairs(operation)):
        raise SimschedError(
            f"{listing(operation.machines)} and its operator are never open at the same time. Change their shifts."
        )


class SharedCalendars(dict[tuple[str, str], Calendar | None]):
    """By machine and operator, when both are open. Each is worked out when it is first needed."""

    def __init__(self, calendars: dict[str, Calendar]) -> None:
        self._calendars = calendars

    def __missing__(self, pair: tuple[str, str]) -> Calendar | None:
        of_machine, of_operator = (self._calendars.get(name, Calendar()) for name in pair)
        self[pair] = of_machine.shared_with(of_operator)
        return self[pair]


CONSTRAINT = Constraint("calendars", lambda shop: not all(c.always_open for c in shop.calendars.values()), validate)
