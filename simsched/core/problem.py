"""The little that the framework knows of any problem."""

from typing import Protocol


class Problem(Protocol):
    """A frozen msgspec.Struct, so that it can be saved as JSON and sent to other processes."""

    @property
    def name(self) -> str:
        """What results and messages call the problem."""
