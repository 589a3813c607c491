"""Features that mean the same in a shop of any size or time unit. The rollout compiles this code too."""

from ..state import ACTIVE, DURATION, ENTERED, FOREVER, KNOWN, STARTED, WORK, Column, Floor, least_machine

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
_FADING = 0.5  # how fast `feeding` discounts later steps, for each mean operation of work before them
_HALF_CROWDED = 4.0  # so many rivals, or mean operations in the queue, give `crowding` or `machine_queue` the value 1/2
_LEAST_WORK = 1e-9  # keeps divisions defined where there is no work
# The place of each feature in a candidate's row, in the order of NAMES.
_DELAY, _DURATION, _LOSS, _FINISH_LAG, _CRITICALITY, _WORK_SHARE, _WORK_LAG, _STEP_SHARE, _NEXT_DURATION = range(9)
_NEXT_LOAD, _NEXT_QUEUE, _SECOND_LOAD, _SECOND_QUEUE, _FEEDING, _HEAVY_WORK = range(9, FIRST_SHARED)
_PROGRESS, _CROWDING, _MACHINE_LOAD, _MACHINE_QUEUE, _LOAD_BOUND, _JOB_BOUND, _FEASIBLE = range(FIRST_SHARED, WIDTH)


def fill_ratios(
    floor: Floor, machine: int, now: float, count: int, rows: Column, first: int, stride: int, sight: int
) -> None:
    """Writes a row of WIDTH values for each candidate. The rows begin at `first`, and are `stride` apart.

    The SHARED features go only into the first row. `sight` says how many of a job's later operations are looked at.
    """
    plan, modes, starts, load, clear_at = floor.plan, floor.modes, floor.starts, floor.load, floor.backlog
    unit, typical_work, means, weight = floor.typical[DURATION], floor.typical[WORK], plan.mean, floor.pull
    operation_of, durations, work_after, machine_of = plan.operation, plan.duration, plan.work_after, plan.machine
    free_at, queued, flexible = floor.free_at, floor.queued_work, plan.flexible
    heaviest = max(load) + _LEAST_WORK
    longest = max(max(floor.work_left[: floor.counts[ACTIVE]]), plan.longest_to_come[floor.counts[ENTERED]])
    bound = heaviest if heaviest > longest else longest
    for other in range(len(load)):
        share = load[other] / heaviest
        weight[other] = share * share * share * share * share  # so that only the most loaded machines count
        clear_at[other] = (queued[other] + free_at[other] - now if free_at[other] > now else queued[other]) / unit
    first_finish, most_work = FOREVER, 0.0
    for place in range(count):
        finish, after = starts[place] + durations[modes[place]], work_after[operation_of[modes[place]]]
        first_finish = finish if finish < first_finish else first_finish
        most_work = after if after > most_work else most_work
    rows[first + _PROGRESS] = floor.counts[STARTED] / floor.counts[KNOWN]
    rows[first + _CROWDING] = (count - 1) / (count - 1 + _HALF_CROWDED)
    rows[first + _MACHINE_LOAD] = load[machine] / heaviest
    rows[first + _MACHINE_QUEUE] = queued[machine] / (queued[machine] + _HALF_CROWDED * unit)
    rows[first + _LOAD_BOUND], rows[first + _JOB_BOUND] = heaviest / bound, longest / bound
    steps_remaining, feasible, step_unit = plan.steps_remaining, floor.feasible, unit / typical_work
    for place in range(count):
        mode, delay, at = modes[place], starts[place] - now, first + place * stride
        operation, duration = operation_of[mode], durations[mode]
        after, steps = work_after[operation], steps_remaining[operation] - 1
        arrival, feeding, heavy, discount = (delay + duration) / unit, 0.0, 0.0, 1.0
        # The load and the queue of the next two machines stand side by side, and are written as the loop meets them.
        column, second = at + _NEXT_LOAD, at + _SECOND_LOAD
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
            discount /= 1.0 + _FADING * size
        while column <= second:
            rows[column] = rows[column + 1] = 0.0
            column += 2
        rows[at + _DELAY], rows[at + _DURATION] = delay / unit, duration / unit
        rows[at + _LOSS] = (floor.setups[place] + duration) / unit - means[operation] / unit
        rows[at + _FINISH_LAG] = (starts[place] + duration - first_finish) / unit
        rows[at + _CRITICALITY] = (delay + duration + after) / bound
        rows[at + _WORK_SHARE], rows[at + _WORK_LAG] = after / typical_work, (most_work - after) / typical_work
        rows[at + _STEP_SHARE] = steps * step_unit
        rows[at + _NEXT_DURATION] = means[operation + 1] / unit if steps else 0.0
        rows[at + _FEEDING], rows[at + _HEAVY_WORK] = feeding, heavy
        rows[at + _FEASIBLE] = 1.0 if feasible[place] else 0.0
