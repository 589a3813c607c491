"""f_priority in each of its forms. A ranker gives every candidate of a batch a score; higher is better."""

from functools import cached_property

import msgspec
import numpy as np

from .batch import Batch
from .classifiers import Classifier, chance_of_yes
from .forest import Forest
from .rules import Rules, rule_inputs, scores_by

_PAIRS_AT_ONCE = 200_000


class Listwise(msgspec.Struct, frozen=True, tag="listwise", forbid_unknown_fields=True):
    """The default learner's ranker: rules, which boosted trees may correct."""

    rules: Rules
    forest: Forest | None = None

    def scores(self, batch: Batch) -> np.ndarray:
        scores = scores_by(self.rules, batch)
        return scores if self.forest is None else self.forest.scores(batch, scores)

    def inputs(self) -> set[int]:
        return rule_inputs(self.rules) | (self.forest.inputs() if self.forest else set())


class Network(msgspec.Struct, frozen=True, dict=True, tag="network", forbid_unknown_fields=True):
    """A small network of rectified units that scores each candidate alone."""

    layers: tuple[tuple[tuple[float, ...], ...], ...]  # by input and unit; a layer's last row holds its intercepts

    def __post_init__(self) -> None:
        sizes = [weights.shape for weights, _ in self._arrays]
        if not sizes or [inputs for inputs, _ in sizes[1:]] + [1] != [units for _, units in sizes]:
            raise ValueError("the network's layers do not match in size")

    @cached_property
    def matrices(self) -> list[np.ndarray]:
        return [np.array(rows, float, ndmin=2) for rows in self.layers]

    @cached_property
    def _arrays(self) -> list[tuple[np.ndarray, np.ndarray]]:
        return [(layer[:-1], layer[-1]) for layer in self.matrices]

    def scores(self, batch: Batch) -> np.ndarray:
        x = batch.x
        for weights, intercepts in self._arrays[:-1]:
            x = x.dot(weights)
            x += intercepts
            np.maximum(x, 0.0, out=x)
        # An intercept would change no ranking. Rounding lets like candidates tie, whatever the order of the sums.
        return x.dot(self._arrays[-1][0]).ravel().round(9)


def pair_examples(x: np.ndarray, first: np.ndarray, second: np.ndarray, context: tuple[int, ...]) -> np.ndarray:
    """Returns the paper's examples [ξ, γi − γj]: the context, and the difference between two candidates."""
    examples = x[first] - x[second]
    examples[:, context] = x[:, context][first]
    return examples


class Pairwise(msgspec.Struct, frozen=True, tag="pairwise", forbid_unknown_fields=True):
    classifier: Classifier
    context: tuple[int, ...]

    def preferences(self, batch: Batch) -> np.ndarray:
        """For each row in turn, the chance that it is preferred to each candidate of its decision; 0.5 to itself."""
        rivals = batch.spread(batch.sizes)
        first, second = np.arange(len(batch.x)).repeat(rivals), batch.rows_of(batch.spread(np.arange(len(batch))))
        blocks = (slice(start, start + _PAIRS_AT_ONCE) for start in range(0, len(first), _PAIRS_AT_ONCE))
        examples = (pair_examples(batch.x, first[block], second[block], self.context) for block in blocks)
        return np.where(first == second, 0.5, np.concatenate([chance_of_yes(self.classifier, e) for e in examples]))

    def scores(self, batch: Batch) -> np.ndarray:
        """Returns the paper's cumulative priority: the sum of a candidate's preferences over all the others."""
        totals = []
        for part in batch.chunks(batch.sizes**2, _PAIRS_AT_ONCE):
            rivals = part.spread(part.sizes)
            totals.append(np.add.reduceat(self.preferences(part), rivals.cumsum() - rivals))
        return np.concatenate(totals).round(9)


class Pointwise(msgspec.Struct, frozen=True, tag="pointwise", forbid_unknown_fields=True):
    classifier: Classifier

    def scores(self, batch: Batch) -> np.ndarray:
        return chance_of_yes(self.classifier, batch.x)


