"""Choosing sort keys: exceptions, tiers and tie-breaks. A key must explain more than it costs to name.

Keys are judged as if nothing but noise ever overruled them, which needs no fitting and so is quick.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from simsched.learning.model.encoding import Input
from simsched.learning.model.likelihood import MOST_NOISE, Evidence
from simsched.learning.model.rules import Condition, Key, Sum, Term

from .rounding import line_between
from .term_search import LEAST_GAIN, ORNAMENT
from .vocabulary import by_relevance, ratios

MOST_KEYS = 8
_MOST_INPUTS = 24  # Only so many of the most relevant inputs are tested or sorted by.
_BRIEFLY_DIVIDED = 4  # A brief search tries the ratios of only so many inputs.
# Prices, in units of log-likelihood: of a threshold, of each further condition on a key, and of each term it sorts by.
_THRESHOLD, _FURTHER_CONDITION, _SORT_TERM = 4.5, 2, 1
_ODDS_OF_INTENT = 9  # Sweeps value a right pick by its gain in log-likelihood at 10% noise, whose odds these are.
_STANDARD_ERRORS = 3  # A key may be overruled this much more often than noise would explain.
# The rates of noise at which a list of keys is costed. The best of them counts.
_RATES = np.geomspace(0.001, MOST_NOISE, 12, dtype=np.float32)[:, None]

Keys = tuple[Key, ...]


class _Entrants(NamedTuple):
    """Some rows that still compete, with the best first within each decision."""

    rows: np.ndarray
    decisions: np.ndarray  # of each row
    starts: np.ndarray  # where each decision begins among `rows`


def price_of(keys: Keys, inputs: tuple[Input, ...], naming: float) -> float:
    """Returns the price of keys. It is a little below that of terms which say the same, since keys read better."""
    price = 0.0
    for key in keys:
        tested = [condition.input for condition in key.where]
        price += sum(naming + _THRESHOLD * (not inputs[position].flag) for position in tested) + (
            _FURTHER_CONDITION * len(tested[1:])
        )
        for _, term in key.by:
            price += _SORT_TERM + naming * len(set(term.inputs) - set(tested)) + ORNAMENT * (term.shape != "plain")
    return price


class KeySearch:
    """A local search over lists of keys. Each move looks at every input, and every threshold, in one sweep."""

    def __init__(self, evidence: Evidence, inputs: tuple[Input, ...], brief: bool) -> None:
        self.evidence, self.batch, self.inputs, self.brief = evidence, evidence.batch, inputs, brief
        x, relevant = self.batch.x, by_relevance(evidence)
        self.naming = math.log(1 + len(relevant))
        self.tested = [position for position in relevant if position < len(inputs) - 1][:_MOST_INPUTS]
        numbers = [position for position in self.tested if not inputs[position].flag]
        self.terms = [Term((position,)) for position in self.tested] + ratios(
            x, numbers[: _BRIEFLY_DIVIDED if brief else None]
        )
        found = [np.unique(term.values(x), return_inverse=True) for term in self.terms]
        self.levels = {position: levels for position, (levels, _) in zip(self.tested, found)}
        self.counts = np.repeat([len(levels) for levels in self.levels.values()], 2)
        ranks = np.array([ranks for _, ranks in found], np.int32).reshape(len(found), len(x))
        # Each term has a row of ranks from its least value up, and one from its greatest down.
        both = np.stack([ranks, ranks.max(axis=1, keepdims=True, initial=0) - ranks], axis=1).reshape(-1, len(x))
        self.sortable = [n for n in range(len(both)) if not inputs[self.terms[n // 2].inputs[0]].flag]
        self.test_ranks, self.sort_ranks = both[: 2 * len(self.tested)] + 1, both[self.sortable]
        self.decisions = self.batch.spread(np.arange(len(evidence)))
        # For each row, what is gained if the keys pick it.
        self.worth = evidence.preferred * self.batch.spread(
            evidence.weights * np.log1p(_ODDS_OF_INTENT / evidence.by_chance)
        )
        self.by_noise = _RATES * evidence.by_chance.astype(np.float32)
        lots = np.random.default_rng(0).random(len(x))  # Lots break ties, since the order of rows may tell the answer.
        self._orders: dict[Keys, np.ndarray] = {(): np.lexsort([lots, self.decisions])}
        self._retests: dict[tuple[Keys, Key, Keys], list[Keys]] = {}
        self._values: dict[Key, np.ndarray] = {}
        self._leaders: dict[Keys, np.ndarray] = {(): np.ones(len(x), bool)}
        self._costs: dict[Keys, float] = {}
        self._steps: dict[Keys, Keys] = {}

    def values(self, key: Key) -> np.ndarray:
        """Returns each row's value under one key, where the greatest wins."""
        if key not in self._values:
            self._values[key] = key.values(self.batch.x)
        return self._values[key]

    def leaders(self, keys: Keys) -> np.ndarray:
        """Returns, for each row, whether it is still tied for first place after these keys."""
        if keys not in self._leaders:
            self._leaders[keys] = self.batch.greatest(self.values(keys[-1]), self.leaders(keys[:-1]))
        return self._leaders[keys]

    def price(self, keys: Keys) -> float:
        """Returns what it costs to name these keys."""
        return price_of(keys, self.inputs, self.naming)

    def cost(self, keys: Keys) -> float:
        """Returns the loss if the keys decide and any tie is drawn by lot, plus their price."""
        if keys not in self._costs:
            evidence, rows = self.evidence, np.flatnonzero(self.leaders(keys))
            meant = np.bincount(self.decisions[rows], evidence.preferred[rows]) / np.bincount(self.decisions[rows])
            loss = -(np.log((1 - _RATES) * meant.astype(np.float32) + self.by_noise) @ evidence.weights).max()
            self._costs[keys] = float(loss * (1 + LEAST_GAIN * len(keys)) + self.price(keys))
        return self._costs[keys]

    def best(self, hasty: bool) -> Keys:
        """Returns the cheapest list found. The best single key is not always in it, so several starts are tried."""
        everyone = self.leaders(())
        starts: list[Keys] = [(Key(by=by),) for by in self.best_sorts(self.entrants(everyone, ()), 2 if hasty else 3)]
        starts += self.retested((), Key(), ())
        hopefuls = sorted(dict.fromkeys(self.improved(start, 1) for start in starts), key=self.cost)
        return min([(), *map(self.improved, hopefuls[: 1 if hasty else 3])], key=self.cost)

    def improved(self, keys: Keys, rounds: int = 2 * MOST_KEYS) -> Keys:
        """Returns the list after `rounds` moves of the local search."""
        for _ in range(rounds):
            if keys not in self._steps:
                better = min([keys, *self.insertions(keys), *self.amendments(keys)], key=self.cost)
                self._steps[keys] = min([keys, better, *self.tidyings(better)], key=self.cost)
            keys = self._steps[keys]
        return keys

    def placed(self, keys: Keys, terms: Sum) -> Keys:
        """Moves the last key's threshold to where it fits best, given that this sum follows."""
        *before, last = keys
        options = self.retested(tuple(before), Key(by=last.by), (Key(by=terms),))
        tested = [option[:-1] for option in options if option[-2].where[0].input == last.where[0].input]
        return next((option for option in tested if option[-1].where[0].above == last.where[0].above), keys)

    def insertions(self, keys: Keys) -> Iterator[Keys]:
        """Yields lists with one more key, wherever the earlier keys still leave some ties."""
        for place in range(len(keys) + 1 if len(keys) < MOST_KEYS else 0):
            before, after = keys[:place], keys[place:]
            if self.leaders(before).sum() > len(self.batch) + 2:
                yield from self.retested(before, Key(), after)
                for by in self.best_sorts(self.entrants(self.leaders(before), after), 2):
                    yield (*before, Key(by=by), *after)
                    yield (*before, Key(by=by))

    def tidyings(self, keys: Keys) -> Iterator[Keys]:
        """Yields lists with one key dropped, swapped with the next, or stripped of a condition or of its order."""
        for place, key in enumerate(keys):
            before, after = keys[:place], keys[place + 1 :]
            yield (*before, *after)
            if after:
                yield (*before, after[0], key, *after[1:])
            if key.where and key.by:
                yield (*before, replace(key, by=()), *after)
                yield (*before, Key(by=key.by), *after)
            for condition in key.where if len(key.where) > 1 else ():
                yield (*before, Key((condition,), key.by), *after)

    def amendments(self, keys: Keys) -> Iterator[Keys]:
        """Yields lists in which a key has another condition, one more, or another order inside or outside it."""
        for place, key in enumerate(keys):
            if not key.where:
                continue
            before, after = keys[:place], keys[place + 1 :]
            for condition in key.where:
                others = tuple(other for other in key.where if other != condition)
                yield from self.retested(before, replace(key, where=others), after)
            for either in (False, True) if len(key.where) == 1 and not self.brief else ():
                yield from self.retested(before, replace(key, either=either), after)
            inside = self.leaders(before) & np.isfinite(self.values(key))
            for by in self.best_sorts(self.entrants(inside, after), 1):
                yield (*before, replace(key, by=by), *after)
            if not key.by and len(after) == 1 and not after[0].where:
                outside = self.leaders(before) & ~self.batch.spread(self.batch.max(inside))
                for by in self.best_sorts(self.entrants(outside, ()), 1):
                    yield (*before, replace(key, by=after[0].by), Key(by=by))

    def order(self, keys: Keys) -> np.ndarray:
        """Returns all the rows, with the best first within each decision."""
        if keys not in self._orders:
            later = self.order(keys[1:])
            self._orders[keys] = later[np.lexsort([-self.values(keys[0])[later], self.decisions])]
        return self._orders[keys]

    def entrants(self, among: np.ndarray, keys: Keys) -> _Entrants:
        """Returns the rows marked in `among`, in the order that these keys give them."""
        order = self.order(keys)
        rows = order[among[order]]
        decisions = self.decisions[rows]
        return _Entrants(rows, decisions, np.flatnonzero(np.diff(decisions, prepend=-1)))

    def best_sorts(self, entrants: _Entrants, count: int) -> list[Sum]:
        """Returns the `count` terms that pick best among these rows, when their present order only breaks ties."""
        rows, size = entrants.rows, len(entrants.rows)
        if not size or not self.sortable:
            return []
        marks = self.sort_ranks.take(rows, axis=1).astype(np.int64) * size + np.arange(size - 1, -1, -1)
        winners = size - 1 - np.maximum.reduceat(marks, entrants.starts, axis=1) % size
        prices = [self.naming * len(self.terms[n // 2].inputs) for n in self.sortable]
        best = np.argsort(prices - self.worth[rows][winners].sum(axis=1), kind="stable")[:count]
        return [((-1.0 if n % 2 else 1.0, self.terms[n // 2]),) for n in (self.sortable[place] for place in best)]

    def retested(self, before: Keys, key: Key, after: Keys) -> list[Keys]:
        """Returns lists with `key` between the others, each giving it one of the further conditions that pick best."""
        if (before, key, after) not in self._retests:
            self._retests[before, key, after] = self._retested(before, key, after)
        return self._retests[before, key, after]

    def _retested(self, before: Keys, key: Key, after: Keys) -> list[Keys]:
        among, either = self.leaders(before), key.either and bool(key.where)
        holds = key.holds(self.batch.x)
        entrants = self.entrants(among if either else among & holds, (Key(by=key.by), *after) if key.by else after)
        if not len(entrants.rows) or not self.tested:
            return []
        without = entrants if not key.by and not key.where else self.entrants(among, after)
        otherwise = self.worth[without.rows[without.starts]]
        ranks, width = self.test_ranks.take(entrants.rows, axis=1), int(self.counts.max()) + 2
        if either:
            ranks[:, holds[entrants.rows]] = width - 1
        gains = _gains(ranks, width, entrants, self.worth[entrants.rows] - otherwise[entrants.decisions])
        gains = np.where(np.arange(1, width) < self.counts[:, None], gains[:, 1:], -np.inf)  # at 0, every row passes
        best = np.argsort(_THRESHOLD * (self.counts > 2) - gains.max(axis=1), kind="stable")[:2].tolist()
        tests = (self.condition(number, gains[number, : self.counts[number] - 1]) for number in best)
        return [(*before, Key((*key.where, test), key.by, either), *after) for test in tests if test not in key.where]

    def condition(self, number: int, gain: np.ndarray) -> Condition:
        """Returns the test on row `number` of `test_ranks`, with the roundest threshold of those that gain most."""
        position, above, cut = self.tested[number // 2], not number % 2, int(gain.argmax())
        levels = self.levels[position] if above else self.levels[position][::-1]
        worse = np.flatnonzero(gain[cut:] < gain[cut] - 1e-9)
        low, high = sorted(levels[[cut, cut + worse[0] if len(worse) else len(gain)]].tolist())
        return line_between(position, low, high, self.inputs[position], wide=False)[above]


def _gains(ranks: np.ndarray, width: int, entrants: _Entrants, worth: np.ndarray) -> np.ndarray:
    """Returns, for each row of `ranks` and each cut, the worth of the picks if only ranks above it may be picked.

    An entrant is picked for cuts from the highest rank of those ahead of it up to its own.
    """
    floors = (entrants.decisions * width).astype(np.int32)
    highest = np.maximum.accumulate(ranks + floors, axis=1)
    telling = np.flatnonzero(worth)
    ahead = np.maximum(highest.take(telling - 1, axis=1) - floors[telling], 0) * (telling > 0)
    own = ranks.take(telling, axis=1)
    lines, places = np.nonzero(own > ahead)
    ends = (side[lines, places] + lines * width for side in (ahead, own))
    gained, lost = (np.bincount(side, worth[telling[places]], len(ranks) * width) for side in ends)
    return (gained - lost).reshape(len(ranks), width).cumsum(axis=1)


def obeyed(keys: Keys, evidence: Evidence, noise: float) -> Keys:
    """Returns the keys up to the first that is overruled more often than this rate of noise would explain."""
    batch = evidence.batch
    leading = np.ones(len(batch.x), bool)
    for place, key in enumerate(keys):
        before, leading = leading, batch.greatest(key.values(batch.x), leading)
        overruled = batch.max(before & evidence.preferred) & ~batch.max(leading & evidence.preferred)
        expected = noise * float((batch.sum(before & ~leading) / batch.sizes).sum())
        if overruled.sum() > expected + _STANDARD_ERRORS * math.sqrt(expected) + 1:
            return keys[:place]
    return keys
