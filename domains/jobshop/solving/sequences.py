"""A shop's schedule as an order and a choice of machines, from which the earliest times follow."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from simsched.core.schedule import Entry, Phase, Schedule

from ..problem import Shop, family_of, task_name


class Flat(NamedTuple):
    """An operation. They are numbered job by job, so the one before it in its job has the number before."""

    task: str
    job: int
    step: int
    last: bool
    family: str
    durations: dict[int, float]  # by the machine's position


class Sequencing(NamedTuple):
    order: Sequence[int]  # each operation after those that it follows in its job and on its machine
    machines: Sequence[int]  # by operation


def flattened(shop: Shop) -> list[Flat]:
    position = {name: machine for machine, name in enumerate(shop.machines)}
    return [
        Flat(
            task_name(job, step),
            number,
            step,
            step == len(job.operations) - 1,
            family_of(job, step),
            {position[name]: duration for name, duration in operation.machines.items()},
        )
        for number, job in enumerate(shop.jobs)
        for step, operation in enumerate(job.operations)
    ]


def sequencing_of(shop: Shop, operations: list[Flat], schedule: Schedule) -> Sequencing:
    """What the schedule leaves undone goes after the rest, on its fastest machine."""
    number = {operation.task: n for n, operation in enumerate(operations)}
    position = {name: machine for machine, name in enumerate(shop.machines)}
    machines = [min(operation.durations, key=operation.durations.__getitem__) for operation in operations]
    order = []
    for entry in sorted(schedule, key=lambda entry: (entry.start, entry.end)):
        order.append(number[entry.task])
        machines[order[-1]] = position[entry.agent]
    undone = sorted(set(range(len(operations))) - set(order), key=lambda n: (operations[n].step, n))
    return Sequencing(order + undone, machines)


def earliest_starts(
    shop: Shop, operations: list[Flat], sequencing: Sequencing, scaled: Callable[[float], float] = float
) -> list[float]:
    starts, ends = [0.0] * len(operations), [0.0] * len(operations)
    previous: dict[int, int] = {}
    for n in sequencing.order:
        operation, machine = operations[n], sequencing.machines[n]
        start = ends[n - 1] if operation.step else scaled(shop.jobs[operation.job].release)
        if (before := previous.get(machine)) is not None:
            setup = scaled(setup_between(shop, machine, operations[before], operation)) if shop.setups else 0
            start = max(start, ends[before] + setup)
        starts[n], ends[n], previous[machine] = start, start + scaled(operation.durations[machine]), n
    return starts


def setup_between(shop: Shop, machine: int, before: Flat, after: Flat) -> float:
    return shop.setup_time(shop.machines[machine], before.family, after.family)


def gaps_filled(shop: Shop, operations: list[Flat], sequencing: Sequencing) -> Sequencing:
    """Each operation moves into the first idle stretch that holds it, which delays nothing.

    A solver is indifferent to such moves, but an apprentice would learn the idling.
    """
    spans: dict[int, tuple[float, float]] = {}
    booked: dict[int, list[tuple[float, float]]] = {}
    for n in sequencing.order:
        operation, machine = operations[n], sequencing.machines[n]
        start = spans[n - 1][1] if operation.step else shop.jobs[operation.job].release
        duration, busy = operation.durations[machine], booked.setdefault(machine, [])
        place = 0
        while place < len(busy) and start + duration > busy[place][0]:
            start, place = max(start, busy[place][1]), place + 1
        spans[n] = (start, start + duration)
        busy.insert(place, spans[n])
    return Sequencing(sorted(sequencing.order, key=spans.__getitem__), sequencing.machines)


def schedule_of(shop: Shop, operations: list[Flat], sequencing: Sequencing) -> Schedule:
    if not shop.setups and len(operations) <= 500:
        sequencing = gaps_filled(shop, operations, sequencing)
    starts = earliest_starts(shop, operations, sequencing)
    entries = []
    previous: dict[int, Flat] = {}
    for n in sequencing.order:
        operation, machine, start = operations[n], sequencing.machines[n], starts[n]
        job, end = shop.jobs[operation.job], start + operation.durations[machine]
        setup = setup_between(shop, machine, previous[machine], operation) if shop.setups and machine in previous else 0
        phases, due = (Phase("setup", start - setup, start),) * bool(setup), job.due if operation.last else None
        entries.append(Entry(operation.task, job.name, shop.machines[machine], "", start, end, due, phases))
        previous[machine] = operation
    return tuple(entries)


def simple_bound(shop: Shop, operations: list[Flat]) -> float:
    """No schedule is shorter than a job, or than a machine's own work with the least before and after it."""
    shortest = [min(operation.durations.values()) for operation in operations]
    heads, tails = [0.0] * len(operations), [0.0] * len(operations)
    for n, operation in enumerate(operations):
        heads[n] = heads[n - 1] + shortest[n - 1] if operation.step else shop.jobs[operation.job].release
    for n in reversed(range(len(operations))):
        tails[n] = 0.0 if operations[n].last else tails[n + 1] + shortest[n + 1]
    own: dict[int, list[int]] = {}
    for n, operation in enumerate(operations):
        if len(operation.durations) == 1:
            own.setdefault(next(iter(operation.durations)), []).append(n)
    loads = (
        min(heads[n] for n in ns) + sum(shortest[n] for n in ns) + min(tails[n] for n in ns) for ns in own.values()
    )
    return max(sum(shortest) / len(shop.machines), *map(sum, zip(heads, shortest, tails)), *loads)
