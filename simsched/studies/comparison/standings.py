"""From the results of episodes to a ranking of policies, and a test for each pair."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from statistics import fmean
from typing import NamedTuple

from simsched.core.schedule import TOLERANCE, Verdict

from .statistics import chance_of_so_many_wins, holm, mean_and_interval, sign_test


class Result(NamedTuple):
    problem: str
    policy: str
    seed: int
    verdict: Verdict
    unit: int  # episodes of one unit are averaged before any statistic, since they are not independent


@dataclass(frozen=True)
class Summary:
    policy: str
    rank: int
    episodes: int
    unfinished: int  # episodes
    with_violations: int
    mean: float | None  # over finished episodes
    interval: tuple[float, float] | None
    gap: float | None  # to best known, as a share of it, over valid episodes
    metrics: dict[str, float]


@dataclass(frozen=True)
class Pair:
    first: str  # the better ranked
    second: str
    wins: int
    ties: int
    losses: int
    difference: float | None  # first less second, where both finished
    interval: tuple[float, float] | None
    p_one_sided: float
    p_value: float
    p_adjusted: float  # by Holm's method, for all the pairs


def gap_to(best: float | None, verdict: Verdict, maximize: bool) -> float | None:
    if not best or not verdict.valid:
        return None
    return (best - verdict.objective if maximize else verdict.objective - best) / abs(best)


def summarise(by_policy: Mapping[str, Sequence[Result]], best: Mapping[str, float], maximize: bool) -> list[Summary]:
    """Fewer unfinished episodes rank first, then fewer with violations, and only then the better mean."""
    rows = [_summary(policy, results, best, maximize) for policy, results in by_policy.items()]
    keys = [(row.unfinished, row.with_violations, round((row.mean or 0) * (-1 if maximize else 1), 9)) for row in rows]
    ranked = [replace(row, rank=1 + sum(other < key for other in keys)) for row, key in zip(rows, keys)]
    return sorted(ranked, key=lambda row: row.rank)


def _summary(policy: str, results: Sequence[Result], best: Mapping[str, float], maximize: bool) -> Summary:
    finished = [result for result in results if not result.verdict.unfinished]
    gaps = [gap for r in results if (gap := gap_to(best.get(r.problem), r.verdict, maximize)) is not None]
    names = dict.fromkeys(name for result in finished for name in result.verdict.metrics)
    return Summary(
        policy,
        0,
        len(results),
        len(results) - len(finished),
        sum(bool(result.verdict.violations) for result in results),
        *mean_and_interval(_unit_means([(result.unit, result.verdict.objective) for result in finished])),
        fmean(gaps) if gaps else None,
        {name: fmean(r.verdict.metrics[name] for r in finished if name in r.verdict.metrics) for name in names},
    )


def _unit_means(values: Sequence[tuple[int, float]]) -> list[float]:
    units: dict[int, list[float]] = {}
    for unit, value in values:
        units.setdefault(unit, []).append(value)
    return [fmean(unit) for unit in units.values()]


def pair_up(by_policy: Mapping[str, Sequence[Result]], order: Sequence[str], maximize: bool) -> list[Pair]:
    pairs = [_pair(by_policy[first], by_policy[second], maximize) for first, second in combinations(order, 2)]
    return [replace(pair, p_adjusted=p) for pair, p in zip(pairs, holm([pair.p_value for pair in pairs]))]


def _pair(ours: Sequence[Result], theirs: Sequence[Result], maximize: bool) -> Pair:
    leads = [(a.unit, _leads(a.verdict, b.verdict, maximize)) for a, b in zip(ours, theirs)]
    by_criterion = [_unit_means([(unit, lead[place]) for unit, lead in leads]) for place in range(len(leads[0][1]))]
    outcomes = [next((lead for lead in unit if abs(lead) > TOLERANCE), 0) for unit in zip(*by_criterion)]
    wins, losses = sum(outcome > 0 for outcome in outcomes), sum(outcome < 0 for outcome in outcomes)
    both = [(a, b) for a, b in zip(ours, theirs) if not a.verdict.unfinished and not b.verdict.unfinished]
    differences = _unit_means([(a.unit, a.verdict.objective - b.verdict.objective) for a, b in both])
    p = sign_test(wins, losses)
    counts = (wins, len(outcomes) - wins - losses, losses)
    one_sided = chance_of_so_many_wins(wins, losses)
    return Pair(ours[0].policy, theirs[0].policy, *counts, *mean_and_interval(differences), one_sided, p, p)


def _leads(ours: Verdict, theirs: Verdict, maximize: bool) -> list[float]:
    return [b - a for a, b in zip(ours.standing(maximize), theirs.standing(maximize))]
