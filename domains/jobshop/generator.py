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


def generate(settings: Settings, rng: np.random.Generator, position: int) -> Shop:
    if settings.shortest > settings.longest:
        raise SimschedError(f"shortest ({settings.shortest}) is above longest ({settings.longest}). Change one.")
    steps = settings.steps or settings.machines
    require_count(settings.jobs * steps, "operations", MAX_OPERATIONS)
    families = [f"F{n}" for n in range(min(settings.families, settings.jobs))] if settings.setup else [""]
    jobs, release = [], 0.0
    for job in range(settings.jobs):
        route = np.concatenate([rng.permutation(settings.machines) for _ in range(0, steps, settings.machines)])
        family = families[job % len(families)]
        operations = tuple(Operation(_machines(settings, rng, machine), family) for machine in route[:steps].tolist())
        work = sum(min(operation.machines.values()) for operation in operations)
        due = float(round(release + settings.due_factor * work)) if settings.due_factor else None
        jobs.append(Job(str(job), operations, release, due))
        if settings.release_gap:
            release += round(rng.exponential(settings.release_gap))
    setups = tuple(
        Setup(before, after, float(rng.integers(1, settings.setup + 1)))
        for before in families
        for after in families
        if before != after
    )
    shared = {name: getattr(settings, name) for name in FileSettings.__struct_fields__}
    return Shop(machines=tuple(map(str, range(settings.machines))), jobs=tuple(jobs), setups=setups, **shared)


def _machines(settings: Settings, rng: np.random.Generator, first: int) -> dict[str, float]:
    machines = [first]
    if settings.flexibility > 1:
        extra = rng.integers(min(settings.flexibility, settings.machines))
        machines += [other for other in rng.permutation(settings.machines).tolist() if other != first][:extra]
    return {str(m): float(rng.integers(settings.shortest, settings.longest + 1)) for m in sorted(machines)}
