"""The little that the framework knows of any problem."""

from typing import Protocol, TypeVar


class Problem(Protocol):
    """A frozen msgspec.Struct, so that it can be saved as JSON and sent to other processes."""

    @property
    def name(self) -> str:
        """What results and messages call the problem."""


# The type of one domain's problems, so that a type checker holds all its hooks to the same one.
ProblemT = TypeVar("ProblemT", bound=Problem)
