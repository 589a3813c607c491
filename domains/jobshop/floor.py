"""What a dispatcher knows of the shop floor. Features read this alone, so they cannot see the world's draws."""

import bisect
from itertools import accumulate
from typing import NamedTuple

from .problem import Shop, family_of, task_name


class Step(NamedTuple):
    """An operation, with machines by position and the sums that features need."""

    task: str
    family: str
    durations: dict[int, float]
    mean_duration: float
    work_remaining: float  # this step's included
    steps_remaining: int


class Floor:
    def __init__(self, shop: Shop) -> None:
        self.shop = shop
        position = {name: machine for machine, name in enumerate(shop.machines)}
        self.routes = [_route(shop, job, position) for job in range(len(shop.jobs))]
        total_work = sum(route[0].work_remaining for route in self.routes)
        self.operations = shop.operation_count
        self.typical_duration = total_work / self.operations or 1.0
        self.horizon = total_work + max(max(job.release, job.due or 0) for job in shop.jobs)
        self.started = 0
        # Per job: its first step not yet started, whether that step is ready, and since when (or when it is expected).
        self.position = [0] * len(shop.jobs)
        self.ready = [False] * len(shop.jobs)
        self.ready_at = [job.release for job in shop.jobs]
        self.known = [False] * len(shop.jobs)
        # Per machine: the jobs whose next step it can do, ready or not, and the work that it has yet to start.
        self.queues: list[list[int]] = [[] for _ in shop.machines]
        self.ready_count = [0] * len(shop.machines)
        self.load = [0.0] * len(shop.machines)
        self.busy = [False] * len(shop.machines)
        self.free_at = [0.0] * len(shop.machines)
        self.family = [""] * len(shop.machines)

    def step(self, job: int) -> Step:
        return self.routes[job][self.position[job]]

    def setup(self, job: int, machine: int) -> float:
        if not self.shop.setups:
            return 0.0
        return self.shop.setup_time(self.shop.machines[machine], self.family[machine], self.step(job).family)

    def announce(self, job: int) -> None:
        self.known[job] = True
        for step in self.routes[job]:
            self._change_load(step, +1)
        self._join_queues(job)

    def make_ready(self, job: int, now: float) -> None:
        self.ready_at[job] = now
        if self.position[job] < len(self.routes[job]):
            self.ready[job] = True
            for machine in self.step(job).durations:
                self.ready_count[machine] += 1

    def start(self, job: int, machine: int, planned_end: float) -> None:
        step = self.step(job)
        for able in step.durations:
            self.queues[able].remove(job)
            self.ready_count[able] -= 1
        self._change_load(step, -1)
        self.busy[machine] = True
        self.family[machine] = step.family
        self.free_at[machine] = self.ready_at[job] = planned_end
        self.ready[job] = False
        self.position[job] += 1
        self.started += 1
        if self.position[job] < len(self.routes[job]):
            self._join_queues(job)

    def _join_queues(self, job: int) -> None:
        for machine in self.step(job).durations:
            bisect.insort(self.queues[machine], job)

    def _change_load(self, step: Step, sign: int) -> None:
        for machine, duration in step.durations.items():
            self.load[machine] += sign * duration / len(step.durations)


class Option(NamedTuple):
    """A candidate: a job's next step on a machine."""

    job: int
    machine: int
    step: Step
    start: float  # as far as can be told now
    feasible: bool


class View(NamedTuple):
    floor: Floor
    now: float
    machine: int
    options: list[Option]


def _route(shop: Shop, job_position: int, machines: dict[str, int]) -> list[Step]:
    job = shop.jobs[job_position]
    means = [sum(operation.machines.values()) / len(operation.machines) for operation in job.operations]
    remaining = list(accumulate(reversed(means)))[::-1]
    return [
        Step(
            task_name(job, step),
            family_of(job, step),
            {machines[name]: duration for name, duration in operation.machines.items()},
            means[step],
            remaining[step],
            len(means) - step,
        )
        for step, operation in enumerate(job.operations)
    ]
