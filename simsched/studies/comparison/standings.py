"""From the results of episodes to a ranking of policies."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from simsched.core.schedule import Verdict

from .pairs import Pair, Result, Scenario, gravity, never_against_always, unit_means
from .statistics import mean_and_interval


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
    scenario: Scenario | None = None


def gap_to(best: float | None, verdict: Verdict, maximize: bool) -> float | None:
    if not best or not verdict.valid:
        return None
    return (best - verdict.objective if maximize else verdict.objective - best) / abs(best)


def summarise(
    by_policy: Mapping[str, Sequence[Result]],
    pairs: Sequence[Pair],
    best: Mapping[str, float],
    maximize: bool,
    pilot: int = 0,
) -> list[Summary]:
    """The fewer policies are ahead of one, the better it ranks. `pairs` may be in any order."""
    behind = Counter(_behind(pair, by_policy, maximize) for pair in pairs)
    rows = [_summary(policy, results, best, maximize, pilot) for policy, results in by_policy.items()]
    keys = [(behind[row.policy], round((row.mean or 0) * (-1 if maximize else 1), 9)) for row in rows]
    ranked = [replace(row, rank=1 + sum(other < key for other in keys)) for row, key in zip(rows, keys)]
    return sorted(ranked, key=lambda row: row.rank)


def _behind(pair: Pair, by_policy: Mapping[str, Sequence[Result]], maximize: bool) -> str | None:
    """Short of a verdict the objective decides, unless one policy is always feasible and the other never."""
    if pair.winner is not None:
        return pair.second if pair.winner == pair.first else pair.first
    ours, theirs = by_policy[pair.first], by_policy[pair.second]
    lead = round((pair.difference or 0) * (1 if maximize else -1), 9)
    if not lead or never_against_always(ours, theirs):
        lead = sum(gravity(b.verdict) - gravity(a.verdict) for a, b in zip(ours, theirs))
    return None if not lead else pair.second if lead > 0 else pair.first


def _summary(policy: str, results: Sequence[Result], best: Mapping[str, float], maximize: bool, pilot: int) -> Summary:
    finished = [result for result in results if not result.verdict.unfinished]
    gaps = [gap for r in results if (gap := gap_to(best.get(r.problem), r.verdict, maximize)) is not None]
    names = dict.fromkeys(name for result in finished for name in result.verdict.metrics)
    return Summary(
        policy,
        0,
        len(results),
        len(results) - len(finished),
        sum(bool(result.verdict.violations) for result in results),
        *mean_and_interval(unit_means(value for result in finished for value in result.objectives()), pilot),
        fmean(gaps) if gaps else None,
        {name: fmean(r.verdict.metrics[name] for r in finished if name in r.verdict.metrics) for name in names},
    )
