"""Guiding the search for a better policy."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic

from simsched.core.problem import Problem, ProblemT


@dataclass(frozen=True, kw_only=True)
class Improving(Generic[ProblemT]):
    """What `improve` asks of a domain.

    Attributes:
        periods: `(problem, count)` cuts one long problem into about so many consecutive stretches of time, earliest
            first. It gives none if the problem cannot be cut.
        search_features: `(problem)` gives the features that are worth searching over, or none to search them all.
    """

    periods: Callable[[ProblemT, int], Sequence[Problem]] = lambda problem, count: ()
    search_features: Callable[[ProblemT], Sequence[str]] = lambda problem: ()
