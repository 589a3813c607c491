"""Features in the shop's own unit of time. They are computed together, by code that the rollout compiles too."""

from ..queues import members
from ..state import DURATION, FOREVER, HORIZON, Column, Floor, least_machine

OWN = {
    "ready": "1 if the operation can start now",
    "delay": "time until it is expected to be able to start",
    "duration": "planned time on this machine",
    "setup": "changeover time",
    "extra_time": "time lost against the operation's fastest machine",
    "waited": "time in the queue so far",
    "work_remaining": "the job's work left, this operation included",
    "work_done": "the job's work before this operation",
    "steps_remaining": "the job's operations left, this one included",
    "deadline": "the job's due date; a far horizon if it has none",
    "slack": "time to the due date, less the work left",
    "weight": "the job's weight",
    "time_to_due": "time from now to the due date",
    "slack_per_work": "slack over the work left; 0 once the job must be late",
    "slack_per_step": "like slack_per_work, over the operations left",
    "time_in_shop": "time since the job arrived",
    "next_step_time": "the duration of the job's next operation (NPT)",
    "work_in_next_queue": "work waiting at the job's next machine, and left of the operation running there (WINQ)",
    "work_in_second_queue": "like work_in_next_queue, for the machine after that",
    "work_in_route": "like work_in_next_queue, summed over the job's remaining machines",
    "wait_at_next": "work_in_next_queue times the next operation's size, in mean operations",
    "wait_in_route": "like wait_at_next, with each size squared, summed over the job's remaining machines",
    "idle_ahead": "the job's later work, counted more the sooner it would come and the shorter the queue there",
    "heavy_work_ahead": "its later work, each part times the share by which its machine's load is above the mean",
    "next_inflow": "work at or on its way to the job's next machine, less what that can do in the meantime",
}
SHARED = {
    "queue": "operations ready for the deciding machine",
    "queue_work": "the work of those operations",
    "mean_queue_work": "work waiting or running, on average over the machines",
}
NAMES = (*OWN, *SHARED)
WIDTH = len(NAMES) + 1  # the last is 1 for a feasible candidate
# The place of each feature in a candidate's row, in the order of NAMES.
_READY, _DELAY, _DURATION, _SETUP, _EXTRA_TIME, _WAITED, _WORK_REMAINING, _WORK_DONE, _STEPS_REMAINING = range(9)
_DEADLINE, _SLACK, _WEIGHT, _TIME_TO_DUE, _SLACK_PER_WORK, _SLACK_PER_STEP, _TIME_IN_SHOP = range(9, 16)
_NEXT_STEP_TIME, _NEXT_QUEUE, _SECOND_QUEUE, _WORK_IN_ROUTE, _WAIT_AT_NEXT, _WAIT_IN_ROUTE = range(16, 22)
_IDLE_AHEAD, _HEAVY_WORK_AHEAD, _NEXT_INFLOW, _QUEUE, _QUEUE_WORK, _MEAN_QUEUE_WORK, _FEASIBLE = range(22, WIDTH)
_LEAST_WORK = 1e-9  # keeps divisions defined where there is no work


def fill_amounts(
    floor: Floor, machine: int, now: float, count: int, rows: Column, first: int, stride: int, blocked: bool
) -> None:
    """Writes a row of WIDTH values for each candidate. The rows begin at `first`, and are `stride` apart.

    Candidates that cannot start now get a row only if `blocked` is set.
    """
    plan, backlog, mean, unit = floor.plan, floor.backlog, floor.plan.mean, floor.typical[DURATION]
    total, per_unit, per_load = 0.0, 1.0 / unit, _LEAST_WORK
    for other in range(len(backlog)):
        backlog[other] = max(floor.free_at[other] - now, 0.0) + floor.waiting_work[other]
        total += backlog[other]
        per_load += floor.load[other]
    total, per_load = total / len(backlog), len(backlog) / per_load
    for place in range(count):
        if not blocked and not floor.feasible[place]:
            continue
        mode, start, at = floor.modes[place], floor.starts[place], first + place * stride
        operation, job, duration = plan.operation[mode], plan.owner[mode], plan.duration[mode]
        left, steps, fastest = plan.work_remaining[operation], plan.steps_remaining[operation], duration
        if plan.flexible:
            for other in range(plan.first_mode[operation], plan.first_mode[operation + 1]):
                fastest = min(fastest, plan.duration[other])
        due = plan.due[job] if plan.due[job] < FOREVER else floor.typical[HORIZON]
        arrival, next_queue, second_queue, route, wait, idle = start - now + duration, 0.0, 0.0, 0.0, 0.0, 0.0
        heavy = inflow = 0.0
        for ahead in range(operation + 1, operation + steps):
            later = least_machine(plan, ahead, backlog) if plan.flexible else plan.machine[ahead]
            queued = backlog[later]
            if ahead == operation + 1:
                next_queue, inflow = queued, queued + floor.queued_work[later] - floor.waiting_work[later] - arrival
            heavy += mean[ahead] * (floor.load[later] * per_load - 1.0)
            second_queue = queued if ahead == operation + 2 else second_queue
            route += queued
            wait += queued * mean[ahead] * mean[ahead]
            idle += mean[ahead] / ((unit + arrival) * (unit + max(queued - arrival, 0.0)))
            arrival += mean[ahead]
        spare = max(due - start - left, 0.0)
        next_time = mean[operation + 1] if steps > 1 else 0.0
        rows[at + _READY] = rows[at + _FEASIBLE] = 1.0 if floor.feasible[place] else 0.0
        rows[at + _DELAY], rows[at + _DURATION], rows[at + _SETUP] = start - now, duration, floor.setups[place]
        rows[at + _EXTRA_TIME] = duration - fastest
        rows[at + _WAITED] = now - floor.ready_at[job] if floor.ready[job] else 0.0
        rows[at + _WORK_REMAINING], rows[at + _STEPS_REMAINING] = left, steps
        rows[at + _WORK_DONE] = plan.work_remaining[plan.first_operation[job]] - left
        rows[at + _DEADLINE], rows[at + _SLACK], rows[at + _TIME_TO_DUE] = due, due - start - left, due - now
        rows[at + _SLACK_PER_WORK], rows[at + _SLACK_PER_STEP] = spare / max(left, _LEAST_WORK), spare / steps
        rows[at + _WEIGHT], rows[at + _TIME_IN_SHOP] = plan.weight[job], max(now - floor.arrived_at[job], 0.0)
        rows[at + _NEXT_STEP_TIME], rows[at + _NEXT_QUEUE] = next_time, next_queue
        rows[at + _SECOND_QUEUE], rows[at + _WORK_IN_ROUTE] = second_queue, route
        rows[at + _WAIT_AT_NEXT] = next_queue * next_time * per_unit
        rows[at + _WAIT_IN_ROUTE], rows[at + _IDLE_AHEAD] = wait * per_unit * per_unit, idle * unit * unit
        rows[at + _HEAVY_WORK_AHEAD], rows[at + _NEXT_INFLOW] = heavy, inflow
        rows[at + _QUEUE], rows[at + _QUEUE_WORK] = len(members(floor.waiting[machine])), floor.waiting_work[machine]
        rows[at + _MEAN_QUEUE_WORK] = total
