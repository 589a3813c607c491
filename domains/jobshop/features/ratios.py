"""Features that mean the same in a shop of any size or time unit, computed together. The rollout compiles this too."""

from ..state import ACTIVE, DURATION, ENTERED, KNOWN, STARTED, WORK, Column, Floor, least_machine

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
    "heavy_work": "the job's next five operations' work on heavily loaded machines, in mean operations",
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
FIRST_SHARED = len(OWN)
FAR, NEAR = 5, 2  # operations to look ahead
FAR_SIGHTED = ("feeding", "heavy_work")  # the others need only the near ones
_LONGEST = 8.0  # a queue of more mean operations than this makes no difference


def fill_ratios(
    floor: Floor, machine: int, now: float, count: int, rows: Column, first: int, stride: int, sight: int
) -> None:
    """Writes WIDTH values for each candidate, from `first` on and `stride` apart; the SHARED ones only once."""
    plan, modes, starts, load, clear_at = floor.plan, floor.modes, floor.starts, floor.load, floor.backlog
    unit, typical_work, means, weight = floor.typical[DURATION], floor.typical[WORK], plan.mean, floor.pull
    operation_of, durations, work_after, machine_of = plan.operation, plan.duration, plan.work_after, plan.machine
    free_at, queued, flexible = floor.free_at, floor.queued_work, plan.flexible
    heaviest = max(load) + 1e-9
    longest = max(max(floor.work_left[: floor.counts[ACTIVE]]), plan.longest_to_come[floor.counts[ENTERED]])
    bound = heaviest if heaviest > longest else longest
    for other in range(len(load)):
        share = load[other] / heaviest
        weight[other] = share * share * share * share * share
        clear_at[other] = (queued[other] + free_at[other] - now if free_at[other] > now else queued[other]) / unit
    first_finish, most_work = 1e300, 0.0
    for place in range(count):
        finish, after = starts[place] + durations[modes[place]], work_after[operation_of[modes[place]]]
        first_finish = finish if finish < first_finish else first_finish
        most_work = after if after > most_work else most_work
    rows[first + 15], rows[first + 16], rows[first + 17] = (
        floor.counts[STARTED] / floor.counts[KNOWN],
        (count - 1) / (count + 3),
        load[machine] / heaviest,
    )
    rows[first + 18] = queued[machine] / (queued[machine] + 4.0 * unit)
    rows[first + 19], rows[first + 20] = heaviest / bound, longest / bound
    steps_remaining, feasible, step_unit = plan.steps_remaining, floor.feasible, unit / typical_work
    for place in range(count):
        mode, delay, at = modes[place], starts[place] - now, first + place * stride
        operation, duration = operation_of[mode], durations[mode]
        after, steps = work_after[operation], steps_remaining[operation] - 1
        arrival, feeding, heavy, discount = (delay + duration) / unit, 0.0, 0.0, 1.0
        column, second = at + 9, at + 11
        for ahead in range(operation + 1, operation + 1 + (steps if steps < sight else sight)):
            later = least_machine(plan, ahead, load) if flexible else machine_of[ahead]
            backlog, size, pull = clear_at[later] - arrival, means[ahead] / unit, weight[later]
            if column <= second:
                rows[column] = load[later] / heaviest
                rows[column + 1] = _LONGEST if backlog > _LONGEST else -_LONGEST if backlog < -_LONGEST else backlog
                column += 2
            feeding += discount * pull / (1.0 + backlog) if backlog > 0.0 else discount * pull
            heavy += pull * size
            arrival += size
            discount /= 1.0 + 0.5 * size
        while column <= second:
            rows[column] = rows[column + 1] = 0.0
            column += 2
        rows[at], rows[at + 1], rows[at + 2] = (
            delay / unit,
            duration / unit,
            (floor.setups[place] + duration) / unit - means[operation] / unit,
        )
        rows[at + 3], rows[at + 4] = (
            (starts[place] + duration - first_finish) / unit,
            (delay + duration + after) / bound,
        )
        rows[at + 5], rows[at + 6] = after / typical_work, (most_work - after) / typical_work
        rows[at + 7], rows[at + 8] = steps * step_unit, means[operation + 1] / unit if steps else 0.0
        rows[at + 13], rows[at + 14], rows[at + 21] = feeding, heavy, 1.0 if feasible[place] else 0.0
