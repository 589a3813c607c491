"""Features for the choice of machine. All are 0 in a shop that has no such choice. The rollout compiles this too.

They rest on an allotment: each operation is shared out among its machines so that their loads are low and even.
A machine's price is high while much of that work is left for it.
"""

import numpy as np

from ..queues import members
from ..state import ACTIVE, DURATION, Column, Floor

OWN = {
    "slowness": "time lost against the operation's fastest machine, in mean operations",
    "priced_loss": "like slowness, with each machine's time at its price",
    "priced_lead": "how much less it costs here than on its next best machine",
    "finish_loss": "how much later it would finish here than on the machine where it would finish first",
    "finish_lead": "how much sooner it would finish here than on any other machine",
    "machine_price": "the price of this machine's time: about 1 for the most loaded, and towards 0 for the least",
    "priced_duration": "its duration at that price, in mean operations",
    "overload": "how far this choice would put the machine's allotted work above the greatest, in mean operations",
    "displaced": "allotted work of other jobs that waits for this machine, in mean operations",
    "wasted": "for a candidate that cannot start: how well the deciding machine suits something that can",
    "allotted_criticality": "the job's time left over a bound on the shop's, both by the allotment",
    "allotted_lag": "how much less allotted work follows it than follows any candidate, in mean operations",
    "allotted_feeding": "how much work the job's next steps bring to dear machines that have little waiting",
    "rival_wait": "the least work that runs or waits on another of its machines, in mean operations",
    "next_wait": "the least work that its next operation would find ahead of it, in mean operations",
    "rigid_lag": "how many fewer later operations it has than any candidate, each over its number of machines",
    "allotted_share": "the share of the operation that is allotted to this machine",
}
NAMES = tuple(OWN)
WIDTH = len(NAMES)
# The place of each feature in a candidate's row, in the order of NAMES.
_SLOWNESS, _PRICED_LOSS, _PRICED_LEAD, _FINISH_LOSS, _FINISH_LEAD, _MACHINE_PRICE, _PRICED_DURATION = range(7)
_OVERLOAD, _DISPLACED, _WASTED, _CRITICALITY, _ALLOTTED_LAG, _FEEDING, _RIVAL_WAIT, _NEXT_WAIT = range(7, 15)
_RIGID_LAG, _SHARE = range(15, WIDTH)
_ROUNDS, _DAMPING = 40, 0.15  # of the allotment; each round moves at least this share of the way to its new shares
_SOFTNESS = 0.1  # a machine that costs this much more than the best gets 1/e of its share
_LEAST_PRICE = 0.15  # time on an idle machine still delays the job
_FAR = 4.0  # mean operations; the lead of a machine without a rival
_SIGHT, _FADING = 3, 0.5  # how many later steps `allotted_feeding` looks at, and how each counts beside the last
_HALF_FIT = 0.25  # the priced loss at which a machine suits an operation half as well as its best
_LEAST_WORK = 1e-9  # keeps divisions defined where there is no work


def allot(first_mode: list[int], machine: list[int], duration: list[float], balance: bool) -> list[float]:
    """Returns the work allotted to each mode.

    Without `balance`, an operation's shares depend on no other operation, so they give nothing away about hidden jobs.
    """
    firsts, counts = np.array(first_mode[:-1]), np.diff(first_mode)
    machines, times = np.array(machine), np.array(duration)
    load, work = np.ones(machines.max() + 1), times / counts.repeat(counts)
    for round_ in range(_ROUNDS if balance else 1):
        cost = times * price(load / (load.max() or 1.0))[machines] + _LEAST_WORK
        odds = np.exp((1 - cost / np.minimum.reduceat(cost, firsts).repeat(counts)) / _SOFTNESS)
        work += max(_DAMPING, 1 / (1 + round_)) * (times * odds / np.add.reduceat(odds, firsts).repeat(counts) - work)
        load = np.bincount(machines, work)
    return work.tolist()


def price(share: Column) -> Column:
    """Returns the price of a machine that has this share of the greatest load."""
    return _LEAST_PRICE + (1 - _LEAST_PRICE) * share * share * share * share


