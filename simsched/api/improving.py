"""Searching for a better policy."""

import math
import time
from collections.abc import Callable, Sequence
from numbers import Real

from simsched.core.errors import SimschedError, quoted
from simsched.core.randomness import checked_seed
from simsched.running.cases import Settings, Sources
from simsched.running.own_models import with_warm_up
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
    warm_up: float | None = None,
    jobs: Jobs = 1,
    checkpoint: PathLike | None = None,
    progress: Callable[[str], None] = lambda text: None,
) -> Improvement:
    """Searches by simulation for a better policy, and judges it on episodes that the search never saw.

    Ctrl-C ends the search early, and keeps the best model so far unless that is worse than the start.

    Args:
        problems: Problems, files, an event log, a domain's name, or your own model.
        policy: The policy to start from.
        time_limit: The seconds for everything, the judging included.
        out: A file to write the resulting model to.
        objective: A metric, or a weighted sum such as "2*weighted_tardiness+setup_time", to improve.
        maximize: Whether the objective of your own model is better higher.
        settings: Settings of the domain, or keywords of your own model.
        seed: Seeds the search and its episodes.
        episodes: The number of unseen episodes to judge on. By default as many as time allows, up to 300.
        generations: End the search after so many. With `episodes` too, the result depends on the seed alone.
        features: The names of the features that the search may use. Fewer are learned sooner.
        warm_up: For a model of your own, the time from which its queues are measured.
        jobs: The number of processes, 0 for one on each core, or the address of a Dask scheduler.
        checkpoint: A file that keeps each generation, so that the same call goes on from there.
        progress: A function that is given a line of text at each step.

    Returns:
        The model, with its gain and the verdict on that.

    Example:
        better = simsched.improve(clinic, "fifo", time_limit=30, out="better.json")
    """
    began = time.time()
    if not isinstance(time_limit, Real) or not 0 < time_limit < math.inf:
        raise SimschedError(f"the time limit is {quoted(time_limit)}. Give a number of seconds above 0.")
    for name, count, least in (("episodes", episodes, 2), ("generations", generations, 1)):
        if count is not None and (not isinstance(count, int) or count < least):
            raise SimschedError(f"{quoted(count)} {name} were asked for. Give a whole number, {least} or more.")
    start, budget = named_policy(policy), study.Budget(began, float(time_limit), generations, episodes)
    parts = split(with_warm_up(problems, warm_up), checked_seed(seed), settings, maximize, objective)
    names = [features] if isinstance(features, str) else list(features)
    result = study.improve(parts, start, budget, names, jobs, checkpoint, progress)
    if out is not None:
        result.model.save(out)
    return result
