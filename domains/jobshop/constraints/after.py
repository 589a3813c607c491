"""An operation may wait for steps of other jobs, as an assembly waits for its parts.

start[operation] >= end[other], for each other that its `after` names
"""

from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter
from typing import TYPE_CHECKING

from simsched.core.errors import unknown
from simsched.tables import vocabulary

from ..parts import operation_error, shown_name, step_label
from .constraint import Arc, Constraint, any_operation_has, operations_with

if TYPE_CHECKING:
    from ..problem import Shop

_MOST_SHOWN = 8  # operations of a circle, in the message that refuses it


def validate(shop: "Shop") -> None:
    in_order(shop)


def predecessors(shop: "Shop") -> dict[int, tuple[int, ...]]:
    """Returns what each `after` names, by the operations' numbers. A job's name stands for its last step."""
    if not (waiting := operations_with(shop, "after")):
        return {}
    number = {f"{job.name}/{step_label(job, step)}": n for n, (job, step) in enumerate(shop.steps)}
    number |= {job.name: n for n, (job, _) in enumerate(shop.steps)}
    for n in waiting:
        for name in shop.operations[n].after:
            if name not in number:
                raise operation_error(*shop.steps[n], f"in `after`, {unknown('job or step', name, number)}")
    return {n: tuple(dict.fromkeys(number[name] for name in shop.operations[n].after)) for n in waiting}


def arcs(shop: "Shop") -> dict[int, tuple[Arc, ...]]:
    return {n: tuple((before, 0.0) for before in others) for n, others in shop.predecessors.items()}


def in_order(shop: "Shop") -> Sequence[int]:
    """Returns the operations' numbers, each after all that it waits for."""
    if not (links := shop.predecessors):
        return range(len(shop.operations))
    waits = {n: (*links.get(n, ()), *[n - 1] * bool(step)) for n, (_, step) in enumerate(shop.steps)}
    try:
        return list(TopologicalSorter(waits).static_order())
    except CycleError as error:
        circle = error.args[1][:0:-1]
    # The message begins at an operation whose own `after` is part of the circle, since that is the row to mend.
    first = next(place for place, n in enumerate(circle) if circle[(place + 1) % len(circle)] in links.get(n, ()))
    names = [shown_name(*shop.steps[n]) for n in circle[first:] + circle[: first + 1]]
    shown = names if len(names) <= _MOST_SHOWN else [*names[: _MOST_SHOWN - 2], "...", names[-1]]
    fault = f"`after` goes round in a circle: {', which waits for '.join(shown)}. Remove one of the links."
    job, step = shop.steps[circle[first]]
    raise operation_error(job, step, fault)


CONSTRAINT = Constraint("after", any_operation_has("after"), validate, {"after": vocabulary.AFTER})
