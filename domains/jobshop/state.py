"""What a dispatcher knows of the shop floor, and how each event changes it.

Features read this alone, so they cannot see the world's draws. The SimPy episode runs these functions on lists, and
the compiled rollout runs the same ones on arrays, so they keep to plain loops and allocate nothing.
"""

from typing import Any, NamedTuple

from .queues import add, drop, members

NONE = -1
FOREVER = 1e300  # later than any time, and unlike infinity safe to multiply by 0
_ROUNDING = 1e-7  # an empty queue holds no work, whatever the sums have left in it
Column = Any  # a list in a SimPy episode, and an array in the rollout
# Places in `Floor.counts`: operations that are known, and started; jobs that have entered the queues, that are in them
# now, and that are known.
KNOWN, STARTED, ENTERED, ACTIVE, ANNOUNCED = range(5)
# Places in `Floor.typical`, all of the known jobs: the mean duration, a job's mean work, a time past all due dates,
# all their work, and their last release or due date.
DURATION, WORK, HORIZON, TOTAL_WORK, LATEST = range(5)


class Plan(NamedTuple):
    """The columns that an episode reads. Here a mode is an operation on one machine, and like machines count as one."""

    online: bool
    flexible: bool  # whether any operation has a choice of machines
    family_count: int  # 0 if there are no changeovers
    setups: Column  # by machine, family before and family after, as one number
    arrivals: Column  # the jobs in order of release
    longest_to_come: Column  # for each place in `arrivals`, the most work of any job from that place on
    # By job.
    first_operation: Column  # with one more at the end
    due: Column  # infinity for none
    weight: Column
    # By operation.
    first_mode: Column  # with one more at the end
    job: Column
    family: Column
    mean: Column  # its mean duration over its machines
    work_after: Column
    work_remaining: Column  # this operation's included
    allotted_remaining: Column  # likewise, by the allotment of features/flexibility.py
    steps_remaining: Column
    successor: Column  # the job's next operation that has no status, or NONE
    # By mode.
    operation: Column
    owner: Column  # its job
    machine: Column
    duration: Column
    share: Column  # what it adds to its machine's load: its duration over the operation's number of machines
    allotted: Column  # what it adds to that load by the allotment


class Floor(NamedTuple):
    """The state of an episode."""

    plan: Plan
    counts: Column
    typical: Column
    # By job.
    position: Column  # its first operation that has not started, or NONE
    ready: Column  # whether that operation is ready
    ready_at: Column  # since when it is, or when it is expected to be
    arrived_at: Column
    slot: Column  # its place in the next two, which hold only the jobs that are in the queues
    holder: Column  # by slot, the job
    work_left: Column  # by slot
    # By machine. The two queues hold the modes of the jobs' next operations, in the order of the jobs.
    waiting: Column  # those that are ready
    coming: Column  # those that are not
    waiting_work: Column
    queued_work: Column  # of both queues, and of the known jobs that have yet to enter them
    load: Column  # all the work that it has yet to start
    allotted_load: Column
    busy: Column
    down: Column
    free_at: Column
    waited_at: Column  # when the policy last left it idle, or -1 if something has changed since
    last_family: Column
    pull: Column  # scratch space for features, as is the next
    backlog: Column
    # By candidate of the decision at hand.
    modes: Column
    starts: Column
    feasible: Column
    setups: Column


def setup_time(floor: Floor, mode: int) -> float:
    plan = floor.plan
    if plan.family_count == 0 or floor.last_family[plan.machine[mode]] == NONE:
        return 0.0
    row = plan.machine[mode] * plan.family_count + floor.last_family[plan.machine[mode]]
    return plan.setups[row * plan.family_count + plan.family[plan.operation[mode]]]


def least_machine(plan: Plan, operation: int, by: Column) -> int:
    """Of the machines that can do an operation, returns the one with the least value in `by`."""
    least = plan.machine[plan.first_mode[operation]]
    for mode in range(plan.first_mode[operation] + 1, plan.first_mode[operation + 1]):
        least = plan.machine[mode] if by[plan.machine[mode]] < by[least] else least
    return least


def announce(floor: Floor, job: int) -> None:
    """Makes a job known, so that it counts in the loads and the means."""
    plan, load, typical, counts = floor.plan, floor.load, floor.typical, floor.counts
    first, end, machine, share = plan.first_operation[job], plan.first_operation[job + 1], plan.machine, plan.share
    for mode in range(plan.first_mode[first], plan.first_mode[end]):
        load[machine[mode]] += share[mode]
        floor.allotted_load[machine[mode]] += plan.allotted[mode]
    if floor.position[job] != NONE:
        for mode in range(plan.first_mode[floor.position[job]], plan.first_mode[floor.position[job] + 1]):
            floor.queued_work[machine[mode]] += share[mode]
    counts[KNOWN] += end - first
    counts[ANNOUNCED] += 1
    if plan.online:
        typical[TOTAL_WORK] += plan.work_remaining[first]
        typical[LATEST] = max(typical[LATEST], floor.ready_at[job], plan.due[job] if plan.due[job] < FOREVER else 0.0)
        typical[HORIZON] = typical[TOTAL_WORK] + typical[LATEST]
        if typical[TOTAL_WORK] > 0:
            typical[DURATION] = typical[TOTAL_WORK] / counts[KNOWN]
            typical[WORK] = typical[TOTAL_WORK] / counts[ANNOUNCED]


def enter(floor: Floor, job: int) -> None:
    """Puts a known job into the queues. This is put off until it is near, so a decision never pays for far jobs."""
    plan, operation, slot = floor.plan, floor.position[job], floor.counts[ACTIVE]
    if operation != NONE:
        floor.counts[ACTIVE] = slot + 1
        floor.slot[job], floor.holder[slot], floor.work_left[slot] = slot, job, plan.work_remaining[operation]
        for mode in range(plan.first_mode[operation], plan.first_mode[operation + 1]):
            add(floor.coming[plan.machine[mode]], mode)


