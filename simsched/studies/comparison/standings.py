"""From the results of episodes to a ranking of policies."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from simsched.core.schedule import Verdict

from .pairs import Pair, Result, Scenario, gravity, more_unfinished, never_against_always, unit_means
from .statistics import Interval, mean_and_interval

_DECIMALS = 9  # means that agree to so many places share a rank


@dataclass(frozen=True)
class Summary:
    """How one policy did over all the episodes.

    Attributes:
        policy: Its label.
        rank: 1 more than the number of policies that are ahead of it. A rank alone is no evidence.
        episodes: How many episodes it ran.
        unfinished: How many of them it left unfinished.
        with_violations: How many of them broke a constraint.
        mean: The mean objective of the finished episodes.
        interval: Student's 95% interval of that mean.
        gap: The mean gap to the best-known values, as a share of them, over the feasible episodes.
        metrics: The mean of each metric over the finished episodes.
        scenario: The values of the varied settings, if any.
        refusals: How many of its picks the schedulability test refused, in all episodes together.
    """

    policy: str
    rank: int
    episodes: int
    unfinished: int
    with_violations: int
    mean: float | None
    interval: Interval | None
    gap: float | None
    metrics: dict[str, float]
    scenario: Scenario | None = None
    refusals: int = 0


def gap_to(best: float | None, verdict: Verdict, maximize: bool) -> float | None:
    """Returns how much worse a feasible episode is than the best-known value, as a share of that."""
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
    """Ranks the policies by how many others are ahead of each. `pairs` may be in any order."""
    behind = Counter(_behind(pair, by_policy, maximize) for pair in pairs)
    rows = [_summary(policy, results, best, maximize, pilot) for policy, results in by_policy.items()]
    keys = [(behind[row.policy], round((row.mean or 0) * (-1 if maximize else 1), _DECIMALS)) for row in rows]
    ranked = [replace(row, rank=1 + sum(other < key for other in keys)) for row, key in zip(rows, keys)]
    return sorted(ranked, key=lambda row: row.rank)


def _behind(pair: Pair, by_policy: Mapping[str, Sequence[Result]], maximize: bool) -> str | None:
    """Returns the policy of a pair that ranks behind the other, if either does.

    Short of a verdict, it is the one with more unfinished episodes, or else the one with the worse objective. Faults
    break a tie, and a policy that is never feasible is behind one that always is.
    """
    if pair.winner is not None:
        return pair.second if pair.winner == pair.first else pair.first
    ours, theirs = by_policy[pair.first], by_policy[pair.second]
    if more := more_unfinished(ours, theirs):
        return pair.first if more > 0 else pair.second
    lead = round((pair.difference or 0) * (1 if maximize else -1), _DECIMALS)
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
        refusals=sum(result.verdict.refusals for result in results),
    )
