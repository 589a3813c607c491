"""Features that cost nothing until a policy reads them."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from simsched.core.errors import SimschedError


class Feature(NamedTuple):
    meaning: str
    compute: Callable[[Any], Any]


class Block(NamedTuple):
    """Finite numbers that are computed together: a row for each candidate, with feasibility as one more column."""

    names: tuple[str, ...]  # "" for a column to be ignored
    compute: Callable[[Any], Any]


class LazyFeatures(Mapping[str, Any]):
    """Computes each feature of `table` from `view`, once, on first use."""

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

    def matrix(self, block: Block) -> Any:
        return block.compute(self._view)

    def expire(self) -> None:
        """The simulation is about to move on, so anything computed later would describe another moment."""
        self._view = None
