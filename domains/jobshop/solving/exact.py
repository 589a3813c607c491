"""The shop as a CP-SAT model."""

import math
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import Any

from simsched.core.exact import Ending, Listener, Request
from simsched.core.schedule import Schedule
from simsched.solving.cpsat import CpFormulation, HintedModel, bound_with_penalties, solve_cp
from simsched.solving.integers import scale_for

from ..problem import Shop
from .sequences import Sequencing, earliest_starts, flattened, schedule_of, sequencing_of, setup_between

# Beyond this many possible changeovers the model leaves setups out. Its bound stays true, and schedules get them back.
MAX_CHANGEOVERS = 300_000
# A flag for the order of each pair on a machine shortens proofs several times over, up to about 20 jobs on 15 machines.
# Beyond that, and where there is a choice of machines, the flags cost more than they save.
_MOST_ORDERED_PAIRS = 3_000


def solve(request: Request, listener: Listener) -> Ending:
    return solve_cp(formulate, request, listener)


def unsolvable(shop: Shop) -> str:
    if shop.constraints or shop.objective != "makespan" or shop.warm_up or shop.cool_down:
        return "the solvers know only the makespan of a shop with routes, releases and changeovers."
    if not shop.is_random:
        return ""
    return (
        "its durations, arrivals or breakdowns are random, and an exact solver needs them known. "
        "Set duration_spread, arrival_delay, uptime and repair to 0 to optimise the plan."
    )


def formulate(request: Request) -> CpFormulation:
    return _ShopModel(request.problem, request.start).formulation()


class _ShopModel:
    def __init__(self, shop: Shop, start: Schedule | None) -> None:
        self.shop, self.operations, self.cp = shop, flattened(shop), HintedModel(seeded=start is not None)
        durations = [duration for operation in self.operations for duration in operation.durations.values()]
        setups, releases = [setup.time for setup in shop.setups], [job.release for job in shop.jobs]
        serial = sum(max(operation.durations.values()) for operation in self.operations)
        serial += max(releases) + len(self.operations) * max(setups, default=0)
        self.scale = scale_for([*durations, *setups, *releases], serial)
        self.down = cache(self.scale.down)
        self.seed = sequencing_of(shop, self.operations, start or ())
        self.seed_starts = list(map(int, earliest_starts(shop, self.operations, self.seed, self.down)))
        self.seed_ends = [s + self.duration(n, self.seed.machines[n]) for n, s in enumerate(self.seed_starts)]
        self.dues = {
            n: self.down(due)
            for n, operation in enumerate(self.operations)
            if shop.hard_due_dates and operation.last and (due := shop.jobs[operation.job].due) is not None
        }
        self.seed_late = {n for n, due in self.dues.items() if start is not None and self.seed_ends[n] > due}
        self.horizon = self.scale.up(serial) if start is None or self.seed_late else max(self.seed_ends)
        self.starts = [self.cp.integer(0, self.horizon, hint) for hint in self.seed_starts]
        self.ends: list[Any] = []
        self.choices: list[dict[int, Any]] = []  # per operation and machine, a flag or True
        self.intervals: dict[int, dict[int, Any]] = {}  # per machine and operation

    def duration(self, n: int, machine: int) -> int:
        return self.down(self.operations[n].durations[machine])

    def formulation(self) -> CpFormulation:
        model = self.cp.model
        makespan = self.cp.integer(0, self.horizon, max(self.seed_ends))
        for n, operation in enumerate(self.operations):
            self.add_operation(n)
            ready = self.ends[n - 1] if operation.step else self.down(self.shop.jobs[operation.job].release)
            model.add(self.starts[n] >= ready)
            if operation.last:
                model.add(makespan >= self.ends[n])
        changeovers = sum(len(intervals) ** 2 for intervals in self.intervals.values())
        for machine, intervals in self.intervals.items():
            model.add_no_overlap(intervals.values())
            if any(self.choices[n][machine] is not True for n in intervals):
                model.add(sum(self.duration(n, machine) * self.choices[n][machine] for n in intervals) <= makespan)
            if self.shop.setups and changeovers <= MAX_CHANGEOVERS:
                self.add_setups(machine, list(intervals))
        # A due date that the seed misses may stay missed, at a price above any makespan.
        excused = {n: self.cp.flag(True) for n in self.seed_late}
        for n, due in self.dues.items():
            model.add(self.ends[n] <= due).only_enforce_if([~excused[n]] if n in excused else [])
        model.minimize(makespan + (self.horizon + 1) * sum(excused.values()))
        true_bound = bound_with_penalties(self.scale.factor, self.horizon)
        return CpFormulation(self.cp.finished(), self.schedule, true_bound, self.tune)

    def tune(self, parameters: Any) -> None:
        pairs = sum(math.comb(len(intervals), 2) for intervals in self.intervals.values())
        flexible = any(len(flags) > 1 for flags in self.choices)
        parameters.use_strong_propagation_in_disjunctive = pairs <= _MOST_ORDERED_PAIRS and not flexible

    def add_operation(self, n: int) -> None:
        model, start = self.cp.model, self.starts[n]
        durations = {machine: self.duration(n, machine) for machine in self.operations[n].durations}
        if len(durations) == 1:
            ((machine, duration),) = durations.items()
            self.ends.append(start + duration)
            self.choices.append({machine: True})
            self.intervals.setdefault(machine, {})[n] = model.new_fixed_size_interval_var(start, duration, "")
            return
        flags = {machine: self.cp.flag(machine == self.seed.machines[n]) for machine in durations}
        end = self.cp.integer(0, self.horizon, self.seed_ends[n])
        length = self.cp.integer(min(durations.values()), max(durations.values()), durations[self.seed.machines[n]])
        model.add_exactly_one(flags.values())
        model.add(length == self.cp.total(list(flags.values()), list(durations.values())))
        model.add(end == start + length)
        self.ends.append(end)
        self.choices.append(flags)
        for machine, flag in flags.items():
            interval = model.new_optional_fixed_size_interval_var(start, durations[machine], flag, "")
            self.intervals.setdefault(machine, {})[n] = interval

    def add_setups(self, machine: int, able: list[int]) -> None:
        """A circuit through the machine's operations says which follows which. Node 0 is its start and end."""
        queue = [n for n in self.seed.order if self.seed.machines[n] == machine]
        seeded = set(pairwise([-1, *queue, -1]))
        node = {-1: 0} | {n: place for place, n in enumerate(able, 1)}
        arcs = [(node[n], node[n], ~flag) for n in able if (flag := self.choices[n][machine]) is not True]
        for before in node:
            for after in node:
                if before == after != -1:
                    continue
                arcs.append((node[before], node[after], follows := self.cp.flag((before, after) in seeded)))
                if -1 not in (before, after):
                    setup = setup_between(self.shop, machine, self.operations[before], self.operations[after])
                    gap = self.duration(before, machine) + self.down(setup)
                    self.cp.model.add(self.starts[after] >= self.starts[before] + gap).only_enforce_if(follows)
                elif before == after:  # the machine stays unused
                    for n in able:
                        self.cp.model.add(follows + self.choices[n][machine] <= 1)
        self.cp.model.add_circuit(arcs)

    def schedule(self, values: Sequence[int]) -> Schedule:
        machines = [next(m for m, f in flags.items() if f is True or values[f.index]) for flags in self.choices]
        spans = [(values[s.index], self.duration(n, machines[n])) for n, s in enumerate(self.starts)]
        order = sorted(range(len(spans)), key=spans.__getitem__)
        return schedule_of(self.shop, self.operations, Sequencing(order, machines))
