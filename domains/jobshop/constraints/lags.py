"""A job's steps run in order, and a lag must pass between two of them, in open or closed time.

start[next step] >= end[step] + lag[step]
"""

from typing import TYPE_CHECKING

from simsched.core.validation import require_amount
from simsched.tables import vocabulary

from .constraint import Arc, Constraint, any_operation_has, operations_with, validate_each

if TYPE_CHECKING:
    from ..problem import Shop


def validate(shop: "Shop") -> None:
    validate_each(shop, operations_with(shop, "lag"), lambda operation: require_amount(operation.lag, "the lag"))


def arcs(shop: "Shop") -> list[tuple[Arc, ...]]:
    """Returns, for each operation, the arc from the step before it in its job. A first step has none."""
    operations = shop.operations
    return [((n - 1, operations[n - 1].lag),) if step else () for n, (_, step) in enumerate(shop.steps)]


CONSTRAINT = Constraint("lags", any_operation_has("lag"), validate, {"lag": vocabulary.LAG})
