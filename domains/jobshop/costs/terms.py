"""The cost terms that a shop's engines know. Jobs, operations, modes and machines go by their numbers in the graph.

No term is ever negative. An engine that leaves out a kind of term therefore still gives a true lower bound.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np


class EndTerm(NamedTuple):
    """A cost on a job's end: `weight * max(0, end - after)`."""

    job: int
    after: float
    weight: float = 1.0
    less_work: bool = False  # whether the time worked on the job is taken off, which leaves the time that it waited


class LateTerm(NamedTuple):
    """A cost on a job's end: `weight`, paid once if `end > after`."""

    job: int
    after: float
    weight: float = 1.0


class WorstEndTerm(NamedTuple):
    """A cost on the worst of several jobs' ends: `weight * max(0, end - after[job], ...)`."""

    after: Mapping[int, float]
    weight: float = 1.0


class StartTerm(NamedTuple):
    """A cost on an operation's start: `weight * abs(start - at)`."""

    operation: int
    at: float
    weight: float = 1.0


class ModeTerm(NamedTuple):
    """A cost on an operation's mode: `weight`, paid if it takes the mode at this position among its own."""

    operation: int
    mode: int
    weight: float = 1.0


class SetupTerm(NamedTuple):
    """A cost on successions, taken from the shop's own setup times: `weight` times the setups of a job's operations."""

    job: int
    weight: float = 1.0


class SuccessionTerm(NamedTuple):
    """A cost on successions: `weight * matrix[group before, group after]` for each two neighbours on a machine.

    Row 0 prices a machine's first operation, and column 0 its last.
    """

    groups: Mapping[int, int]  # by operation; one that is not listed costs nothing before or after any other
    matrix: np.ndarray
    machines: Sequence[int]  # those that pay
    weight: float = 1.0


Term = EndTerm | LateTerm | WorstEndTerm | StartTerm | ModeTerm | SetupTerm | SuccessionTerm
Kind = TypeVar("Kind", bound=Term)


def of_kind(terms: Iterable[Term], kind: type[Kind]) -> list[Kind]:
    return [term for term in terms if isinstance(term, kind)]


def is_makespan(terms: Sequence[Term], job_count: int) -> bool:
    """Whether the terms are only a multiple of the last end of all the jobs, for which engines have shortcuts."""
    if len(terms) != 1 or not isinstance(terms[0], WorstEndTerm):
        return False
    return len(terms[0].after) == job_count and not any(terms[0].after.values())
