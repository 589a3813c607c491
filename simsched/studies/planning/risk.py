"""How likely each job is to be late under a plan, when durations, arrivals or breakdowns are left to chance."""

import math
import time
from typing import NamedTuple

import numpy as np

from simsched.core import registry
from simsched.core.domain import Problem
from simsched.core.loop import play
from simsched.core.schedule import Schedule, grouped
from simsched.running.sources import following

# With 400 runs a chance is known to within 5 points, 19 times in 20. A large shop gets fewer, if time is short.
MOST_RUNS, _FEWEST_RUNS = 400, 30


class Risk(NamedTuple):
    chance_late: float
    p90_end: float | None  # None if the job is left unfinished in more than one run in ten


def risks_of(problem: Problem, plan: Schedule, seed: int, seconds: float) -> tuple[dict[str, Risk], int]:
    """Follows the plan under many seeds. Returns each job's risk, and the number of runs that it rests on."""
    domain, until = registry.domain_of(problem), time.monotonic() + seconds
    planned = grouped(plan, "job")
    ends: dict[str, list[float]] = {job: [] for job in planned}
    late = dict.fromkeys(planned, 0)
    runs = 0
    while runs < _FEWEST_RUNS or (runs < MOST_RUNS and time.monotonic() < until):
        done = grouped(play(domain, problem, following(problem, plan), seed + runs), "job")
        for job, entries in planned.items():
            finished = {entry.task for entry in done.get(job, ())} >= {entry.task for entry in entries}
            ends[job].append(max(entry.end for entry in done[job]) if finished else math.inf)
            late[job] += not finished or any(entry.late for entry in done[job])
        runs += 1
    p90 = {job: float(np.quantile(times, 0.9, method="inverted_cdf")) for job, times in ends.items()}
    return {job: Risk(late[job] / runs, p90[job] if math.isfinite(p90[job]) else None) for job in planned}, runs
