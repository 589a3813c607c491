"""Separate random streams, so that no policy can change what the world draws."""

import numpy as np

from simsched.core.errors import SimschedError, quoted

_GENERATOR, _WORLD, _POLICY = range(3)


def checked_seed(seed: int) -> int:
    if not isinstance(seed, int | np.integer) or not 0 <= seed < 2**62:
        raise SimschedError(f"the seed is {quoted(seed)}. Give a whole number from 0 to 2^62.")
    return int(seed)


def _stream(seed: int, *key: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(checked_seed(seed), spawn_key=key))


def generator_rng(seed: int, position: int) -> np.random.Generator:
    return _stream(seed, _GENERATOR, position)


def world_rng(seed: int, *entity: int) -> np.random.Generator:
    """The draws of one entity, such as a machine's failures. They do not depend on the order of asking."""
    return _stream(seed, _WORLD, *entity)


def policy_rng(seed: int) -> np.random.Generator:
    return _stream(seed, _POLICY)


def variation_rng(parent: np.random.Generator, variation: int) -> np.random.Generator:
    return np.random.default_rng([variation, int(parent.integers(2**62))])


def sampling_rng(seed: int, variation: int) -> np.random.Generator:
    """What a sampled run of a model draws from."""
    return variation_rng(policy_rng(seed), variation)


def sampling_temperature(variation: int) -> float:
    """Variation 0 is greedy. The others take turns at being timid and bold, since long episodes need the former."""
    return 2 ** (variation % 4 / 2 - 1) if variation else 0.0
