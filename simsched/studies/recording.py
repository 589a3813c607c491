"""Demonstrations from a policy."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from simsched.core import registry
from simsched.core.errors import located
from simsched.core.loop import play
from simsched.data.demonstrations import TEXT, Demonstrations, Recorder
from simsched.data.writing import PathLike

from .cases import Case, Cases
from .checkpoint import fingerprint, resumable
from .codecs import DEMONSTRATIONS
from .contenders import Contender
from .parallel import Jobs


def record(
    cases: Cases,
    who: Contender,
    noise: float,
    tick: float | None,
    demonstrator: str,
    jobs: Jobs,
    checkpoint: PathLike | None = None,
) -> Iterator[Demonstrations]:
    work, study = (
        partial(_record_one, who, noise, tick, demonstrator),
        fingerprint(who.identity(), noise, tick, demonstrator),
    )
    return named_apart(resumable(work, cases, jobs, checkpoint, partial(fingerprint, study), DEMONSTRATIONS))


def _record_one(who: Contender, noise: float, tick: float | None, demonstrator: str, case: Case) -> Demonstrations:
    domain = registry.domain_of(case.problem)
    policy = who.policy_on(case.problem, case.seed)
    if noise:
        policy = registry.wrapper("noisy")(policy, noise)
    recorder = Recorder(case.problem.name, demonstrator)
    with located(f"{who.label} on {case.problem.name}"):
        play(domain, case.problem, policy, case.seed, tick, recorder)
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
