"""What would help a plan, found by solving the problem again with each change made."""

import warnings
from itertools import islice
from typing import NamedTuple

from simsched.core import registry
from simsched.core.capabilities.planning import Remedy
from simsched.core.domain import Problem
from simsched.core.errors import SimschedWarning
from simsched.core.loop import play
from simsched.core.schedule import TOLERANCE, Schedule
from simsched.running.sources import following
from simsched.solving import covas
from simsched.solving.engines import Engines
from simsched.solving.result import Optimization

MOST_REMEDIES = 10
# The unchanged problem is solved first, for this share of the time, and again at the end for as long as one remedy.
_BASELINE_SHARE = 0.25
# A smaller gain than this share of the objective is within what two runs of one search differ by.
_LEAST_GAIN = 0.01


class TriedRemedy(NamedTuple):
    """A change that helps.

    Attributes:
        change: The change, in words.
        resource: The machine, operator or vehicle that it concerns, or an empty string.
        objective: The objective of a plan that was found with the change made.
        feasible: Whether that plan does every task and keeps every constraint.
        faults: How many tasks it still leaves undone and constraints it still breaks.
    """

    change: str
    resource: str
    objective: float
    feasible: bool
    faults: int


class Findings(NamedTuple):
    baseline: Optimization  # the best that replanning gives with no change
    remedies: list[TriedRemedy]  # those that do better than that, the best first
    tried: int  # how many remedies there was time to search with


def try_remedies(problem: Problem, plan: Schedule, seeds: covas.Seeds, engines: Engines, seed: int) -> Findings:
    """Tries the domain's remedies. Each is measured against replanning with no change, and not against `plan`.

    Otherwise a remedy would be credited with what better planning alone achieves.
    """
    domain = registry.domain_of(problem)
    baseline = _solved(problem, seeds, engines, _BASELINE_SHARE)
    if baseline.status in ("optimal", "feasible") and baseline.objective == 0:
        return Findings(baseline, [], 0)
    candidates = (remedy for source in (baseline.schedule, plan) for remedy in domain.remedies(problem, source))
    distinct: dict[str, Remedy] = {}
    for remedy in islice(candidates, 2 * MOST_REMEDIES):
        distinct.setdefault(remedy.change, remedy)
    remedies = list(distinct.values())[:MOST_REMEDIES]
    results = []
    for done, remedy in enumerate(remedies):
        start = covas.Seeds(given=_starts(remedy.problem, baseline.schedule, seed))
        results.append(_solved(remedy.problem, start, engines, 1 / (len(remedies) - done + 1)))
    if results and baseline.status not in ("optimal", "infeasible"):
        # A remedy's search may have found a better order of work that does not need the remedy at all.
        borrowed = [start for result in results for start in _starts(problem, result.schedule, seed)]
        baseline = _solved(problem, covas.Seeds(given=[baseline.schedule, *borrowed]), engines, 1.0)
    helpful = [_tried(remedy, result) for remedy, result in zip(remedies, results) if _helps(result, baseline)]
    searched = sum(bool(result.engines) for result in results)
    return Findings(baseline, sorted(helpful, key=lambda one: (one.faults, one.objective)), searched)


def _solved(problem: Problem, seeds: covas.Seeds, engines: Engines, share: float) -> Optimization:
    result = covas.optimize(
        problem, seeds, engines, breaks_ties=False, until=engines.elapsed + share * engines.seconds_left
    )
    if result.stopped_by == "interrupt":
        raise KeyboardInterrupt
    return result


def _starts(problem: Problem, schedule: Schedule, seed: int) -> list[Schedule]:
    """Returns a schedule of a slightly different problem as it is, and with its order followed in this one."""
    domain = registry.domain_of(problem)
    with warnings.catch_warnings(
        action="ignore", category=SimschedWarning
    ):  # they would speak of no plan of the user's
        repaired = [domain.repair(problem, schedule, None).schedule] if domain.repair else []
        return [schedule, *repaired, play(domain, problem, following(problem, schedule), seed)]


def _faults(result: Optimization) -> int:
    return len(result.verdict.unfinished) + len(result.verdict.violations) if result.verdict else 0


def _helps(result: Optimization, baseline: Optimization) -> bool:
    if result.verdict is None or baseline.verdict is None:
        return False
    if _faults(result) or _faults(baseline):
        # Leaving a late task undone takes away a fault or two, but is no help.
        return result.verdict.standing(False)[:2] < baseline.verdict.standing(False)[:2]
    # Against a proved optimum, any gain is real.
    least = TOLERANCE if baseline.status == "optimal" else _LEAST_GAIN
    return result.verdict.objective < baseline.verdict.objective - least * abs(baseline.verdict.objective)


def _tried(remedy: Remedy, result: Optimization) -> TriedRemedy:
    return TriedRemedy(remedy.change, remedy.resource, result.objective or 0.0, not _faults(result), _faults(result))
