"""What a dispatcher knows of the shop floor, and how each event changes it.

Features read this alone, so they cannot see the world's draws. The SimPy episode runs these functions on lists, and
the compiled rollout runs the same ones on arrays, so they keep to plain loops and allocate nothing.
"""

from typing import Any, NamedTuple

NONE = -1
Column = Any  # a list, or an array


class Plan(NamedTuple):
    """The shop, flattened. A way is an operation on one of the machines that can do it."""

    typical_duration: float
    typical_work: float  # of a job
    family_count: int  # 0 if there are no setups
    setups: Column  # by machine, family before and family after, as one number
    first_operation: Column  # by job, with one more at the end
    first_way: Column  # by operation, likewise; the next six are by operation too
    job: Column
    family: Column
    size: Column  # its mean duration over the typical one
    work_after: Column
    work_remaining: Column  # this operation's included
    steps_remaining: Column
    operation: Column  # by way, as are the next three
    owner: Column  # its job
    machine: Column
    duration: Column
    first_place: Column  # where each machine's queue begins


class Floor(NamedTuple):
    plan: Plan
    counts: Column  # operations known, and started
    # By job: its first operation not yet started; whether that is ready; since when, or when it is expected; its work.
    position: Column
    ready: Column
    ready_at: Column
    work_left: Column
    # By machine. A queue holds the ways of jobs' next operations, ready or not, in the order of the jobs.
    queue: Column
    queue_end: Column
    ready_count: Column
    queued_work: Column
    load: Column  # all the work that it has yet to start
    busy: Column
    down: Column
    free_at: Column
    last_family: Column
    weight: Column  # scratch for the ratios, as is the next
    clear_at: Column
    # The candidates of the decision at hand.
    coming: Column  # scratch
    ways: Column
    starts: Column
    feasible: Column


def setup_time(floor: Floor, way: int) -> float:
    plan = floor.plan
    if plan.family_count == 0 or floor.last_family[plan.machine[way]] == NONE:
        return 0.0
    row = plan.machine[way] * plan.family_count + floor.last_family[plan.machine[way]]
    return plan.setups[row * plan.family_count + plan.family[plan.operation[way]]]


def announce(floor: Floor, job: int) -> None:
    plan = floor.plan
    for operation in range(plan.first_operation[job], plan.first_operation[job + 1]):
        first, end = plan.first_way[operation], plan.first_way[operation + 1]
        for way in range(first, end):
            floor.load[plan.machine[way]] += plan.duration[way] / (end - first)
        floor.counts[0] += 1
    join_queues(floor, job)


def join_queues(floor: Floor, job: int) -> None:
    plan, queue, operation = floor.plan, floor.queue, floor.position[job]
    floor.work_left[job] = plan.work_remaining[operation]
    first, end = plan.first_way[operation], plan.first_way[operation + 1]
    for way in range(first, end):
        machine = plan.machine[way]
        place, front = floor.queue_end[machine], plan.first_place[machine]
        floor.queue_end[machine] = place + 1
        floor.queued_work[machine] += plan.duration[way] / (end - first)
        while place > front and queue[place - 1] > way:
            queue[place] = queue[place - 1]
            place -= 1
        queue[place] = way


def make_ready(floor: Floor, job: int, now: float, waited_at: Column) -> None:
    """A machine that has just waited gets something new to consider, even after a step of no duration."""
    plan, operation = floor.plan, floor.position[job]
    floor.ready_at[job] = now
    if operation < plan.first_operation[job + 1]:
        floor.ready[job] = True
        for way in range(plan.first_way[operation], plan.first_way[operation + 1]):
            floor.ready_count[plan.machine[way]] += 1
            waited_at[plan.machine[way]] = -1.0


def begin(floor: Floor, taken: int, planned_end: float) -> None:
    plan, queue = floor.plan, floor.queue
    operation = plan.operation[taken]
    job, first, end = plan.job[operation], plan.first_way[operation], plan.first_way[operation + 1]
    for way in range(first, end):
        machine, work = plan.machine[way], plan.duration[way] / (end - first)
        place = floor.queue_end[machine] = floor.queue_end[machine] - 1
        moved = queue[place]
        while moved != way:
            place -= 1
            moved, queue[place] = queue[place], moved
        floor.ready_count[machine] -= 1
        floor.queued_work[machine] -= work
        floor.load[machine] -= work
    machine = plan.machine[taken]
    floor.busy[machine], floor.free_at[machine], floor.last_family[machine] = True, planned_end, plan.family[operation]
    floor.ready[job], floor.ready_at[job], floor.work_left[job] = False, planned_end, 0.0
    floor.position[job] = operation + 1
    floor.counts[1] += 1
    if plan.steps_remaining[operation] > 1:
        join_queues(floor, job)


def list_candidates(floor: Floor, machine: int, now: float) -> int:
    """The machine's queue, and what will join it before any of that could finish. Returns how many there are."""
    plan, queue, ready, ready_at = floor.plan, floor.queue, floor.ready, floor.ready_at
    ways, starts, feasible, owner, duration = floor.ways, floor.starts, floor.feasible, plan.owner, plan.duration
    shortest, with_setups, flexible = 1e300, plan.family_count > 0, len(owner) > len(plan.job)
    count = coming = 0
    for way in queue[plan.first_place[machine] : floor.queue_end[machine]]:
        if ready[owner[way]]:
            ways[count] = way
            starts[count] = now
            feasible[count] = True
            count = list_alternatives(floor, count) if flexible else count + 1
            if duration[way] < shortest:
                shortest = min(shortest, duration[way] + setup_time(floor, way)) if with_setups else duration[way]
        else:
            floor.coming[coming] = way
            coming += 1
    first_finish = now + shortest
    for way in floor.coming[:coming]:
        if ready_at[owner[way]] < first_finish:
            first_finish = min(first_finish, max(ready_at[owner[way]], now) + duration[way] + setup_time(floor, way))
    for way in floor.coming[:coming]:
        if ready_at[owner[way]] < first_finish and now < first_finish:
            ways[count], starts[count], feasible[count] = way, max(ready_at[owner[way]], now), False
            count = list_alternatives(floor, count) if flexible else count + 1
    return count


def list_alternatives(floor: Floor, first: int) -> int:
    """Adds the operation on each machine that is free before it would finish on this one, soonest finished first."""
    plan, ways, starts, feasible = floor.plan, floor.ways, floor.starts, floor.feasible
    own, earliest, ready, count = ways[first], starts[first], feasible[first], first + 1
    own_finish = earliest + setup_time(floor, own) + plan.duration[own]
    for way in range(plan.first_way[plan.operation[own]], plan.first_way[plan.operation[own] + 1]):
        machine = plan.machine[way]
        start = max(earliest, floor.free_at[machine]) if floor.busy[machine] else earliest
        if way == own or floor.down[machine] or (floor.busy[machine] and start >= own_finish):
            continue
        place, finish = count, start + setup_time(floor, way) + plan.duration[way]
        while (
            place > first
            and starts[place - 1] + setup_time(floor, ways[place - 1]) + plan.duration[ways[place - 1]] > finish
        ):
            ways[place], starts[place], feasible[place] = ways[place - 1], starts[place - 1], feasible[place - 1]
            place -= 1
        ways[place], starts[place], feasible[place] = way, start, ready and not floor.busy[machine]
        count += 1
    return count