def naive_examples(batch: Batch, slots: int, context: tuple[int, ...]) -> np.ndarray:
    """The paper's [ξ, γ1, ..., γn], with zeros for absent candidates."""
    places = np.arange(len(batch.x)) - batch.spread(batch.starts)
    own = np.delete(batch.x, context, axis=1)
    padded = np.zeros((len(batch), slots, own.shape[1]))
    fits = places < slots
    padded[batch.spread(np.arange(len(batch)))[fits], places[fits]] = own[fits]
    return np.hstack([batch.x[batch.starts][:, context], padded.reshape(len(batch), -1)])


class Naive(msgspec.Struct, frozen=True, tag="naive", forbid_unknown_fields=True):
    """The paper's naive ranker. Its classes are places in the list of candidates, up to the longest list seen."""

    classifier: Classifier
    context: tuple[int, ...]
    slots: int

    def scores(self, batch: Batch) -> np.ndarray:
        by_place = np.zeros((len(batch), self.slots + 1))
        by_place[:, self.classifier.classes] = self.classifier.chances(naive_examples(batch, self.slots, self.context))
        places = np.arange(len(batch.x)) - batch.spread(batch.starts)
        return by_place[batch.spread(np.arange(len(batch))), np.minimum(places, self.slots)]


Learned = Listwise | Network | Pairwise | Pointwise | Naive


def squashed(x: np.ndarray, scales: np.ndarray) -> np.ndarray:
    """Maps inputs into -1 to 1, steepest near 0, so that a value far beyond any seen cannot dominate a score."""
    return x / (np.abs(x) + scales)


class Adjusted(msgspec.Struct, frozen=True, dict=True, tag="adjusted", forbid_unknown_fields=True):
    """What `improve` finds: a learned ranker's score, plus a sum of squashed inputs and rectified units of them."""

    base: Learned | None
    base_width: int  # how many inputs the base reads: the first `base_width - 1`, and feasibility
    reads: tuple[int, ...]
    scales: tuple[float, ...]  # one for each input in `reads`, as are the slopes
    slopes: tuple[float, ...]
    units: tuple[tuple[float, ...], ...] = ()  # each a weight for each input read, an intercept, and its own weight

    def __post_init__(self) -> None:
        sizes = {len(self.reads), len(self.scales), len(self.slopes), *(len(unit) - 2 for unit in self.units)}
        if len(sizes) > 1 or not all(scale > 0 for scale in self.scales):
            raise ValueError("an adjustment needs a scale above 0, a slope and a weight in each unit for each input")

    @cached_property
    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        units = np.array(self.units, float).reshape(-1, len(self.reads) + 2)
        return np.array(self.reads, int), np.array(self.scales, float), np.array(self.slopes, float), units

    def scores(self, batch: Batch) -> np.ndarray:
        x = batch.x.take(self.arrays[0], axis=1)
        if self.base is None:
            return self._adjustments(x)
        scores = self.base.scores(Batch(batch.x.take(self._base_columns, axis=1), batch.sizes))
        return scores + (self._adjustments(x) if np.count_nonzero(x) else self._at_zero)

    def _adjustments(self, x: np.ndarray) -> np.ndarray:
        _, scales, slopes, units = self.arrays
        x = squashed(x, scales)
        total = x.dot(slopes)
        if self.units:
            total += np.maximum(x.dot(units[:, :-2].T) + units[:, -2], 0.0).dot(units[:, -1])
        return total.round(9)

    @cached_property
    def _at_zero(self) -> np.ndarray:
        return self._adjustments(np.zeros((1, len(self.reads))))

    @cached_property
    def _base_columns(self) -> np.ndarray:
        return np.array([*range(self.base_width - 1), -1])

    def inputs(self) -> set[int]:
        """Returns the inputs that it reads, other than feasibility."""
        own = set(range(self.base_width - 1 if self.base else 0))
        return set(self.reads) | (own & self.base.inputs() if isinstance(self.base, Listwise) else own)


Ranker = Learned | Adjusted
