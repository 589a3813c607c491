"""A shop's floor before anything has happened."""

import math
from itertools import accumulate, pairwise
from operator import mul, sub
from typing import Any

import msgspec

from ..features.flexibility import allot
from ..problem import NO_MACHINE, Shop
from ..state import ENTERED, NONE, Floor, Plan, announce


class _SetupTimes(dict[int, float]):
    """Looked up when first needed, since most pairs of families never meet."""

    def __init__(self, shop: Shop, families: list[str]) -> None:
        self._shop, self._families = shop, families

    def __missing__(self, key: int) -> float:
        row, after = divmod(key, len(self._families))
        machine, before = divmod(row, len(self._families))
        self[key] = self._shop.setup_time(self._shop.machines[machine], self._families[before], self._families[after])
        return self[key]


def machines_of(shop: Shop) -> tuple[str, ...]:
    """On the floor, like machines count as one, and so do all steps that need none."""
    extra = "steps without a machine" in shop.constraints and NO_MACHINE not in shop.machines
    return (*shop.machines, NO_MACHINE) if extra else shop.machines


def plan_of(shop: Shop) -> Plan:
    """Returns the graph's columns, together with the sums of work that features read."""
    jobs, graph = shop.jobs, shop.graph
    position = {name: machine for machine, name in enumerate(machines_of(shop))}
    options = [operation.machines for operation in shop.operations]
    first_operation, job_of, changeovers = graph.first_operation, graph.job_of, graph.changeovers
    durations = [float(duration) for machines in options for duration in machines.values()]
    machine_of = [position[name] for machines in options for name in machines]
    if flexible := len(durations) > len(options):
        first_mode = [0, *accumulate(map(len, options))]
        operation_of = [operation for operation, machines in enumerate(options) for _ in machines]
        owner = [job_of[operation] for operation in operation_of]
        means = [sum(machines.values()) / len(machines) for machines in options]
        shares = [duration / len(options[operation]) for duration, operation in zip(durations, operation_of)]
        allotted = allot(first_mode, machine_of, durations, balance=not is_hidden(shop))
    else:
        first_mode, owner, means, shares = list(range(len(options) + 1)), job_of, durations, durations
        operation_of, allotted = first_mode[:-1], durations
    remaining = allotted_remaining = _remaining(means, first_operation)
    if flexible:
        allotted_remaining = _remaining([sum(allotted[a:b]) for a, b in pairwise(first_mode)], first_operation)
    successor = list(range(1, len(options) + 1))
    for last in graph.last_steps:
        successor[last] = NONE
    arrivals = sorted(range(len(jobs)), key=lambda job: jobs[job].release)
    longest = accumulate((remaining[first_operation[job]] for job in reversed(arrivals)), max, initial=0.0)
    plan = Plan(
        online=shop.online,
        flexible=flexible,
        family_count=len(changeovers.families) if shop.setups else 0,
        setups=_SetupTimes(shop, changeovers.families),
        arrivals=arrivals,
        longest_to_come=list(longest)[::-1],
        first_operation=first_operation,
        due=[math.inf if job.due is None else float(job.due) for job in jobs],
        weight=[float(job.weight) for job in jobs],
        first_mode=first_mode,
        job=job_of,
        family=changeovers.family,
        mean=means,
        work_after=list(map(sub, remaining, means)),
        work_remaining=remaining,
        allotted_remaining=allotted_remaining,
        steps_remaining=[left for job in jobs for left in range(len(job.operations), 0, -1)],
        successor=successor,
        operation=operation_of,
        owner=owner,
        machine=machine_of,
        duration=durations,
        share=shares,
        allotted=allotted,
    )
    return _constrained(shop, plan) if shop.constraints else plan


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
    def by_machine(value: Any) -> list[Any]:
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


def quick_floor(shop: Shop) -> Any:
    """For the interpreter, which reads a slot several times faster than a field of the tuples that Numba needs."""
    plan = plan_of(shop)
    return _SlottedFloor(_SlottedPlan(*plan), *opening_floor(shop, plan)[1:])
