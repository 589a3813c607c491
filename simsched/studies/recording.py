"""Demonstrations from a policy."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from simsched.core import registry
from simsched.core.errors import located
from simsched.core.loop import play
from simsched.core.schedule import Schedule
from simsched.data.demonstrations import TEXT, Demonstrations, Recorder
from simsched.data.writing import PathLike

from .cases import Case, Cases
from .checkpoint import fingerprint, resumable
from .codecs import DEMONSTRATIONS
from .contenders import Contender
from .episodes import judged, require_samples, shortlist, variations_of
from .parallel import Jobs


def record(
    cases: Cases,
    who: Contender,
    noise: float,
    tick: float | None,
    demonstrator: str,
    jobs: Jobs,
    checkpoint: PathLike | None = None,
    samples: int = 1,
) -> Iterator[Demonstrations]:
    require_samples(samples)
    how = noise, tick, demonstrator, samples
    work, study = partial(_record_one, who, *how), fingerprint(who.identity(), *how)
    return named_apart(resumable(work, cases, jobs, checkpoint, partial(fingerprint, study), DEMONSTRATIONS))


def _record_one(
    who: Contender, noise: float, tick: float | None, demonstrator: str, samples: int, case: Case
) -> Demonstrations:
    """Samples are judged unrecorded, which computes fewer features, and the best is played again."""
    problem, seed = case.problem, case.seed

    def played(variation: int, recorder: Recorder | None = None) -> Schedule:
        policy = who.policy_on(problem, seed, variation)
        if noise:
            policy = registry.wrapper("noisy")(policy, noise)
        with located(f"{who.label} on {problem.name}"):
            return play(registry.domain_of(problem), problem, policy, seed, tick, recorder)

    def standing(variation: int) -> tuple[int, int, float]:
        return judged(problem, played(variation), who.label, seed).standing

    variations = variations_of(problem, who, samples)
    if tick is None and not noise:  # the estimates know of neither
        variations = shortlist(problem, who, seed, variations) or variations
    recorder = Recorder(problem.name, demonstrator)
    played(min(variations, key=standing) if len(variations) > 1 else variations[0], recorder)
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
