"""Demonstrations from a policy."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from simsched.core.errors import listing, warn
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
    """Yields the demonstrations of each episode as it ends. With a `checkpoint`, finished ones are not run again."""
    require_samples(samples)
    how = noise, tick, demonstrator, samples
    work, key = partial(_record_one, who, *how), recording_key(who, *how)
    episodes = resumable(work, cases, jobs, checkpoint, key, DEMONSTRATIONS)
    return named_apart(episodes if checkpoint is None else _like_the_stored(episodes))


def _like_the_stored(episodes: Iterator[Demonstrations]) -> Iterator[Demonstrations]:
    """Drops the features that a checkpoint's episodes lack, because an older release recorded those."""
    stored: list[str] = []
    for episode in episodes:
        stored = stored or list(episode.features)
        if set(stored) < set(episode.features):
            later = listing([name for name in episode.features if name not in stored], 3)
            warn(f"the first episodes lack the features {later}, so all do. To have them, remove the checkpoint.")
            episode = replace(episode, features={name: episode.features[name] for name in stored})
        yield episode


def _record_one(
    who: NamedPolicy, noise: float, tick: float | None, demonstrator: str, samples: int, case: Case
) -> Demonstrations:
    recorder = Recorder(case.source.episode_name(case.seed), demonstrator)
    run(case.source, who, case.seed, tick, samples, noise=noise, observe=recorder)
    return recorder.result()


def named_apart(episodes: Iterator[Demonstrations]) -> Iterator[Demonstrations]:
    """Gives each episode a name of its own: a second episode of the problem ta01 becomes ta01#2."""
    seen: Counter[str] = Counter()
    for episode in episodes:
        name = episode.episodes[0] if len(episode) else ""
        seen[name] += 1
        yield (
            replace(episode, episodes=np.full(len(episode), f"{name}#{seen[name]}", TEXT))
            if seen[name] > 1
            else episode
        )