def fill_flexibility(floor: Floor, machine: int, now: float, count: int, rows: Column, first: int, stride: int) -> None:
    """Writes a row of WIDTH values for each candidate. The rows begin at `first`, and are `stride` apart."""
    plan, unit, prices, queued = floor.plan, floor.typical[DURATION], floor.pull, floor.backlog
    first_mode, machine_of, durations, allotted = plan.first_mode, plan.machine, plan.duration, plan.allotted
    heaviest, longest, most_after, most_rigid, best_fit = _LEAST_WORK, 0.0, 0.0, 0.0, 0.0
    for other in range(len(prices)):
        prices[other] = max(floor.allotted_load[other], 0.0) + max(floor.free_at[other] - now, 0.0)
        heaviest, queued[other] = max(heaviest, prices[other]), 0.0
        for mode in members(floor.waiting[other]):
            queued[other] += allotted[mode]
    for other in range(len(prices)):
        prices[other] = price(prices[other] / heaviest)
    for slot in range(floor.counts[ACTIVE]):
        job = floor.holder[slot]
        longest = max(longest, plan.allotted_remaining[floor.position[job]] + max(floor.ready_at[job] - now, 0.0))
    for place in range(count):
        mode, at, delay = floor.modes[place], first + place * stride, floor.starts[place] - now
        operation, job, own, duration = plan.operation[mode], plan.owner[mode], machine_of[mode], durations[mode]
        ready, steps = max(floor.ready_at[job], now), plan.steps_remaining[operation]
        cost, finish = prices[own] * duration, now + delay + floor.setups[place] + duration
        fastest, cheapest, soonest, rival = duration, cost + _FAR * unit, finish + _FAR * unit, _FAR * unit
        for other in range(first_mode[operation], first_mode[operation + 1]):
            if other != mode:
                fastest = min(fastest, durations[other])
                cheapest = min(cheapest, prices[machine_of[other]] * durations[other])
                soonest = min(soonest, max(ready, floor.free_at[machine_of[other]]) + durations[other])
                others = queued[machine_of[other]] - (allotted[other] if floor.ready[job] else 0.0)
                rival = min(rival, max(floor.free_at[machine_of[other]] - ready, 0.0) + max(others, 0.0))
        feeding, discount, rigid, next_wait = 0.0, 1.0, 0.0, _FAR * unit if steps > 1 else 0.0
        for ahead in range(operation + 1, operation + min(steps, 1 + _SIGHT)):
            for other in range(first_mode[ahead], first_mode[ahead + 1]):
                later = machine_of[other]
                backlog = queued[later] + max(floor.free_at[later] - finish, 0.0)
                feeding += discount * allotted[other] * prices[later] * prices[later] / (unit + backlog)
                if ahead == operation + 1:
                    next_wait = min(next_wait, max(max(floor.free_at[later], now) + queued[later] - finish, 0.0))
            discount *= _FADING
        for ahead in range(operation + 1, operation + steps):
            rigid += 1.0 / (first_mode[ahead + 1] - first_mode[ahead])
        after = plan.allotted_remaining[operation + 1] if steps > 1 else 0.0
        load = floor.allotted_load[own] + max(floor.free_at[own] - now, delay) + duration - allotted[mode]
        rows[at + _SLOWNESS] = (duration - fastest) / unit
        rows[at + _PRICED_LOSS] = max(cost - cheapest, 0.0) / unit
        rows[at + _PRICED_LEAD] = max(cheapest - cost, 0.0) / unit
        rows[at + _FINISH_LOSS] = max(finish - soonest, 0.0) / unit
        rows[at + _FINISH_LEAD] = max(soonest - finish, 0.0) / unit
        rows[at + _MACHINE_PRICE], rows[at + _PRICED_DURATION] = prices[own], cost / unit
        rows[at + _OVERLOAD] = max(load - heaviest, 0.0) / unit
        rows[at + _DISPLACED] = max(queued[own] - (allotted[mode] if floor.ready[job] else 0.0), 0.0) / unit
        rows[at + _CRITICALITY] = (delay + duration + after) / max(heaviest, longest)
        rows[at + _FEEDING], rows[at + _RIVAL_WAIT], rows[at + _NEXT_WAIT] = feeding, rival / unit, next_wait / unit
        rows[at + _SHARE] = allotted[mode] / max(duration, _LEAST_WORK)
        rows[at + _ALLOTTED_LAG], rows[at + _RIGID_LAG] = after, rigid  # these become lags once the greatest is known
        most_after, most_rigid = max(most_after, after), max(most_rigid, rigid)
        if own == machine and floor.feasible[place]:
            best_fit = max(best_fit, 1.0 / (1.0 + rows[at + _PRICED_LOSS] / _HALF_FIT))
    for place in range(count):
        at = first + place * stride
        rows[at + _WASTED] = 0.0 if floor.feasible[place] else best_fit
        rows[at + _ALLOTTED_LAG] = (most_after - rows[at + _ALLOTTED_LAG]) / unit
        rows[at + _RIGID_LAG] = most_rigid - rows[at + _RIGID_LAG]
