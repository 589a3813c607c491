"""An operation may need any one of several operators, who is held from its start to its end but not for its setup.

Each pair of a machine and an operator is one mode of the operation.
"""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from simsched.core.errors import unknown
from simsched.core.validation import require_names
from simsched.tables import vocabulary

from ..parts import Operation
from .constraint import Constraint, any_operation_has, operations_with, require_own_machines, validate_each

if TYPE_CHECKING:
    from ..problem import Shop


def validate(shop: "Shop") -> None:
    validate_each(shop, operations_with(shop, "operators"), partial(_validate_operation, set(shop.operators)))


def _validate_operation(known: set[str], operation: Operation) -> None:
    require_own_machines(operation, operation.operators)
    for machine in operation.machines:
        require_names(operation.operators_on(machine), "operator")
        for operator in operation.operators_on(machine):
            if operator not in known:
                raise unknown("operator", operator, sorted(known))


def pairs(operation: Operation) -> Iterator[tuple[str, str]]:
    """Yields each machine with each operator who can work it. The operator is an empty string if none is needed."""
    return ((machine, who) for machine in operation.machines for who in operation.operators_on(machine) or ("",))


CONSTRAINT = Constraint("operators", any_operation_has("operators"), validate, {"operator": vocabulary.OPERATOR})
