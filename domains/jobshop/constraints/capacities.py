"""Several like machines, or like operators, may share one name. Each single one is a *unit*, and a resource itself."""

from typing import TYPE_CHECKING

from simsched.core.errors import SimschedError
from simsched.core.validation import require_count, require_names

from ..parts import MAX_MACHINES
from .constraint import Constraint, require_resources

if TYPE_CHECKING:
    from ..problem import Shop


def validate(shop: "Shop") -> None:
    require_resources(shop, "capacities", shop.capacities)
    for name, count in shop.capacities.items():
        if not isinstance(count, int) or not 1 <= count <= MAX_MACHINES:
            raise SimschedError(f"the count of {name} is {count}. Give a whole number from 1 to {MAX_MACHINES:,}.")
    for kind, group in (("machines", shop.machines), ("operators", shop.operators)):
        require_count(sum(shop.capacities.get(name, 1) for name in group) or 1, kind, MAX_MACHINES)
    shared = [name for name, count in shop.capacities.items() if count > 1]
    require_names((*shop.machine_units, *shop.operator_units, *shared), "machine or operator")


def units(shop: "Shop", resource: str) -> tuple[str, ...]:
    count = shop.capacities.get(resource, 1)
    return (resource,) if count == 1 else tuple(f"{resource} #{number + 1}" for number in range(count))


CONSTRAINT = Constraint("capacities", lambda shop: any(count > 1 for count in shop.capacities.values()), validate)
