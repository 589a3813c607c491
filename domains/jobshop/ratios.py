"""Features that mean the same in a shop of any size or time unit, computed together. The rollout compiles this too."""

from .floor import Column, Floor, setup_time

OWN = {
    "relative_delay": "delay, in mean operations",
    "relative_duration": "duration, in mean operations",
    "relative_loss": "setup, and time beyond the operation's mean over its machines, in mean operations",
    "finish_lag": "how much later it would finish than the first candidate could, in mean operations",
    "criticality": "the job's time left over a lower bound on the shop's time left",
    "work_share": "the job's work after this operation over a mean job's work",
    "work_lag": "how much less work follows it than follows any candidate, over a mean job's work",
    "step_share": "the job's operations after this one over a mean job's operations",
    "next_duration": "the duration of the job's next operation, in mean operations",
    "next_load": "work left for the job's next machine over that of the most loaded one",
    "next_queue": "work at or on its way to that machine when this operation ends, in mean operations",
    "second_load": "like next_load, for the machine after that",
    "second_queue": "like next_queue, for the machine after that",
    "feeding": "how soon the job brings work to heavily loaded machines that are about to run dry",
    "heavy_work": "the job's later work on heavily loaded machines, in mean operations",
}
SHARED = {
    "progress": "share of the known operations that have started",
    "crowding": "0 for a single candidate, and towards 1 for many",
    "machine_load": "work left for the deciding machine over that of the most loaded one",
    "machine_queue": "work at or on its way to the deciding machine: 0 for none, and towards 1 for much",
    "load_bound": "work left for the most loaded machine over a lower bound on the shop's time left",
    "job_bound": "work left for the longest job over that same bound",
}
NAMES = (*OWN, *SHARED)
WIDTH = len(NAMES) + 1  # the last is 1 for a feasible candidate
_LOOK_AHEAD = 8  # operations
_LONGEST_QUEUE = 8.0  # mean operations; more makes no difference


def fill_ratios(floor: Floor, machine: int, now: float, count: int, rows: Column) -> None:
    """Writes WIDTH values for each candidate, one candidate after another."""
    plan, load, queued, free_at = floor.plan, floor.load, floor.queued_work, floor.free_at
    unit, first_way, durations, machine_of = plan.typical_duration, plan.first_way, plan.mean_duration, plan.machine
    heaviest, longest = max(max(load), 1e-9), max(floor.work_left)
    bound = max(heaviest, longest)
    first_finish, most_work = 1e300, 0.0
    for place in range(count):
        way = floor.ways[place]
        first_finish = min(first_finish, floor.starts[place] + plan.duration[way])
        most_work = max(most_work, plan.work_remaining[plan.operation[way]] - durations[plan.operation[way]])
    progress, crowding = floor.counts[1] / floor.counts[0], (count - 1) / (count + 3)
    own_load, own_queue = load[machine] / heaviest, queued[machine] / (queued[machine] + 4 * unit)
    for place in range(count):
        way, start, at = floor.ways[place], floor.starts[place], place * WIDTH
        operation, duration = plan.operation[way], plan.duration[way]
        after, steps = plan.work_remaining[operation] - durations[operation], plan.steps_remaining[operation]
        rows[at], rows[at + 1] = (start - now) / unit, duration / unit
        rows[at + 2] = (setup_time(floor, way) + duration - durations[operation]) / unit
        rows[at + 3] = (start + duration - first_finish) / unit
        rows[at + 4] = (start - now + duration + after) / bound
        rows[at + 5], rows[at + 6] = after / plan.typical_work, (most_work - after) / plan.typical_work
        rows[at + 7] = (steps - 1) * unit / plan.typical_work
        rows[at + 8] = durations[operation + 1] / unit if steps > 1 else 0.0
        rows[at + 9] = rows[at + 10] = rows[at + 11] = rows[at + 12] = 0.0
        arrival, feeding, heavy, discount = start + duration, 0.0, 0.0, 1.0
        for ahead in range(1, min(steps, _LOOK_AHEAD + 1)):
            later = machine_of[first_way[operation + ahead]]
            for other in range(first_way[operation + ahead] + 1, first_way[operation + ahead + 1]):
                later = machine_of[other] if load[machine_of[other]] < load[later] else later
            share, work = load[later] / heaviest, durations[operation + ahead]
            backlog = ((free_at[later] if free_at[later] > now else now) + queued[later] - arrival) / unit
            if ahead <= 2:
                rows[at + 7 + 2 * ahead] = share
                rows[at + 8 + 2 * ahead] = max(-_LONGEST_QUEUE, min(backlog, _LONGEST_QUEUE))
            share *= share
            share *= share
            feeding += discount * share / (1 + backlog if backlog > 0 else 1.0)
            heavy += share * share * work
            arrival, discount = arrival + work, discount * unit / (unit + 0.6 * work)
        rows[at + 13], rows[at + 14] = feeding, heavy / unit
        rows[at + 15], rows[at + 16], rows[at + 17], rows[at + 18] = progress, crowding, own_load, own_queue
        rows[at + 19], rows[at + 20], rows[at + 21] = heaviest / bound, longest / bound, floor.feasible[place]
