"""Each of a shop's objectives, as the cost terms whose sum it is.

The engines know only the terms. The checker computes the same values from a schedule by itself, in `metrics.py`.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING

from simsched.core.objective import weights_of

from ..parts import Job
from .terms import EndTerm, LateTerm, SetupTerm, Term, WorstEndTerm

if TYPE_CHECKING:
    from ..problem import Shop

Jobs = Mapping[int, Job]  # by number, the jobs that count in the metrics


def makespan(shop: "Shop", jobs: Jobs) -> Iterable[Term]:
    """max(end)"""
    return [WorstEndTerm(dict.fromkeys(jobs, 0.0))]


def mean_flow_time(shop: "Shop", jobs: Jobs) -> Iterable[Term]:
    """mean(end - entered)"""
    return (EndTerm(number, job.entered, 1 / len(jobs)) for number, job in jobs.items())


def mean_wait(shop: "Shop", jobs: Jobs) -> Iterable[Term]:
    """mean(end - entered - work)"""
    return (EndTerm(number, job.entered, 1 / len(jobs), less_work=True) for number, job in jobs.items())


def total_tardiness(shop: "Shop", jobs: Jobs) -> Iterable[Term]:
    """sum(max(0, end - due))"""
    return (EndTerm(number, due) for number, due in _due_dates(jobs).items())


def weighted_tardiness(shop: "Shop", jobs: Jobs) -> Iterable[Term]:
    """sum(weight * max(0, end - due))"""
    return (EndTerm(number, due, jobs[number].weight) for number, due in _due_dates(jobs).items())


def max_tardiness(shop: "Shop", jobs: Jobs) -> Iterable[Term]:
    """max(0, end - due)"""
    return [WorstEndTerm(due_dates)] if (due_dates := _due_dates(jobs)) else []


def late_jobs(shop: "Shop", jobs: Jobs) -> Iterable[Term]:
    """count(end > due)"""
    return (LateTerm(number, due) for number, due in _due_dates(jobs).items())


def setup_time(shop: "Shop", jobs: Jobs) -> Iterable[Term]:
    """sum(setup)"""
    return map(SetupTerm, jobs if shop.has_setups else ())


_TRANSLATIONS: dict[str, Callable[["Shop", Jobs], Iterable[Term]]] = {
    translate.__name__: translate
    for translate in (
        makespan,
        mean_flow_time,
        mean_wait,
        total_tardiness,
        weighted_tardiness,
        max_tardiness,
        late_jobs,
        setup_time,
    )
}
OBJECTIVES = tuple(_TRANSLATIONS)


def objective_terms(shop: "Shop") -> list[Term]:
    """Returns the terms of the shop's objective, which may be a weighted sum of several."""
    jobs = {number: job for number, job in enumerate(shop.jobs) if shop.measured[number]}
    return [
        term if weight == 1 else term._replace(weight=weight * term.weight)
        for name, weight in weights_of(shop.objective).items()
        for term in _TRANSLATIONS[name](shop, jobs)
        if term.weight
    ]


def _due_dates(jobs: Jobs) -> dict[int, float]:
    return {number: job.due for number, job in jobs.items() if job.due is not None}
