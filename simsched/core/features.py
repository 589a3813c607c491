"""Features that cost nothing until a policy reads them."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from simsched.core.errors import SimschedError


class Feature(NamedTuple):
    """What a feature means in words, and how to compute it from a domain's view of one decision."""

    meaning: str
    compute: Callable[[Any], Any]


class Block(NamedTuple):
    """Features that are cheaper to compute together than one by one. All their values are finite numbers.

    `compute` gives a matrix with a row for each candidate, a column for each name, and feasibility as a last column.
    """

    names: tuple[str, ...]  # an empty name marks a column that is not a feature
    compute: Callable[[Any], np.ndarray]


class LazyFeatures(Mapping[str, Any]):
    """A decision's features by name. Each is computed from `view` when it is first read, and then kept."""

    __slots__ = ("_known", "_table", "_view", "blocks")

    def __init__(self, table: Mapping[str, Feature], view: object, blocks: tuple[Block, ...] = ()) -> None:
        self.blocks = blocks  # the cheapest first, and the same throughout an episode
        self._table = table
        self._view = view
        self._known: dict[str, Any] = {}

    def __getitem__(self, name: str) -> Any:
        if name not in self._known:
            if self._view is None:
                raise SimschedError(
                    f"feature {name!r} was read after its decision had passed. Copy what you need before answering."
                )
            self._known[name] = self._table[name].compute(self._view)
        return self._known[name]

    def __contains__(self, name: object) -> bool:
        return name in self._table

    def __iter__(self) -> Iterator[str]:
        return iter(self._table)

    def __len__(self) -> int:
        return len(self._table)

    def matrix(self, block: Block) -> np.ndarray:
        """Computes all the features of a block at once."""
        return block.compute(self._view)

    def expire(self) -> None:
        """Refuses any further computing. The simulation is about to move on, so it would describe another moment."""
        self._view = None
