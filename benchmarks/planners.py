"""Invented shops with mock planners whose habits are known, for benchmarks/habits.py and the tests."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from msgspec.structs import replace

import simsched
from simsched.core.decision import Answer, Decision
from simsched.core.schedule import Schedule, grouped
from simsched.domains.jobshop import Job, Operation, Shop

ROUTES = {
    "Frame": (("Laser",), ("Press1", "Press2"), ("Weld1", "Weld2"), ("Coat",)),
    "Panel": (("Laser",), ("Press1", "Press2"), ("Coat",)),
    "Door": (("Press1", "Press2"), ("Weld1", "Weld2"), ("Coat",)),
    "Rack": (("Laser",), ("Weld1", "Weld2")),
    "Tray": (("Press1", "Press2"), ("Weld1", "Weld2")),
}
COLUMNS = {
    "colour": ("white", "grey", "blue", "red"),
    "gauge": ("thin", "medium", "thick"),
    "region": ("north", "south", "east", "export"),
    "account": ("A", "B", "C", "D", "E", "F"),
}
MACHINES = ("Laser", "Press1", "Press2", "Weld1", "Weld2", "Coat")
PACE = {"Laser": 0.25, "Press1": 0.5, "Weld1": 0.5, "Coat": 0.4}  # hours per lot, so that every machine has a queue


def orders(seed: int, jobs: int = 50) -> Shop:
    """A week's orders, with times in hours."""
    rng = np.random.default_rng(seed)
    made = []
    for number in range(jobs):
        labels = {name: str(rng.choice(values)) for name, values in ({"product": tuple(ROUTES)} | COLUMNS).items()}
        hours = [rng.integers(2, 7) * PACE[machines[0]] for machines in ROUTES[labels["product"]]]
        operations = tuple(
            Operation(dict.fromkeys(machines, float(time)), attributes=dict(labels))
            for machines, time in zip(ROUTES[labels["product"]], hours)
        )
        release = float(rng.integers(0, 3) * 8)
        made.append(Job(f"W{seed}-{number}", operations, release, release + float(rng.integers(2, 6) * 8)))
    return Shop(name=f"week{seed}", machines=MACHINES, jobs=tuple(made), objective="total_tardiness")


@dataclass(frozen=True)
class Planner:
    """Takes the favoured jobs first, then the value that the machine last had, then the least of one feature."""

    placed_by: str = ""
    machines: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # the only ones for each value, if able
    favours: tuple[str, str] = ("", "")  # a column and its value
    batches: str = ""  # a column
    batches_on: tuple[str, ...] = MACHINES
    then_least: str = ""  # empty for a random choice
    slips: float = 0.0  # the share of choices of order that are made at random

    def usual(self, operation: Operation) -> list[str]:
        wanted = self.machines.get(str(operation.attributes.get(self.placed_by)), ())
        return [machine for machine in operation.machines if machine in wanted] or list(operation.machines)

    def policy(self, shop: Shop) -> Callable[[Decision], Answer]:
        last: dict[str, object] = {}

        def decide(decision: Decision) -> Answer:
            operations = {c: _operation(shop, c.action.task) for c in decision.feasible_candidates}
            able = [c for c, operation in operations.items() if c.action.agent in self.usual(operation)]
            if not able:
                return None
            machine = able[0].action.agent
            able, luck = [c for c in able if c.action.agent == machine], decision.rng.random
            keys = [
                (
                    operations[c].attributes.get(self.favours[0]) not in self.favoured,
                    machine in self.batches_on and operations[c].attributes.get(self.batches) != last.get(machine),
                    c[self.then_least] if self.then_least else luck(),
                )
                for c in able
            ]
            pick = able[int(luck() * len(able)) if luck() < self.slips else keys.index(min(keys))]
            last[machine] = operations[pick].attributes.get(self.batches)
            return pick

        return decide

    def plan(self, shop: Shop) -> Schedule:
        return simsched.run(shop, self.policy(shop)).schedule

    def planned(self, shop: Shop) -> Shop:
        """The shop with this planner's plan in it, as a past week's workbook would hold it."""
        return with_plan(shop, self.plan(shop))

    def measures(self, shop: Shop, schedule: Schedule) -> dict[str, float]:
        """Worked out from the plan alone, with none of the learner's code."""
        operations = {entry.task: _operation(shop, entry.task) for entry in schedule}
        placed = [e for e in schedule if len(self.usual(operations[e.task])) < len(operations[e.task].machines)]
        runs = [run for machine, run in grouped(schedule, "agent").items() if machine in self.batches_on]
        values = [[operations[entry.task].attributes.get(self.batches) for entry in run] for run in runs]
        ends = {job: max(entry.end for entry in entries) for job, entries in grouped(schedule, "job").items()}
        favoured = [job for job in shop.jobs if job.operations[0].attributes.get(self.favours[0]) in self.favoured]
        return {
            "tardiness": sum(max(0.0, ends[job.name] - job.due) for job in shop.jobs if job.due is not None),
            "usual machines": float(np.mean([e.agent in self.usual(operations[e.task]) for e in placed])),
            "changes": sum(before != after for run in values for before, after in pairwise(run)),
            "favoured flow time": float(np.mean([ends[job.name] - job.release for job in favoured])),
        }

    @property
    def favoured(self) -> list[str]:
        return self.favours[1].split("|")


def _operation(shop: Shop, task: str) -> Operation:
    job, step = shop.tasks[task]
    return job.operations[step]


def with_plan(shop: Shop, schedule: Schedule) -> Shop:
    entries = {entry.task: entry for entry in schedule}

    def planned(job: Job, step: int) -> Operation:
        entry = entries[f"{job.name}-{step}"]
        return replace(job.operations[step], start=entry.start, machine=entry.agent)

    jobs = (replace(job, operations=tuple(planned(job, n) for n in range(len(job.operations)))) for job in shop.jobs)
    return replace(shop, jobs=tuple(jobs))


PLANNERS = {
    # Thick sheet on the heavy press, exports first, colours together in the coating booth, else the shortest.
    "by gauge": Planner(
        "gauge", {"thick": ("Press2",), "thin": ("Press1",)}, ("region", "export"), "colour", ("Coat",), "duration"
    ),
    # Each welder has their own products, one account goes first, gauges stay together, and one choice in ten slips.
    "by product": Planner(
        "product",
        {"Frame": ("Weld1",), "Rack": ("Weld1",), "Door": ("Weld2",), "Tray": ("Weld2",)},
        ("account", "C"),
        "gauge",
        then_least="deadline",
        slips=0.1,
    ),
}
AT_RANDOM = Planner()
