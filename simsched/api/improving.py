"""Searching for a better policy."""

import math
import time
from collections.abc import Callable, Sequence
from numbers import Real

from simsched.core.errors import SimschedError, quoted
from simsched.core.randomness import checked_seed
from simsched.running.cases import Settings, Sources
from simsched.running.parallel import Jobs
from simsched.running.policies import PolicyLike, named_policy
from simsched.studies.improving import study
from simsched.studies.improving.result import Improvement
from simsched.studies.improving.split import split
from simsched.tables.writing import PathLike


def improve(
    problems: Sources,
    policy: PolicyLike,
    time_limit: float = 60.0,
    *,
    out: PathLike | None = None,
    objective: str | None = None,
    maximize: bool = False,
    settings: Settings = None,
    seed: int = 0,
    episodes: int | None = None,
    generations: int | None = None,
    features: Sequence[str] = (),
    jobs: Jobs = 1,
    checkpoint: PathLike | None = None,
    progress: Callable[[str], None] = lambda text: None,
) -> Improvement:
    """Search by simulation for a better policy than `policy`, and judge it on episodes that the search never saw.

    `episodes` fixes how many those are, and `generations` ends the search before its time. With both, the result
    depends on the seed alone. `features` names those that the search may use.
    """
    began = time.time()
    if not isinstance(time_limit, Real) or not 0 < time_limit < math.inf:
        raise SimschedError(f"the time limit is {quoted(time_limit)}. Give a number of seconds above 0.")
    for name, count, least in (("episodes", episodes, 2), ("generations", generations, 1)):
        if count is not None and (not isinstance(count, int) or count < least):
            raise SimschedError(f"{quoted(count)} {name} were asked for. Give a whole number, {least} or more.")
    start, budget = named_policy(policy), study.Budget(began, float(time_limit), generations, episodes)
    parts = split(problems, checked_seed(seed), settings, maximize, objective)
    names = [features] if isinstance(features, str) else list(features)
    result = study.improve(parts, start, budget, names, jobs, checkpoint, progress)
    if out is not None:
        result.model.save(out)
    return result
