"""A machine is set up before an operation, in its own open time.

    setup = the operation's fixed setup + changeover[family before, own family]

The first operation on a machine has no changeover, and work that has begun has no setup at all.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from simsched.core.errors import SimschedError, quoted, unknown
from simsched.core.validation import require_amount
from simsched.tables import vocabulary

from ..parts import NO_MACHINE, Operation, family_of
from .constraint import Constraint, any_operation_has, operations_with, require_own_machines, validate_each

if TYPE_CHECKING:
    from ..problem import Shop


def validate_fixed_setups(shop: "Shop") -> None:
    validate_each(shop, operations_with(shop, "setup"), _validate_fixed_setup)


def _validate_fixed_setup(operation: Operation) -> None:
    require_own_machines(operation, operation.setup)
    for machine in operation.machines:
        require_amount(operation.setup_on(machine), "the setup")
        if machine == NO_MACHINE and operation.setup_on(machine):
            raise SimschedError("it has a setup, but no machine to set up. Add the time to its duration.")


def validate_changeovers(shop: "Shop") -> None:
    families = {family_of(job, step) for job, step in shop.steps} if shop.setups else set()
    machines, seen = set(shop.machines), set()
    for setup in shop.setups:
        what = f"the setup from {quoted(setup.before)} to {quoted(setup.after)}"
        require_amount(setup.time, what)
        for family in {setup.before, setup.after} - families:
            raise SimschedError(f"{what}: {unknown('family', family, sorted(families))}")
        if setup.machine and setup.machine not in machines:
            raise SimschedError(f"{what}: {unknown('machine', setup.machine, shop.machines)}")
        if (key := (setup.machine, setup.before, setup.after)) in seen:
            raise SimschedError(f"{what} is given twice. Keep one.")
        seen.add(key)


class Changeovers(NamedTuple):
    """The changeovers in numbers. Table 0 serves the machines without rows of their own."""

    families: list[str]  # those that the changeovers name, and then an empty string for all the others
    family: list[int]  # by operation, its place among those
    tables: dict[str, int]  # by the name of a machine with rows of its own

    @property
    def cells(self) -> int:
        return (len(self.tables) + 1) * len(self.families) ** 2

    def times(self, shop: "Shop") -> np.ndarray:
        """Returns the changeovers by table, family before and family after. It is empty if there are none."""
        place = {family: number for number, family in enumerate(self.families)}
        times = np.zeros(((len(self.tables) + 1) * bool(shop.setups), len(place), len(place)))
        for setup in sorted(shop.setups, key=lambda setup: bool(setup.machine)):  # a machine's own row wins
            table = self.tables[setup.machine] if setup.machine else slice(None)
            times[table, place[setup.before], place[setup.after]] = setup.time
        return times


def changeovers(shop: "Shop") -> Changeovers:
    if not shop.setups:
        return Changeovers([""], [0] * len(shop.operations), {})
    named = {name: n for n, name in enumerate(dict.fromkeys(f for s in shop.setups for f in (s.before, s.after)))}
    tables = {name: n for n, name in enumerate(dict.fromkeys(s.machine for s in shop.setups if s.machine), 1)}
    return Changeovers([*named, ""], [named.get(family_of(*step), len(named)) for step in shop.steps], tables)


FIXED_SETUPS = Constraint(
    "fixed setups", any_operation_has("setup"), validate_fixed_setups, {"setup": vocabulary.SETUP}
)
CHANGEOVERS = Constraint(
    "changeovers", lambda shop: bool(shop.setups), validate_changeovers, {"family": vocabulary.FAMILY}, plain=True
)
