"""Features in the shop's own unit of time, computed together. The rollout compiles this too."""

from ..queues import members
from ..state import DURATION, HORIZON, Column, Floor, least_machine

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
_LEAST_WORK = 1e-9


def fill_amounts(
    floor: Floor, machine: int, now: float, count: int, rows: Column, first: int, stride: int, blocked: bool
) -> None:
    """Writes WIDTH values for each candidate, from `first` on and `stride` apart; for `blocked` ones only if asked."""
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
        due = plan.due[job] if plan.due[job] < 1e300 else floor.typical[HORIZON]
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
        rows[at], rows[at + 1], rows[at + 2] = 1.0 if floor.feasible[place] else 0.0, start - now, duration
        rows[at + 3], rows[at + 4] = floor.setups[place], duration - fastest
        rows[at + 5], rows[at + 6] = now - floor.ready_at[job] if floor.ready[job] else 0.0, left
        rows[at + 7], rows[at + 8] = plan.work_remaining[plan.first_operation[job]] - left, steps
        rows[at + 9], rows[at + 10], rows[at + 11], rows[at + 12] = due, due - start - left, plan.weight[job], due - now
        rows[at + 13], rows[at + 14] = spare / max(left, _LEAST_WORK), spare / steps
        rows[at + 15] = max(now - floor.arrived_at[job], 0.0)
        rows[at + 16], rows[at + 17], rows[at + 18], rows[at + 19] = next_time, next_queue, second_queue, route
        rows[at + 20], rows[at + 21] = next_queue * next_time * per_unit, wait * per_unit * per_unit
        rows[at + 22], rows[at + 23], rows[at + 24] = idle * unit * unit, heavy, inflow
        rows[at + 25], rows[at + 26] = len(members(floor.waiting[machine])), floor.waiting_work[machine]
        rows[at + 27], rows[at + 28] = total, rows[at]
