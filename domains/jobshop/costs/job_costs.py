"""The cost terms of an objective, added up from each job's end, work and setups."""

from collections.abc import Sequence

import numpy as np

from simsched.core.schedule import TOLERANCE

from .terms import EndTerm, LateTerm, SetupTerm, Term, WorstEndTerm, of_kind

SUPPORTED_TERMS = (EndTerm, LateTerm, WorstEndTerm, SetupTerm)


class JobCosts:
    """This only steers a search. An objective that is reported is always the checker's."""

    def __init__(self, terms: Sequence[Term]) -> None:
        self._ends = _columns(of_kind(terms, EndTerm))
        self._late = _columns(of_kind(terms, LateTerm))
        self._setups = _columns(of_kind(terms, SetupTerm))
        self.reads_setups = bool(self._setups)
        self._worst = [(_columns(list(term.after.items())), term.weight) for term in of_kind(terms, WorstEndTerm)]

    def total(self, ends: np.ndarray, worked: np.ndarray, setups: np.ndarray) -> float:
        """Returns the sum of the terms, given each job's end, its time of work and its time of setups."""
        total = 0.0
        if self._ends:
            jobs, after, weights, less_work = self._ends
            over = ends[jobs] - after - less_work * worked[jobs]
            total += (weights * over)[over > TOLERANCE].sum()
        if self._late:
            jobs, after, weights = self._late
            total += weights[ends[jobs] > after + TOLERANCE].sum()
        if self._setups:
            jobs, weights = self._setups
            total += weights @ setups[jobs]
        for (jobs, after), weight in self._worst:
            total += weight * max(0.0, (ends[jobs] - after).max())
        return float(total)


def _columns(rows: Sequence[tuple[float, ...]]) -> list[np.ndarray]:
    return [np.array(column) for column in zip(*rows)]
