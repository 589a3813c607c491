"""Features in the shop's own unit of time, computed together. The rollout compiles this too."""

from .queues import members
from .state import DURATION, HORIZON, Column, Floor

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
    "slack_per_work": "slack over the work left",
    "time_in_shop": "time since the job arrived",
    "next_step_time": "the duration of the job's next operation (NPT)",
    "work_in_next_queue": "work waiting at the job's next machine, and left of the operation running there (WINQ)",
    "work_in_second_queue": "like work_in_next_queue, for the machine after that",
    "work_in_route": "like work_in_next_queue, summed over the job's remaining machines",
    "wait_at_next": "time that it would wait at the next machine, if only shorter operations went first there",
    "idle_ahead": "how much of the job's next five operations could fill time that their machines would stand idle",
}
SHARED = {
    "queue": "operations ready for the deciding machine",
    "queue_work": "the work of those operations",
    "mean_queue_work": "work waiting or running, on average over the machines",
}
NAMES = (*OWN, *SHARED)
WIDTH = len(NAMES) + 1  # the last is 1 for a feasible candidate
_SIGHT = 5
_LEAST_WORK = 1e-9


def fill_amounts(
    floor: Floor, machine: int, now: float, count: int, rows: Column, first: int, stride: int, blocked: bool
) -> None:
    """Writes WIDTH values for each candidate, from `first` on and `stride` apart; for `blocked` ones only if asked."""
    plan, backlog, mean, unit = floor.plan, floor.backlog, floor.plan.mean, floor.typical[DURATION]
    total = 0.0
    for other in range(len(backlog)):
        backlog[other] = max(floor.free_at[other] - now, 0.0)
        if len(members(floor.waiting[other])):  # an empty queue's sum may hold rounding errors
            backlog[other] += floor.waiting_work[other]
        total += backlog[other]
    total /= len(backlog)
    for place in range(count):
        if not blocked and not floor.feasible[place]:
            continue
        way, start, at = floor.ways[place], floor.starts[place], first + place * stride
        operation, job, duration = plan.operation[way], plan.owner[way], plan.duration[way]
        left, steps, fastest = plan.work_remaining[operation], plan.steps_remaining[operation], duration
        if plan.flexible:
            for other in range(plan.first_way[operation], plan.first_way[operation + 1]):
                fastest = min(fastest, plan.duration[other])
        due = plan.due[job] if plan.due[job] < 1e300 else floor.typical[HORIZON]
        arrival, next_queue, second_queue, route, wait, idle = start - now + duration, 0.0, 0.0, 0.0, 0.0, 0.0
        for ahead in range(operation + 1, operation + steps):
            later = least_backlogged_machine(floor, ahead) if plan.flexible else plan.machine[ahead]
            route += backlog[later]
            if ahead == operation + 1:
                next_queue, wait = backlog[later], max(floor.free_at[later] - now, 0.0) - arrival
                for other in members(floor.waiting[later]):
                    wait += plan.share[other] if plan.duration[other] < mean[ahead] else 0.0
            elif ahead == operation + 2:
                second_queue = backlog[later]
            if ahead <= operation + _SIGHT:
                idle += mean[ahead] * unit * unit / ((unit + arrival) * (unit + max(backlog[later] - arrival, 0.0)))
                arrival += mean[ahead]
        rows[at], rows[at + 1], rows[at + 2] = 1.0 if floor.feasible[place] else 0.0, start - now, duration
        rows[at + 3], rows[at + 4] = floor.setups[place], duration - fastest
        rows[at + 5], rows[at + 6] = now - floor.ready_at[job] if floor.ready[job] else 0.0, left
        rows[at + 7], rows[at + 8] = plan.work_remaining[plan.first_operation[job]] - left, steps
        rows[at + 9], rows[at + 10], rows[at + 11], rows[at + 12] = due, due - start - left, plan.weight[job], due - now
        rows[at + 13], rows[at + 14] = rows[at + 10] / max(left, _LEAST_WORK), max(now - floor.arrived_at[job], 0.0)
        rows[at + 15], rows[at + 16] = mean[operation + 1] if steps > 1 else 0.0, next_queue
        rows[at + 17], rows[at + 18], rows[at + 19], rows[at + 20] = second_queue, route, max(wait, 0.0), idle
        rows[at + 21], rows[at + 22] = len(members(floor.waiting[machine])), floor.waiting_work[machine]
        rows[at + 23], rows[at + 24] = total, rows[at]


def least_backlogged_machine(floor: Floor, operation: int) -> int:
    plan = floor.plan
    least = plan.machine[plan.first_way[operation]]
    for way in range(plan.first_way[operation] + 1, plan.first_way[operation + 1]):
        least = plan.machine[way] if floor.backlog[plan.machine[way]] < floor.backlog[least] else least
    return least
