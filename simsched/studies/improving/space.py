"""The policies that a search can reach, each a vector. The zero vector is the policy that it starts from."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from msgspec.structs import replace

from simsched.core.errors import SimschedError
from simsched.learning.model.batch import Batch
from simsched.learning.model.file import Model
from simsched.learning.model.rankers import Adjusted, squashed
from simsched.learning.model.rules import DECISIVE
from simsched.learning.model.style import Style

from .imitation import scales_of

UNITS = 8  # rectified hidden units, which let inputs interact
# For a long search, the scales are this much wider. A wide scale keeps features nearly linear, so hidden units can
# compare times and tell a long queue from a very long one.
_WIDER = 12
_FEW_INPUTS = 6  # up to so many get hidden units even where episodes are dear
_MOST_INPUTS = 60  # beyond this, CMA-ES needs more generations than any search has
_DIRECTIONS, _MOST_TRIED = 6, 600  # the random steps, and the decisions, on which a step's effect is tried
_SHORTEST_STEP = 1e-3
_SAME = 0.995  # inputs that are more correlated than this count as one
_CONSTANT = 1e-9  # a smaller spread is rounding error
_LEAST_FLAG_SPREAD = 0.1  # a rare flag has little spread, yet must not get a weight that outranks all else
_LEAST_SPREAD_WITHIN = 0.3  # likewise for an input that seldom differs within a decision, as a share of its spread
_LARGEST_LOG_GAIN = 9  # keeps the scores finite
_LENGTHS = 2.0 ** np.arange(-6, 18)  # of a single move; the longest outranks a sort key
_MOST_OF = 0.8  # of the picks that a slope can change at all; a longer move would only add noise


@dataclass(frozen=True, eq=False)
class Space:
    """Turns a vector into a model.

    The vector holds the logarithm of a weight on the whole change, a slope for each input that differs between
    candidates, and then the weights of the hidden units. A step of 1 in any of them changes scores by about `gap`.

    Attributes:
        origin: The model that the zero vector stands for.
        reads: The positions of the inputs that the search may use.
        scales: The scale by which each of them is squashed.
        centres: The mean of each squashed input, over all candidates.
        spreads: Its standard deviation.
        slopes: For each slope in the vector, its effect on each input.
        units: The hidden units' first weights. They come in pairs that cancel, so that they change nothing at first.
        gap: How far a candidate's score usually lies behind the best one's, under the start.
    """

    origin: Model
    reads: list[int]
    scales: np.ndarray
    centres: np.ndarray
    spreads: np.ndarray
    slopes: np.ndarray
    units: np.ndarray
    gap: float

    @property
    def size(self) -> int:
        return 1 + len(self.slopes) + self.units.size

    def model(self, vector: np.ndarray) -> Model:
        style = self.origin.styles[0]
        old = style.ranker
        assert isinstance(old, Adjusted)
        gain, split = (
            self.gap * float(np.exp(np.clip(vector[0], -_LARGEST_LOG_GAIN, _LARGEST_LOG_GAIN))),
            1 + len(self.slopes),
        )
        reads = list(dict.fromkeys([*self.reads, *old.reads]))
        own, olds = slice(len(self.reads)), [reads.index(n) for n in old.reads]
        scales, slopes = np.zeros(len(reads)), np.zeros(len(reads))
        scales[own], slopes[own] = self.scales, gain * vector[1:split] @ self.slopes
        scales[olds] = old.scales
        slopes[olds] += old.slopes
        moved, units = self.units + vector[split:].reshape(self.units.shape), old.arrays[3]
        table = np.zeros((len(moved) + len(units), len(reads) + 2))
        table[: len(moved), own] = weights = moved[:, :-1] / self.spreads
        table[: len(moved), -2] = moved[:, -1] - weights @ self.centres
        table[: len(moved), -1] = gain * (-1) ** np.arange(len(moved))
        table[len(moved) :, [*olds, -2, -1]] = units
        used = np.flatnonzero(table[:, :-2].any(axis=0) | (slopes != 0))  # the others need not be computed
        rows = tuple(map(tuple, table[:, [*used, -2, -1]].tolist()))
        numbers = tuple(scales[used].tolist()), tuple(slopes[used].tolist()), rows
        ranker = Adjusted(old.base, old.base_width, tuple(reads[n] for n in used), *numbers)
        return replace(self.origin, styles=(replace(style, ranker=ranker),))


def space_around(origin: Model, batch: Batch, features: Sequence[str], roomy: bool) -> Space:
    """Returns the space of policies around a model.

    Hidden units multiply the numbers to find, so there are none unless the inputs are few or the budget is `roomy`.
    """
    style = origin.styles[0]
    assert isinstance(style.ranker, Adjusted)
    batch = _choices(style, batch)
    scales = scales_of(batch.x) * (_WIDER if roomy else 1)
    scales[list(style.ranker.reads)] = style.ranker.scales
    x = squashed(batch.x, scales)
    within = batch.centred(x)
    named = [n for n, one in enumerate(origin.inputs[:-1]) if one.feature in features and x[:, n].std() > _CONSTANT]
    differing = _distinct(within, [n for n in named if within[:, n].std() > _CONSTANT])[:_MOST_INPUTS]
    if not differing:
        raise SimschedError("no feature differs between the candidates of a decision. Add one that does.")
    with_units = roomy or len(differing) <= _FEW_INPUTS
    shared = _distinct(x - x.mean(axis=0), [n for n in named if within[:, n].std() <= _CONSTANT]) if with_units else []
    reads = differing + shared[:_FEW_INPUTS]
    spreads = np.maximum(x[:, reads].std(axis=0), [_LEAST_FLAG_SPREAD * origin.inputs[n].flag for n in reads])
    steps = np.maximum(within[:, differing].std(axis=0), _LEAST_SPREAD_WITHIN * spreads[: len(differing)])
    slopes = np.eye(len(differing), len(reads)) / steps[:, None]
    pairs = np.random.default_rng(0).normal(0, len(reads) ** -0.5, (UNITS // 2 * with_units, len(reads) + 1))
    centres, gap = x[:, reads].mean(axis=0), _gap(batch, style.ranker.scores(batch))
    return Space(origin, reads, scales[reads], centres, spreads, slopes, pairs.repeat(2, axis=0), gap)


def step_that_changes(space: Space, batch: Batch, share: float) -> float:
    """Returns the length, at most 1, of a random step that changes about that share of the picks."""
    batch = batch.take(np.flatnonzero(batch.sum(batch.feasible) > 1)[:_MOST_TRIED])
    directions = np.random.default_rng(0).normal(0, space.size**-0.5, (_DIRECTIONS, space.size))

    def picks(vector: np.ndarray) -> np.ndarray:
        return batch.best_rows(space.model(vector).styles[0].scores(batch))

    step, before = 1.0, picks(np.zeros(space.size)) if len(batch) else None
    while len(batch) and step > _SHORTEST_STEP and np.mean([picks(step * way) != before for way in directions]) > share:
        step /= 2
    return step


def single_moves(space: Space, batch: Batch, share: float) -> np.ndarray | None:
    """Returns a move up and a move down for each slope, or None if the slopes are few enough to search together.

    A move is just long enough to change most of the picks that its slope can change, or that share of all.
    """
    if len(space.units):
        return None
    style = space.origin.styles[0]
    batch = _choices(style, batch)
    scores, moves, seen = style.ranker.scores(batch), [], set()
    before, pulls = batch.best_rows(scores), squashed(batch.x[:, space.reads], space.scales) @ space.slopes.T
    for place, sign in product(range(len(space.slopes)), (1, -1)):
        picks = [batch.best_rows(scores + sign * length * space.gap * pulls[:, place]) for length in _LENGTHS]
        changed = np.array([(own != before).sum() for own in picks])
        enough = int(np.argmax(changed >= min(_MOST_OF * changed.max(), share * len(batch))))
        if changed[enough] and picks[enough].tobytes() not in seen:
            seen.add(picks[enough].tobytes())
            moves.append(sign * _LENGTHS[enough] * np.eye(space.size)[1 + place])
    return np.array(moves) if len(moves) > _FEW_INPUTS else None


def _choices(style: Style, batch: Batch) -> Batch:
    """Returns the decisions in which the style ranks more than one candidate."""
    batch = batch if style.ranks_blocked else batch.feasible_part()[0]
    return batch.take(np.flatnonzero(batch.sizes > 1))


def _distinct(centred: np.ndarray, columns: list[int]) -> list[int]:
    """Returns the columns without those that merely repeat an earlier one."""
    kept: list[int] = []
    units = {n: centred[:, n] / np.linalg.norm(centred[:, n]) for n in columns}
    for n in columns:
        if all(abs(units[n] @ units[other]) < _SAME for other in kept):
            kept.append(n)
    return kept


def _gap(batch: Batch, scores: np.ndarray) -> float:
    """Returns how far a candidate usually lies behind the best, leaving out those that are ruled out altogether."""
    gaps = batch.spread(batch.max(scores)) - scores
    near = gaps[(gaps > _CONSTANT) & (gaps < DECISIVE / 10)]
    return float(np.median(near)) if len(near) else 1.0
