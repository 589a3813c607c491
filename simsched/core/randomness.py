"""Separate random streams, so that no policy can change what the world draws."""

import numpy as np

from simsched.core.errors import SimschedError, quoted

_GENERATOR, _WORLD, _POLICY = range(3)


def checked_seed(seed: int) -> int:
    """Returns a seed as a plain integer, or refuses it."""
    if not isinstance(seed, int | np.integer) or not 0 <= seed < 2**62:
        raise SimschedError(f"the seed is {quoted(seed)}. Give a whole number from 0 to 2^62.")
    return int(seed)


def _stream(seed: int, *key: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(checked_seed(seed), spawn_key=key))


def generator_rng(seed: int, position: int) -> np.random.Generator:
    """Returns the stream that draws the problem at this position of a generated batch."""
    return _stream(seed, _GENERATOR, position)


def world_rng(seed: int, *entity: int) -> np.random.Generator:
    """Returns the stream of one entity, such as a machine's failures, which no other entity's draws affect.

    Args:
        seed: The episode's seed.
        *entity: Numbers that tell this entity from all others in the episode.
    """
    return _stream(seed, _WORLD, *entity)


def policy_rng(seed: int) -> np.random.Generator:
    """Returns the stream that a policy finds in `Decision.rng`."""
    return _stream(seed, _POLICY)


def variation_rng(parent: np.random.Generator, variation: int) -> np.random.Generator:
    """Returns a stream for one sampled run of a model. It takes one draw from the policy's stream, `parent`."""
    return np.random.default_rng([variation, int(parent.integers(2**62))])


def sampling_rng(seed: int, variation: int) -> np.random.Generator:
    """Returns the stream of a sampled run as the apprentice would make it, for a compiled copy of the episode."""
    return variation_rng(policy_rng(seed), variation)


def sampling_temperature(variation: int) -> float:
    """Returns how freely a sampled run of a model departs from its best picks. Variation 0 never does.

    The others cycle through four temperatures from 0.5 to 1.4. Long episodes need the low ones, since their errors add
    up, and short episodes need the high ones to vary at all.
    """
    return 2 ** (variation % 4 / 2 - 1) if variation else 0.0