def foresee(floor: Floor, until: float) -> None:
    """Enters the jobs that are known to be released by then."""
    arrivals, counts = floor.plan.arrivals, floor.counts
    while counts[ENTERED] < len(arrivals) and floor.arrived_at[arrivals[counts[ENTERED]]] <= until:
        enter(floor, arrivals[counts[ENTERED]])
        counts[ENTERED] += 1


def make_ready(floor: Floor, job: int, now: float) -> None:
    """Moves a job's next operation to the waiting queues. Their machines are asked again, even at the same instant."""
    plan, operation = floor.plan, floor.position[job]
    floor.ready_at[job] = now
    if operation != NONE:
        floor.ready[job] = True
        for mode in range(plan.first_mode[operation], plan.first_mode[operation + 1]):
            machine = plan.machine[mode]
            drop(floor.coming[machine], mode)
            add(floor.waiting[machine], mode)
            floor.waiting_work[machine] += plan.share[mode]
            floor.waited_at[machine] = -1.0


def begin(floor: Floor, taken: int, planned_end: float) -> None:
    """Starts an operation in the mode `taken`, and puts the job's next one into the coming queues."""
    plan, counts = floor.plan, floor.counts
    operation, job, first_mode, machine = plan.operation[taken], plan.owner[taken], plan.first_mode, plan.machine[taken]
    floor.busy[machine], floor.free_at[machine], floor.last_family[machine] = True, planned_end, plan.family[operation]
    for mode in range(first_mode[operation], first_mode[operation + 1]):
        machine, work = plan.machine[mode], plan.share[mode]
        drop(floor.waiting[machine], mode)
        left = floor.waiting_work[machine] - work
        floor.waiting_work[machine] = left if left > _ROUNDING else 0.0
        floor.queued_work[machine] -= work
        floor.load[machine] -= work
        floor.allotted_load[machine] -= plan.allotted[mode]
    operation, slot = plan.successor[operation], floor.slot[job]
    floor.ready[job], floor.ready_at[job], floor.position[job] = False, planned_end, operation
    counts[STARTED] += 1
    if operation == NONE:
        last = counts[ACTIVE] = counts[ACTIVE] - 1
        moved = floor.holder[last]
        floor.slot[moved], floor.holder[slot], floor.work_left[slot] = slot, moved, floor.work_left[last]
        return
    floor.work_left[slot] = plan.work_remaining[operation]
    for mode in range(first_mode[operation], first_mode[operation + 1]):
        add(floor.coming[plan.machine[mode]], mode)
        floor.queued_work[plan.machine[mode]] += plan.share[mode]


def list_candidates(floor: Floor, machine: int, now: float) -> int:
    """Lists a machine's queue, and what will join it before any of that could finish. Returns how many there are."""
    plan, ready_at, modes, starts, feasible = floor.plan, floor.ready_at, floor.modes, floor.starts, floor.feasible
    owner, duration, with_setups, flexible = plan.owner, plan.duration, plan.family_count > 0, plan.flexible
    shortest, count = FOREVER, 0
    for mode in members(floor.waiting[machine]):
        modes[count] = mode
        starts[count] = now
        feasible[count] = True
        count = list_alternatives(floor, count) if flexible else count + 1
        if duration[mode] < shortest:
            shortest = min(shortest, duration[mode] + setup_time(floor, mode)) if with_setups else duration[mode]
    first_finish, near = now + shortest, False
    if floor.counts[ENTERED] < len(plan.arrivals):
        foresee(floor, first_finish)
    for mode in members(floor.coming[machine]):
        if ready_at[owner[mode]] < first_finish:
            near = now < first_finish
            first_finish = min(first_finish, max(ready_at[owner[mode]], now) + duration[mode] + setup_time(floor, mode))
    if near and now < first_finish:
        for mode in members(floor.coming[machine]):
            if ready_at[owner[mode]] < first_finish:
                modes[count], starts[count], feasible[count] = mode, max(ready_at[owner[mode]], now), False
                count = list_alternatives(floor, count) if flexible else count + 1
    if with_setups:
        for place in range(count):
            floor.setups[place] = setup_time(floor, modes[place])
    return count


def list_alternatives(floor: Floor, first: int) -> int:
    """Lists the candidate at `first` also on each machine that is free before it would finish on its own.

    They are sorted by when they would finish. Returns the new number of candidates.
    """
    plan, modes, starts, feasible = floor.plan, floor.modes, floor.starts, floor.feasible
    own, earliest, ready, count = modes[first], starts[first], feasible[first], first + 1
    own_finish = earliest + setup_time(floor, own) + plan.duration[own]
    for mode in range(plan.first_mode[plan.operation[own]], plan.first_mode[plan.operation[own] + 1]):
        machine = plan.machine[mode]
        start = max(earliest, floor.free_at[machine]) if floor.busy[machine] else earliest
        if mode == own or floor.down[machine] or (floor.busy[machine] and start >= own_finish):
            continue
        place, finish = count, start + setup_time(floor, mode) + plan.duration[mode]
        while (
            place > first
            and starts[place - 1] + setup_time(floor, modes[place - 1]) + plan.duration[modes[place - 1]] > finish
        ):
            modes[place], starts[place], feasible[place] = modes[place - 1], starts[place - 1], feasible[place - 1]
            place -= 1
        modes[place], starts[place], feasible[place] = mode, start, ready and not floor.busy[machine]
        count += 1
    return count
