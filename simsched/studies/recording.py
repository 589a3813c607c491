"""Demonstrations from a policy."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from simsched.data.demonstrations.dataset import TEXT, Demonstrations, Recorder
from simsched.running.cases import Case, Cases
from simsched.running.checkpoint import resumable
from simsched.running.codecs import DEMONSTRATIONS, recording_key
from simsched.running.parallel import Jobs
from simsched.running.policies import NamedPolicy
from simsched.running.sampling import require_samples, run
from simsched.tables.writing import PathLike


def record(
    cases: Cases,
    who: NamedPolicy,
    noise: float,
    tick: float | None,
    demonstrator: str,
    jobs: Jobs,
    checkpoint: PathLike | None = None,
    samples: int = 1,
) -> Iterator[Demonstrations]:
    require_samples(samples)
    how = noise, tick, demonstrator, samples
    work, key = partial(_record_one, who, *how), recording_key(who, *how)
    return named_apart(resumable(work, cases, jobs, checkpoint, key, DEMONSTRATIONS))


def _record_one(
    who: NamedPolicy, noise: float, tick: float | None, demonstrator: str, samples: int, case: Case
) -> Demonstrations:
    recorder = Recorder(case.source.episode_name(case.seed), demonstrator)
    run(case.source, who, case.seed, tick, samples, noise=noise, observe=recorder)
    return recorder.result()


def named_apart(episodes: Iterator[Demonstrations]) -> Iterator[Demonstrations]:
    """A second episode of the problem ta01 becomes ta01#2."""
    seen: Counter[str] = Counter()
    for episode in episodes:
        name = episode.episodes[0] if len(episode) else ""
        seen[name] += 1
        yield (
            replace(episode, episodes=np.full(len(episode), f"{name}#{seen[name]}", TEXT))
            if seen[name] > 1
            else episode
        )
