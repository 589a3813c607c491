"""Random shops, by default in the manner of Taillard's."""

from typing import Annotated

import msgspec
import numpy as np
from msgspec import Meta

from simsched.core.errors import SimschedError
from simsched.core.validation import require_count

from .problem import MAX_MACHINES, MAX_OPERATIONS, Job, Operation, Setup, Shop


class FileSettings(msgspec.Struct, frozen=True):
    """These also apply to a shop read from a file."""

    hard_due_dates: Annotated[bool, Meta(description="whether a late job breaks a constraint")] = False
    duration_spread: Annotated[float, Meta(ge=0, description="the coefficient of variation of actual durations")] = 0
    arrival_delay: Annotated[float, Meta(ge=0, description="the mean random time from release to arrival")] = 0
    uptime: Annotated[float, Meta(ge=0, description="a machine's mean time to failure; 0 for no breakdowns")] = 0
    repair: Annotated[float, Meta(ge=0, description="the mean time to repair")] = 0
    online: Annotated[bool, Meta(description="whether a job is hidden from policies until its release")] = False
    warm_up: Annotated[int, Meta(ge=0, description="how many of the first jobs the metrics leave out")] = 0
    cool_down: Annotated[int, Meta(ge=0, description="how many of the last jobs the metrics leave out")] = 0


class Settings(FileSettings, frozen=True):
    jobs: Annotated[int, Meta(ge=1, description="the number of jobs")] = 10
    machines: Annotated[int, Meta(ge=1, le=MAX_MACHINES, description="the number of machines")] = 10
    steps: Annotated[int, Meta(ge=0, description="operations a job; 0 for one on each machine")] = 0
    flexibility: Annotated[int, Meta(ge=1, description="the most machines that can do one operation")] = 1
    shortest: Annotated[int, Meta(ge=0, le=10**6, description="the shortest duration")] = 1
    longest: Annotated[int, Meta(ge=0, le=10**6, description="the longest duration")] = 99
    release_gap: Annotated[float, Meta(ge=0, le=1e6, description="the mean time between releases")] = 0
    due_factor: Annotated[float, Meta(ge=0, le=1e3, description="time allowed a job over its work; 0 for none")] = 0
    setup: Annotated[int, Meta(ge=0, le=10**6, description="the longest setup between two families")] = 0
    families: Annotated[int, Meta(ge=1, le=500, description="the number of job families, if there are setups")] = 4
    utilisation: Annotated[float, Meta(ge=0, description="the load that Poisson arrivals bring; 0 for none")] = 0
    like_times: Annotated[bool, Meta(description="whether an operation takes as long on each of its machines")] = False
    unevenness: Annotated[float, Meta(ge=0, le=3, description="how much more some machines are wanted than others")] = 0


def generate(settings: Settings, rng: np.random.Generator, position: int) -> Shop:
    if settings.shortest > settings.longest:
        raise SimschedError(f"shortest ({settings.shortest}) is above longest ({settings.longest}). Change one.")
    steps = settings.steps or settings.machines
    require_count(settings.jobs * steps, "operations", MAX_OPERATIONS)
    families = [f"F{n}" for n in range(min(settings.families, settings.jobs))] if settings.setup else [""]
    gap = _poisson_gap(settings, steps)
    demand = rng.lognormal(0, settings.unevenness, settings.machines) if settings.unevenness else None
    jobs, release = [], 0.0
    for job in range(settings.jobs):
        operations = _operations(settings, rng, steps, families[job % len(families)], demand)
        due = None
        if settings.due_factor:
            due = release + settings.due_factor * sum(min(operation.machines.values()) for operation in operations)
        jobs.append(Job(str(job), operations, release, due if gap or due is None else float(round(due))))
        if gap:
            release += rng.exponential(gap)
        elif settings.release_gap:
            release += round(rng.exponential(settings.release_gap))
    setups = tuple(
        Setup(before, after, float(rng.integers(1, settings.setup + 1)))
        for before in families
        for after in families
        if before != after
    )
    shared = {name: getattr(settings, name) for name in FileSettings.__struct_fields__}
    return Shop(machines=tuple(map(str, range(settings.machines))), jobs=tuple(jobs), setups=setups, **shared)


def _poisson_gap(settings: Settings, steps: int) -> float:
    """The mean time between arrivals that keeps the machines busy for that share of their time, setups aside."""
    if not settings.utilisation:
        return 0.0
    if settings.release_gap:
        raise SimschedError("utilisation and release_gap both set the time between releases. Give one.")
    if not 0.001 <= settings.utilisation <= 2:
        raise SimschedError(f"utilisation is {settings.utilisation:g}. Give a share from 0.001 to 2, such as 0.95.")
    return steps * (settings.shortest + settings.longest) / 2 / (settings.machines * settings.utilisation)


def _operations(
    settings: Settings, rng: np.random.Generator, steps: int, family: str, demand: np.ndarray | None
) -> tuple[Operation, ...]:
    rounds = range(0, steps, settings.machines)
    route = [machine for _ in rounds for machine in rng.permutation(settings.machines).tolist()][:steps]
    if demand is not None:
        route = rng.choice(settings.machines, steps, p=demand / demand.sum()).tolist()
    if settings.flexibility > 1:
        return tuple(Operation(_machines(settings, rng, machine, demand), family) for machine in route)
    durations = rng.integers(settings.shortest, settings.longest + 1, steps).tolist()
    return tuple(Operation({str(machine): float(time)}, family) for machine, time in zip(route, durations))


def _machines(settings: Settings, rng: np.random.Generator, first: int, demand: np.ndarray | None) -> dict[str, float]:
    extra = rng.integers(min(settings.flexibility, settings.machines))
    order = rng.permutation(settings.machines) if demand is None else np.argsort(rng.exponential(1 / demand))
    machines = sorted([first, *[other for other in order.tolist() if other != first][:extra]])
    times = [float(rng.integers(settings.shortest, settings.longest + 1)) for _ in machines]
    return {str(machine): times[0] if settings.like_times else time for machine, time in zip(machines, times)}
