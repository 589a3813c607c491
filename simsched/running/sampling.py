"""Running a policy once, or a model several times to keep the best."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from simsched.core import registry
from simsched.core.errors import SimschedError
from simsched.core.loop import Observer

from .episodes import Episode
from .parallel import Jobs, in_order
from .policies import NamedPolicy
from .sources import Source

MAX_SAMPLES = 100_000
_SAMPLES_AT_ONCE = 128  # in one call of a compiled episode, which is enough to pay for preparing it


def require_samples(samples: int) -> None:
    """Refuses a number of samples that is not a whole number within the limit."""
    if not isinstance(samples, int) or not 1 <= samples <= MAX_SAMPLES:
        raise SimschedError(f"{samples} samples were asked for. Give a whole number from 1 to {MAX_SAMPLES:,}.")


def run(
    source: Source,
    who: NamedPolicy,
    seed: int,
    tick: float | None = None,
    samples: int = 1,
    jobs: Jobs = 1,
    noise: float = 0.0,
    observe: Observer | None = None,
) -> Episode:
    """Runs one episode. For a model it is the best of `samples`: the greedy run, and others that draw their picks."""
    require_samples(samples)
    variations: Sequence[int] = range(samples if who.is_model(source.domain) else 1)
    # A source's quick estimates take no account of ticks or noise.
    if tick is None and not noise and (few := _shortlist(source, who, seed, variations, jobs)):
        variations, jobs = few, 1
    play = partial(_variation, source, who, seed, tick, noise)
    if observe is not None and len(variations) == 1:
        return play(variations[0], observe)
    best, episode = min(zip(variations, in_order(play, variations, jobs), strict=True), key=lambda r: r[1].standing)
    # Samples are judged unobserved, which computes fewer features, and the best is played again.
    return episode if observe is None else play(best, observe)


def _shortlist(source: Source, who: NamedPolicy, seed: int, variations: Sequence[int], jobs: Jobs) -> list[int]:
    """Returns the greedy variation and the most promising one, or nothing if the source cannot estimate them."""
    if len(variations) == 1:
        return []
    parts = [part.tolist() for part in np.array_split(variations, -(-len(variations) // _SAMPLES_AT_ONCE))]
    found = list(in_order(partial(source.estimates, who, seed), parts, jobs))
    if not all(found):
        return []
    estimates = [estimate for part in found for estimate in part]
    return sorted({0, min(variations, key=estimates.__getitem__)})


def _variation(
    source: Source,
    who: NamedPolicy,
    seed: int,
    tick: float | None,
    noise: float,
    variation: int,
    observe: Observer | None = None,
) -> Episode:
    policy = source.policy(who, seed, variation)
    return source.play(registry.wrapper("noisy")(policy, noise) if noise else policy, who.label, seed, tick, observe)
