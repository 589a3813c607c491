"""An operation with a status keeps its start, and its machine and operator where those are given.

A start without a status is only the planner's own plan, and binds nothing.
"""

from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, get_args

from simsched.core.errors import SimschedError, listing, unknown, warn
from simsched.core.schedule import TOLERANCE
from simsched.core.validation import LARGEST_VALUE, require_amount
from simsched.tables import vocabulary

from ..parts import NO_MACHINE, Mode, Operation, Status, operation_error, shown_name
from ..terms import terms
from .constraint import Constraint, any_operation_has, operations_with, validate_each

if TYPE_CHECKING:
    from ..problem import Shop


def validate(shop: "Shop") -> None:
    planned = operations_with(shop, "status", "start", "machine", "operator")
    validate_each(shop, planned, partial(_validate_operation, shop))
    if CONSTRAINT.is_in(shop):
        _validate_together(shop)


def allows(shop: "Shop", operation: Operation, mode: Mode) -> bool:
    """Whether an operation with a status may take this mode."""
    return (
        operation.machine in ("", mode.machine, shop.group(mode.machine))
        and operation.operator in ("", mode.operator, shop.group(mode.operator))
        and (operation.status != "fixed" or mode.calendar.is_open(operation.start or 0.0))
    )


def starts(shop: "Shop") -> dict[int, float]:
    """Returns the start that each operation with a status keeps."""
    return {n: shop.operations[n].start or 0.0 for n in operations_with(shop, "status")}


def note_overdue(shop: "Shop") -> None:
    """Warns of work that the planner's plan starts before time zero, but that has no status. Readers call this."""
    planned = (n for n in operations_with(shop, "start") if not shop.operations[n].status)
    if overdue := [shown_name(*shop.steps[n]) for n in planned if (shop.operations[n].start or 0.0) < -TOLERANCE]:
        warn(
            f"{listing(overdue, 5)} {'was' if len(overdue) == 1 else 'were'} planned before now ({_said(shop, 0.0)}) "
            f"and {'has' if len(overdue) == 1 else 'have'} no status, so this work is planned again. "
            "If it has begun, give it the status started or done."
        )


def _validate_operation(shop: "Shop", operation: Operation) -> None:
    if operation.status not in get_args(Status):
        raise unknown("status", operation.status, get_args(Status)[1:])
    if operation.start is not None:
        require_amount(operation.start, "the start", -LARGEST_VALUE)
    elif operation.status:
        raise SimschedError(f"it is {operation.status}, but has no start. Give its start.")
    if operation.machine and shop.group(operation.machine) not in operation.machines:
        raise unknown("machine of this operation", operation.machine, operation.machines)
    able = [operator for machine in operation.machines for operator in operation.operators_on(machine)]
    if operation.operator and shop.group(operation.operator) not in able:
        raise unknown("operator of this operation", operation.operator, able)
    if operation.status == "fixed" and (operation.start or 0) < 0:
        raise SimschedError("it is fixed before time zero. Mark it as started, or move it.")
    if operation.status and not shop.modes(operation):
        raise SimschedError(
            f"it is {operation.status} at a time when its machine and operator are not both open. "
            "Move it, or change their shifts."
        )


def _validate_together(shop: "Shop") -> None:
    """Finds the clashes that no schedule could avoid, where one row can be blamed. The solver finds the rest."""
    graph, ends = shop.graph, [0.0] * len(shop.steps)
    held: dict[str, list[tuple[float, float, int]]] = {}
    for n in graph.order:
        (job, step), operation, modes = shop.steps[n], shop.operations[n], graph.named_modes(n)
        waits = [ends[before] + gap for before, gap in graph.waits[n]]
        ready = max([-LARGEST_VALUE if operation.begun else job.release, *waits])
        if (start := graph.kept_starts.get(n, ready)) < ready - TOLERANCE:
            raise operation_error(
                job,
                step,
                f"it is {operation.status} at {_said(shop, start)}, but cannot be ready before {_said(shop, ready)}. "
                "Move it, or correct its release or the status and duration of what it waits for.",
            )
        ends[n] = min(mode.calendar.finish(start, mode.duration) for mode in modes)
        for able in ({mode.machine for mode in modes}, {mode.operator for mode in modes}) if operation.status else ():
            if len(able) == 1 and not able & {"", NO_MACHINE}:
                held.setdefault(able.pop(), []).append((start, ends[n], n))
    for resource, spans in held.items():
        _require_turns(shop, resource, spans)


def _require_turns(shop: "Shop", resource: str, spans: list[tuple[float, float, int]]) -> None:
    for (_, until, before), (start, _, n) in pairwise(sorted(spans)):
        if start < until - TOLERANCE:
            raise operation_error(
                *shop.steps[n],
                f"it keeps its start at {_said(shop, start)}, but {shown_name(*shop.steps[before])} has {resource} "
                f"until {_said(shop, until)}. Move one, or correct the duration.",
            )


def _said(shop: "Shop", time: float) -> str:
    return terms(shop).time(time)


_COLUMNS = {"start": vocabulary.START, "status": vocabulary.STATUS}
CONSTRAINT = Constraint("fixed starts", any_operation_has("status"), validate, _COLUMNS)
