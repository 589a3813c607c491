"""Features that cost nothing until a policy reads them."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from simsched.core.errors import SimschedError


class Feature(NamedTuple):
    meaning: str
    compute: Callable[[Any], Any]


class Block(NamedTuple):
    """Features that are computed together: a row for each candidate, with feasibility as one more column."""

    names: tuple[str, ...]
    compute: Callable[[Any], Any]


class LazyFeatures(Mapping[str, Any]):
    """Computes each feature of `table` from `view`, once, on first use."""

    __slots__ = ("_block", "_known", "_table", "_view")

    def __init__(self, table: Mapping[str, Feature], view: object, block: Block | None = None) -> None:
        self._block = block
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

    def matrix(self, names: tuple[str, ...]) -> Any:
        """The block, if it holds just these features in this order; else None."""
        return self._block.compute(self._view) if self._block and self._block.names == names else None

    def expire(self) -> None:
        """The simulation is about to move on, so anything computed later would describe another moment."""
        self._view = None
