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

UNITS = 8
_WIDER = 12  # scales, for a long search: units can then add and subtract times, and see a jam for what it is
_FEW_INPUTS, _MOST_INPUTS = 6, 60
_DIRECTIONS, _MOST_TRIED = 6, 600
_SAME = 0.995  # a correlation
_LENGTHS, _MOST_OF = 2.0 ** np.arange(-6, 18), 0.8  # the longest outranks a sort key


@dataclass(frozen=True, eq=False)
class Space:
    """A vector holds the weight of the whole change, a slope for each input that ranks, and then the units.

    All are scaled so that a step of 1 in any of them changes scores by about the start's own gap between candidates.
    """

    origin: Model
    reads: list[int]
    scales: np.ndarray
    centres: np.ndarray
    spreads: np.ndarray  # of each squashed input, over all candidates
    slopes: np.ndarray  # by parameter and input
    units: np.ndarray  # where each begins: in pairs that cancel, so that they change nothing at first
    gap: float

    @property
    def size(self) -> int:
        return 1 + len(self.slopes) + self.units.size

    def model(self, vector: np.ndarray) -> Model:
        style = self.origin.styles[0]
        old = style.ranker
        assert isinstance(old, Adjusted)
        gain, split = self.gap * float(np.exp(np.clip(vector[0], -9, 9))), 1 + len(self.slopes)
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
    """Units let inputs interact, but multiply the numbers to find. So they need few inputs, or `roomy` budgets."""
    style = origin.styles[0]
    assert isinstance(style.ranker, Adjusted)
    batch = _choices(style, batch)
    scales = scales_of(batch.x) * (_WIDER if roomy else 1)
    scales[list(style.ranker.reads)] = style.ranker.scales
    x = squashed(batch.x, scales)
    within = batch.centred(x)
    named = [n for n, one in enumerate(origin.inputs[:-1]) if one.feature in features and x[:, n].std() > 1e-9]
    differing = _distinct(within, [n for n in named if within[:, n].std() > 1e-9])[:_MOST_INPUTS]
    if not differing:
        raise SimschedError("no feature differs between the candidates of a decision. Add one that does.")
    with_units = roomy or len(differing) <= _FEW_INPUTS
    shared = _distinct(x - x.mean(axis=0), [n for n in named if within[:, n].std() <= 1e-9]) if with_units else []
    reads = differing + shared[:_FEW_INPUTS]
    # A rare flag has little spread, yet must not get a weight that outranks all else.
    spreads = np.maximum(x[:, reads].std(axis=0), [0.1 * origin.inputs[n].flag for n in reads])
    steps = np.maximum(within[:, differing].std(axis=0), 0.3 * spreads[: len(differing)])
    slopes = np.eye(len(differing), len(reads)) / steps[:, None]
    pairs = np.random.default_rng(0).normal(0, len(reads) ** -0.5, (UNITS // 2 * with_units, len(reads) + 1))
    centres, gap = x[:, reads].mean(axis=0), _gap(batch, style.ranker.scores(batch))
    return Space(origin, reads, scales[reads], centres, spreads, slopes, pairs.repeat(2, axis=0), gap)


def step_that_changes(space: Space, batch: Batch, share: float) -> float:
    """The length of a random step that changes about that share of the picks, and at most 1."""
    batch = batch.take(np.flatnonzero(batch.sum(batch.feasible) > 1)[:_MOST_TRIED])
    directions = np.random.default_rng(0).normal(0, space.size**-0.5, (_DIRECTIONS, space.size))

    def picks(vector: np.ndarray) -> np.ndarray:
        return batch.best_rows(space.model(vector).styles[0].scores(batch))

    step, before = 1.0, picks(np.zeros(space.size)) if len(batch) else None
    while len(batch) and step > 1e-3 and np.mean([picks(step * way) != before for way in directions]) > share:
        step /= 2
    return step


def single_moves(space: Space, batch: Batch, share: float) -> np.ndarray | None:
    """Each slope alone, up and down, where they are too many to search together.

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
    batch = batch if style.ranks_blocked else batch.feasible_part()[0]
    return batch.take(np.flatnonzero(batch.sizes > 1))


def _distinct(centred: np.ndarray, columns: list[int]) -> list[int]:
    kept: list[int] = []
    units = {n: centred[:, n] / np.linalg.norm(centred[:, n]) for n in columns}
    for n in columns:
        if all(abs(units[n] @ units[other]) < _SAME for other in kept):
            kept.append(n)
    return kept


def _gap(batch: Batch, scores: np.ndarray) -> float:
    """How far a candidate usually lies behind the best, unless it is ruled out altogether."""
    gaps = batch.spread(batch.max(scores)) - scores
    near = gaps[(gaps > 1e-9) & (gaps < DECISIVE / 10)]
    return float(np.median(near)) if len(near) else 1.0
