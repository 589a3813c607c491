"""A shop's floor before anything has happened."""

import math
from itertools import accumulate, pairwise
from operator import mul, sub
from typing import cast

import msgspec

from ..features.flexibility import allot
from ..problem import NO_MACHINE, Shop
from ..state import ENTERED, NONE, Column, Floor, Plan, announce


class _SetupTimes(dict[int, float]):
    """The changeovers, each looked up when it is first needed, since most pairs of families never meet."""

    def __init__(self, shop: Shop, families: list[str]) -> None:
        self._shop, self._families = shop, families

    def __missing__(self, key: int) -> float:
        row, after = divmod(key, len(self._families))
        machine, before = divmod(row, len(self._families))
        self[key] = self._shop.setup_time(self._shop.machines[machine], self._families[before], self._families[after])
        return self[key]


def machines_of(shop: Shop) -> tuple[str, ...]:
    """Returns the floor's machines. Like machines count as one, and so do all the steps that need none."""
    extra = "steps without a machine" in shop.constraints and NO_MACHINE not in shop.machines
    return (*shop.machines, NO_MACHINE) if extra else shop.machines


def plan_of(shop: Shop) -> Plan:
    """Returns the graph's columns, together with the sums of work that features read."""
    jobs, graph, of_modes = shop.jobs, shop.graph, _columns_of_modes(shop)
    first_operation, means = graph.first_operation, of_modes["mean"]
    remaining = allotted_remaining = _remaining(means, first_operation)
    if flexible := len(of_modes["duration"]) > len(means):
        allotted = [sum(of_modes["allotted"][a:b]) for a, b in pairwise(of_modes["first_mode"])]
        allotted_remaining = _remaining(allotted, first_operation)
    successor = list(range(1, len(means) + 1))
    for last in graph.last_steps:
        successor[last] = NONE
    arrivals = sorted(range(len(jobs)), key=lambda job: jobs[job].release)
    longest = accumulate((remaining[first_operation[job]] for job in reversed(arrivals)), max, initial=0.0)
    plan = Plan(
        online=shop.online,
        flexible=flexible,
        family_count=len(graph.changeovers.families) if shop.setups else 0,
        setups=_SetupTimes(shop, graph.changeovers.families),
        arrivals=arrivals,
        longest_to_come=list(longest)[::-1],
        first_operation=first_operation,
        due=[math.inf if job.due is None else float(job.due) for job in jobs],
        weight=[float(job.weight) for job in jobs],
        job=graph.job_of,
        family=graph.changeovers.family,
        work_after=list(map(sub, remaining, means)),
        work_remaining=remaining,
        allotted_remaining=allotted_remaining,
        steps_remaining=[left for job in jobs for left in range(len(job.operations), 0, -1)],
        successor=successor,
        **of_modes,
    )
    return _constrained(shop, plan) if shop.constraints else plan


def _columns_of_modes(shop: Shop) -> dict[str, Column]:
    """Returns the columns of a plan that depend on the choice of machines. With no choice, most are the same list."""
    position, job_of = {name: machine for machine, name in enumerate(machines_of(shop))}, shop.graph.job_of
    options = [operation.machines for operation in shop.operations]
    durations = [float(duration) for machines in options for duration in machines.values()]
    machine_of = [position[name] for machines in options for name in machines]
    columns = {"duration": durations, "machine": machine_of}
    if len(durations) == len(options):
        first_mode = list(range(len(options) + 1))
        same = dict.fromkeys(("mean", "share", "allotted"), durations)
        return {**columns, **same, "first_mode": first_mode, "operation": first_mode[:-1], "owner": job_of}
    first_mode = [0, *accumulate(map(len, options))]
    operation_of = [operation for operation, machines in enumerate(options) for _ in machines]
    return {
        **columns,
        "first_mode": first_mode,
        "operation": operation_of,
        "owner": [job_of[operation] for operation in operation_of],
        "mean": [sum(machines.values()) / len(machines) for machines in options],
        "share": [duration / len(options[operation]) for duration, operation in zip(durations, operation_of)],
        "allotted": allot(first_mode, machine_of, durations, balance=not is_hidden(shop)),
    }


def _remaining(work: list[float], first_operation: list[int]) -> list[float]:
    remaining: list[float] = []
    for first, end in pairwise(first_operation):
        remaining += list(accumulate(reversed(work[first:end])))[::-1]
    return remaining


def _constrained(shop: Shop, plan: Plan) -> Plan:
    """Like machines share their load. Work with a status is never decided, and so joins no queue."""
    kept = [bool(operation.status) for operation in shop.operations]
    counts = [math.inf if name == NO_MACHINE else shop.capacities.get(name, 1) for name in machines_of(shop)]
    parts = [0.0 if kept[n] else 1 / counts[machine] for n, machine in zip(plan.operation, plan.machine)]
    for operation in reversed(range(len(kept))):
        if (after := plan.successor[operation]) != NONE and kept[after]:
            plan.successor[operation] = plan.successor[after]
    return plan._replace(share=list(map(mul, plan.share, parts)), allotted=list(map(mul, plan.allotted, parts)))


def is_hidden(shop: Shop) -> bool:
    """Whether a job is unknown until it arrives."""
    return shop.online or bool(shop.arrival_delay)


def opening_floor(shop: Shop, plan: Plan) -> Floor:
    def by_machine(value: float) -> list[float]:
        return [value] * machines

    machines, jobs, work = len(machines_of(shop)), len(shop.jobs), sum(plan.mean)
    releases = [float(job.release) for job in shop.jobs]
    horizon = work + max(max(job.release, job.due or 0) for job in shop.jobs)
    typical = [1.0, 1.0, 0.0] if shop.online else [work / len(plan.mean) or 1.0, work / jobs or 1.0, horizon]
    most = jobs * (max(map(sub, plan.first_mode[1:], plan.first_mode)) if plan.flexible else 1)
    firsts = zip(shop.jobs, plan.first_operation)
    floor = Floor(
        plan,
        counts=[0] * 5,
        typical=[*typical, 0.0, 0.0],
        position=[plan.successor[first] if job.operations[0].status else first for job, first in firsts],
        ready=[False] * jobs,
        ready_at=releases,
        arrived_at=releases.copy(),
        slot=[NONE] * jobs,
        holder=[NONE] * jobs,
        work_left=[0.0] * jobs,
        waiting=[[] for _ in range(machines)],
        coming=[[] for _ in range(machines)],
        waiting_work=by_machine(0.0),
        queued_work=by_machine(0.0),
        load=by_machine(0.0),
        allotted_load=by_machine(0.0),
        busy=by_machine(False),
        down=by_machine(False),
        free_at=by_machine(0.0),
        waited_at=by_machine(-1.0),
        last_family=by_machine(NONE),
        pull=by_machine(0.0),
        backlog=by_machine(0.0),
        modes=[NONE] * most,
        starts=[0.0] * most,
        feasible=[False] * most,
        setups=[0.0] * most,
    )
    if is_hidden(shop):
        floor.counts[ENTERED] = jobs  # each enters as it arrives, so none is foreseen
    else:
        for job in range(jobs):
            announce(floor, job)
    return floor


_SlottedPlan, _SlottedFloor = (msgspec.defstruct(kind.__name__, kind._fields) for kind in (Plan, Floor))


def quick_floor(shop: Shop) -> Floor:
    """Returns the opening floor as slotted objects, which Python reads much faster than the tuples Numba needs."""
    plan = plan_of(shop)
    return cast(Floor, _SlottedFloor(_SlottedPlan(*plan), *opening_floor(shop, plan)[1:]))
