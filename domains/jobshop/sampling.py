"""Many runs of a network on one shop, at compiled speed."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from simsched.core.randomness import sampling_rng, sampling_temperature
from simsched.learning.model.file import Model
from simsched.learning.model.rankers import Network

from . import ratios
from .initial_state import opening_floor, plan_of
from .problem import Shop
from .state import Floor, Plan

if TYPE_CHECKING:
    from .rollout import Weights

_LEAST_WORK = 5_000  # samples times operations; less is over before the compiled code has loaded
_DRAWS_PER_OPERATION = 4
_NO_LOG = np.zeros(0, np.float32)


class Roller:
    """Holds one shop as arrays. Use it from one thread."""

    def __init__(self, shop: Shop, weights: "Weights") -> None:
        from .rollout import Workspace

        plan = plan_of(shop)
        self._opening: list[Any] = [np.array(column) for column in opening_floor(shop, plan)[1:]]
        arrays: list[Any] = [np.array(column) for column in plan[4:]]
        self._floor = Floor(
            Plan(plan.typical_duration, plan.typical_work, 0, np.zeros(0), *arrays), *map(np.copy, self._opening)
        )
        self._weights, self.draw_count = weights, _DRAWS_PER_OPERATION * len(plan.operation)
        most = len(shop.jobs) * int(np.diff(plan.first_way).max())
        self.space = Workspace(
            np.argsort([job.release for job in shop.jobs], kind="stable"),
            np.zeros(len(shop.machines), int),
            np.zeros(len(shop.machines)),
            np.zeros(weights.first.shape[1]),
            np.zeros(len(weights.last)),
            np.zeros(most),
            np.zeros(most * ratios.WIDTH),
            np.zeros((self.draw_count, 2), int),
        )

    def run(self, rng: np.random.Generator, temperature: float, log: np.ndarray = _NO_LOG) -> tuple[float, int]:
        from .rollout import roll_out

        for column, opening in zip(self._floor[1:], self._opening):
            column[:] = opening
        return roll_out(self._floor, self._weights, self.space, rng.random(self.draw_count), temperature, log)


def fits(shop: Shop, model: Model) -> bool:
    style = model.styles[0]
    plain = style.act is None and style.ranks_blocked and model.leanings is None and not shop.is_random
    reads_ratios = [(one.feature, one.kind) for one in model.inputs[:-1]] == [(name, "number") for name in ratios.NAMES]
    is_network = isinstance(style.ranker, Network) and len(style.ranker.layers) == 3
    return plain and reads_ratios and is_network and not shop.setups and not shop.hard_due_dates


def estimate_samples(shop: Shop, model: Model, seed: int, variations: Sequence[int]) -> list[float] | None:
    if len(variations) * shop.operation_count < _LEAST_WORK or not fits(shop, model):
        return None
    return makespans(shop, model, seed, variations)


def roller_for(shop: Shop, model: Model) -> Roller:
    from .rollout import Weights

    style = model.styles[0]
    assert isinstance(style.ranker, Network)
    first, second, last = map(np.array, style.ranker.layers)
    return Roller(shop, Weights(first, second, style.sharpness * last[:-1, 0]))


def makespans(shop: Shop, model: Model, seed: int, variations: Sequence[int]) -> list[float]:
    roller = roller_for(shop, model)
    return [roller.run(sampling_rng(seed, v), sampling_temperature(v))[0] for v in variations]
