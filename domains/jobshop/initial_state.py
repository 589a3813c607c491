"""A shop's floor before anything has happened."""

from itertools import accumulate
from typing import Any

import msgspec

from .problem import Shop
from .state import NONE, Floor, Plan


class _SetupTimes(dict[int, float]):
    """Looked up when first needed, since most pairs of families never meet."""

    def __init__(self, shop: Shop, families: list[str]) -> None:
        self._shop, self._families = shop, families

    def __missing__(self, key: int) -> float:
        row, after = divmod(key, len(self._families))
        machine, before = divmod(row, len(self._families))
        self[key] = self._shop.setup_time(self._shop.machines[machine], self._families[before], self._families[after])
        return self[key]


def plan_of(shop: Shop) -> Plan:
    position = {name: machine for machine, name in enumerate(shop.machines)}
    options = [operation.machines for job in shop.jobs for operation in job.operations]
    steps = [len(job.operations) for job in shop.jobs]
    first_operation = [0, *accumulate(steps)]
    means = [sum(machines.values()) / len(machines) for machines in options]
    remaining: list[float] = []
    for first, count in zip(first_operation, steps):
        remaining += list(accumulate(reversed(means[first : first + count])))[::-1]
    names = [operation.family or job.name for job in shop.jobs for operation in job.operations] if shop.setups else []
    families = {name: number for number, name in enumerate(dict.fromkeys(names))}
    machine_of = [position[name] for machines in options for name in machines]
    places = [0] * len(shop.machines)
    for machine in machine_of:
        places[machine] += 1
    unit = sum(means) / len(means) or 1.0
    job_of = [job for job, count in enumerate(steps) for _ in range(count)]
    operation_of = [operation for operation, machines in enumerate(options) for _ in machines]
    return Plan(
        typical_duration=unit,
        typical_work=sum(means) / len(steps) or 1.0,
        family_count=len(families),
        setups=_SetupTimes(shop, list(families)),
        first_operation=first_operation,
        first_way=[0, *accumulate(map(len, options))],
        job=job_of,
        family=[families[name] for name in names] or [0] * len(options),
        size=[mean / unit for mean in means],
        work_after=[work - mean for work, mean in zip(remaining, means)],
        work_remaining=remaining,
        steps_remaining=[left for count in steps for left in range(count, 0, -1)],
        operation=operation_of,
        owner=[job_of[operation] for operation in operation_of],
        machine=machine_of,
        duration=[float(duration) for machines in options for duration in machines.values()],
        first_place=[0, *accumulate(places)],
    )


def opening_floor(shop: Shop, plan: Plan) -> Floor:
    def by_machine(value: Any) -> list[Any]:
        return [value] * len(shop.machines)

    jobs, ways = len(shop.jobs), len(plan.operation)
    return Floor(
        plan,
        counts=[0, 0],
        position=plan.first_operation[:-1],
        ready=[False] * jobs,
        ready_at=[float(job.release) for job in shop.jobs],
        work_left=[0.0] * jobs,
        queue=[NONE] * ways,
        queue_end=plan.first_place[:-1],
        ready_count=by_machine(0),
        queued_work=by_machine(0.0),
        load=by_machine(0.0),
        busy=by_machine(False),
        down=by_machine(False),
        free_at=by_machine(0.0),
        last_family=by_machine(NONE),
        weight=by_machine(0.0),
        clear_at=by_machine(0.0),
        coming=[NONE] * ways,
        ways=[NONE] * ways,
        starts=[0.0] * ways,
        feasible=[False] * ways,
    )


_SlottedPlan, _SlottedFloor = (msgspec.defstruct(kind.__name__, kind._fields) for kind in (Plan, Floor))


def quick_floor(shop: Shop) -> Any:
    """For the interpreter, which reads a slot several times faster than a field of the tuples that Numba needs."""
    plan = plan_of(shop)
    return _SlottedFloor(_SlottedPlan(*plan), *opening_floor(shop, plan)[1:])
