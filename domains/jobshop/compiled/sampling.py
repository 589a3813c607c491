"""Many runs of models on one shop, at compiled speed: the samples of one model, or the candidates of a search."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from simsched.core.errors import listing
from simsched.core.randomness import sampling_rng, sampling_temperature
from simsched.learning.model.encoding import Input
from simsched.learning.model.file import Model
from simsched.learning.model.rankers import Adjusted, Network

from ..costs.job_costs import SUPPORTED_TERMS, JobCosts
from ..costs.objectives import objective_terms
from ..features.view import ALL_NAMES
from ..problem import Shop
from ..simulation.initial_state import opening_floor, plan_of
from ..state import Floor, Plan

if TYPE_CHECKING:
    from .rollout import Adjustment, Scorer

_LEAST_WORK = 5_000  # samples times operations; less is over before the compiled code has loaded
_DRAWS_PER_MODE = 4  # an episode that waits so often that it needs more draws is given up
_COST_OF_A_SETUP = 20  # a cell of the table of setups takes as long to fill as this many of the queues
_MOST_CELLS = 20_000_000  # in the table of setups, or in the queues


class Roller:
    """Holds one shop as arrays. Use it from one thread."""

    def __init__(self, shop: Shop) -> None:
        plan = plan_of(shop)
        floor = opening_floor(shop, plan)
        setups = [plan.setups[key] for key in range(len(shop.machines) * plan.family_count**2)]
        arrays: list[Any] = [np.array(column) for column in plan[4:]]
        self._plan = Plan(plan.online, plan.flexible, plan.family_count, np.array(setups, float), *arrays)
        self._opening = {name: np.array(column) for name, column in zip(Floor._fields[1:], floor[1:])}
        self._measured, self._objective = np.array(shop.measured), JobCosts(objective_terms(shop))
        self.picks = np.zeros((0, 2), int)

    def __call__(self, model: Model) -> float:
        return self.run(scorer_of(model))

    def run(self, scorer: "Scorer", rng: np.random.Generator | None = None, temperature: float = 0.0) -> float:
        """Runs an episode and returns its objective. With `rng`, choices are drawn, and are kept in `picks`."""
        from .rollout import LANES, WIDTH, Workspace, roll_out

        columns = {name: column.copy() for name, column in self._opening.items()}
        jobs, machines, most = len(self._measured), len(columns["busy"]), len(columns["modes"])
        for name in ("waiting", "coming"):
            columns[name] = np.empty((machines, 1 + jobs), int)
            columns[name][:, 0] = 0
        floor = Floor(self._plan, **columns)
        draws = rng.random(_DRAWS_PER_MODE * len(self._plan.operation)) if rng else np.zeros(0)
        totals, picks = (np.zeros(jobs), np.zeros(jobs)), np.empty((len(draws), 2), int)
        widths = most, most * WIDTH + LANES, scorer.network.first.shape[1], len(scorer.network.last)
        space = Workspace(self._measured, *totals, np.zeros(machines, int), *map(np.zeros, widths), picks)  # type: ignore[call-arg]
        if (choices := roll_out(floor, scorer, space, draws, temperature)) < 0:
            return math.inf
        self.picks = picks[:choices]
        return self._objective.total(floor.ready_at, *totals)


def uncovered(shop: Shop, model: Model) -> str:
    """Says what the shop or the model has that the rollout does not support, or returns an empty string."""
    lacking = sorted(shop.constraints) + ["chance"] * shop.is_random + ["hard due dates"] * shop.hard_due_dates
    families = shop.graph.changeovers.families
    if len(shop.machines) * max(len(shop.jobs), _COST_OF_A_SETUP * len(families) ** 2) > _MOST_CELLS:
        lacking.append("so many machines with so many jobs or families")
    if not all(isinstance(term, SUPPORTED_TERMS) for term in objective_terms(shop)):
        lacking.append("this objective")
    style = model.styles[0]
    base = style.ranker.base if isinstance(style.ranker, Adjusted) else style.ranker
    if style.act or model.leanings or (base and not (isinstance(base, Network) and len(base.layers) == 3)):
        return listing(lacking) or "this kind of model"
    read = [model.inputs[position] for position in style.inputs(len(model.inputs))]
    own = {
        one.feature for one in read if one.kind != "feasible" and (one.kind != "number" or one.feature not in ALL_NAMES)
    }
    return listing(lacking + [f"the column {name}" for name in sorted(own)])


def scorer_of(model: Model) -> "Scorer":
    style = model.styles[0]
    return _scorer(style.ranker, style.sharpness, style.ranks_blocked, model.inputs)


@lru_cache(64)  # a generation's candidates each meet many shops
def _scorer(ranker: Adjusted | Network, sharpness: float, ranks_blocked: bool, inputs: tuple[Input, ...]) -> "Scorer":
    from . import rollout

    places = {name: column for column, name in enumerate(ALL_NAMES)}
    columns = np.array([places.get(one.feature, rollout.FEASIBLE) for one in inputs])
    if not isinstance(ranker, Adjusted):
        ranker = Adjusted(ranker, len(columns), (), (), ())
    adjusted = columns[ranker.arrays[0]]
    own, first, second, last = columns[:0], np.zeros((1, 0)), np.zeros((1, 0)), np.zeros((1, 1))
    if isinstance(ranker.base, Network):
        own = columns[[*range(ranker.base_width - 1), -1]]
        first, second, last = ranker.base.matrices
    read = [*own.tolist(), *adjusted.tolist()]
    return rollout.Scorer(
        any(column < rollout.FIRST_RATIO for column in read),
        any(rollout.FIRST_RATIO <= column < rollout.FEASIBLE for column in read),
        any(column >= rollout.FIRST_AMOUNT for column in read),
        ranks_blocked,
        rollout.Network(own, first, second, sharpness * last[:-1, 0]),
        _adjustment(ranker, adjusted, sharpness),
    )


def _adjustment(ranker: Adjusted, columns: np.ndarray, sharpness: float) -> "Adjustment":
    from .rollout import AT_ONCE, LANES, Adjustment

    _, scales, slopes, units = ranker.arrays
    first, groups = int(min(columns, default=0)), max(1, -(-len(units) // AT_ONCE))
    places, width = columns - first, (max(columns, default=first - 1) - first) // LANES * LANES + LANES
    grouped = np.pad(units, ((0, groups * AT_ONCE - len(units)), (0, 0))).reshape(groups, AT_ONCE, -1)
    spread, weights = np.ones(width), np.zeros((groups, AT_ONCE + 1, width))
    spread[places], weights[0, -1, places], weights[:, :-1, places] = scales, sharpness * slopes, grouped[..., :-2]
    return Adjustment(first, spread, weights, grouped[..., -2].copy(), sharpness * grouped[..., -1])


def compile_episode(shop: Shop, model: Model) -> Roller | str:
    lacking = uncovered(shop, model)
    return f"the compiled copy of the shop does not cover {lacking}" if lacking else Roller(shop)


def estimate_samples(shop: Shop, model: Model, seed: int, variations: Sequence[int]) -> list[float] | None:
    if len(variations) * shop.operation_count < _LEAST_WORK or uncovered(shop, model):
        return None
    return objectives(shop, model, seed, variations)


def objectives(shop: Shop, model: Model, seed: int, variations: Sequence[int]) -> list[float]:
    roller, scorer = Roller(shop), scorer_of(model)
    return [roller.run(scorer, sampling_rng(seed, v), sampling_temperature(v)) for v in variations]
