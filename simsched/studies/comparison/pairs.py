"""Two policies on the same episodes: how they differ, and whether beyond chance."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from statistics import fmean
from typing import NamedTuple

from simsched.core.schedule import TOLERANCE, Verdict

from .statistics import chance_of_so_many_wins, holm, mean_and_interval, paired_estimate, sign_test

Scenario = Mapping[str, object]  # the value of each setting that is varied


class Result(NamedTuple):
    problem: str
    policy: str
    seed: int
    verdict: Verdict
    unit: int  # episodes of one unit are averaged before any statistic, since they are not independent
    periods: tuple[float, ...] = ()  # the objective in each stretch of a long episode, where those are the units

    def objectives(self) -> list[tuple[int, float]]:
        """By unit. Periods give only the spread, round the objective of the whole."""
        if not self.periods:
            return [(self.unit, self.verdict.objective)]
        shift = self.verdict.objective - fmean(self.periods)
        return [(unit, value + shift) for unit, value in enumerate(self.periods)]


@dataclass(frozen=True)
class Pair:
    first: str  # the better ranked
    second: str
    wins: int
    ties: int
    losses: int
    difference: float | None  # first less second, where both finished
    interval: tuple[float, float] | None  # as if this were the only pair
    p_one_sided: float  # these three are of the sign test on wins and losses, and decide nothing
    p_value: float
    p_adjusted: float  # by Holm's method, for all the pairs
    corrected_interval: tuple[float, float] | None  # for the number of tests, as are the next two
    p_difference: float
    p_feasibility: float
    winner: str | None
    decided_by: str | None  # "objective" or "feasibility"
    scenario: Scenario | None = None


def pair_up(
    by_policy: Mapping[str, Sequence[Result]], order: Iterable[str], maximize: bool, risk: float, pilot: int = 0
) -> list[Pair]:
    """Every pair is tested on its objective, and those whose faults differ often enough to tell on feasibility too.

    The tests share `risk` equally (Bonferroni), since that correction has intervals to match.
    """
    matches = [(by_policy[first], by_policy[second]) for first, second in combinations(order, 2)]
    telling = [sign_test(sum(_fewer_faults(*match)), 0) < risk / len(matches) for match in matches]
    tests = len(matches) + sum(telling)
    pairs = [_pair(*match, maximize, risk, tests, pilot) for match in matches]
    return [replace(pair, p_adjusted=p) for pair, p in zip(pairs, holm([pair.p_value for pair in pairs]))]


def _pair(
    ours: Sequence[Result], theirs: Sequence[Result], maximize: bool, risk: float, tests: int, pilot: int
) -> Pair:
    first, second = ours[0].policy, theirs[0].policy
    wins, ties, losses = _record(ours, theirs, maximize)
    both = [(a, b) for a, b in zip(ours, theirs) if not a.verdict.unfinished and not b.verdict.unfinished]
    differences = unit_means(
        (unit, _difference(x, y)) for a, b in both for (unit, x), (_, y) in zip(a.objectives(), b.objectives())
    )
    _, corrected, p_difference = paired_estimate(differences, risk / tests, pilot)
    fewer, more = _fewer_faults(ours, theirs)
    p_feasibility, p_signs = sign_test(fewer, more), sign_test(wins, losses)
    winner = decided_by = None
    if p_feasibility < risk / tests:
        winner, decided_by = first if fewer > more else second, "feasibility"
    elif never_against_always(ours, theirs):
        corrected, p_difference = None, 1.0  # too few trials to tell on feasibility, and no like with like on the rest
    elif corrected and not corrected[0] <= 0 <= corrected[1]:
        winner, decided_by = first if (corrected[0] > 0) == maximize else second, "objective"
    return Pair(
        *(first, second, wins, ties, losses),
        *mean_and_interval(differences, pilot),
        *(chance_of_so_many_wins(wins, losses), p_signs, p_signs),
        corrected_interval=corrected,
        p_difference=min(1.0, p_difference * tests),
        p_feasibility=min(1.0, p_feasibility * tests),
        winner=winner,
        decided_by=decided_by,
    )


def unit_means(values: Iterable[tuple[int, float]]) -> list[float]:
    units: dict[int, list[float]] = {}
    for unit, value in values:
        units.setdefault(unit, []).append(value)
    return [fmean(unit) for unit in units.values()]


def _difference(ours: float, theirs: float) -> float:
    """Rounding errors that all lean one way must not pass for a lead."""
    return ours - theirs if abs(ours - theirs) > 1e-12 * abs(ours) else 0.0


def gravity(verdict: Verdict) -> int:
    return 2 if verdict.unfinished else int(bool(verdict.violations))


def never_against_always(ours: Sequence[Result], theirs: Sequence[Result]) -> bool:
    """Whether one policy is feasible in every episode, and the other in none."""
    kinds = [{result.verdict.valid for result in results} for results in (ours, theirs)]
    return kinds in ([{True}, {False}], [{False}, {True}])


def _fewer_faults(ours: Sequence[Result], theirs: Sequence[Result]) -> tuple[int, int]:
    """The trials in which ours came nearer to feasible, and those in which theirs did."""
    leads = unit_means((a.unit, gravity(b.verdict) - gravity(a.verdict)) for a, b in zip(ours, theirs))
    return sum(lead > 0 for lead in leads), sum(lead < 0 for lead in leads)


def _record(ours: Sequence[Result], theirs: Sequence[Result], maximize: bool) -> tuple[int, int, int]:
    leads = [
        (unit, [y - x for x, y in zip(one, other)])
        for a, b in zip(ours, theirs)
        for (unit, one), (_, other) in zip(_standings(a, maximize), _standings(b, maximize))
    ]
    by_criterion = [unit_means((unit, lead[place]) for unit, lead in leads) for place in range(len(leads[0][1]))]
    outcomes = [next((lead for lead in unit if abs(lead) > TOLERANCE), 0) for unit in zip(*by_criterion)]
    wins, losses = sum(outcome > 0 for outcome in outcomes), sum(outcome < 0 for outcome in outcomes)
    return wins, len(outcomes) - wins - losses, losses


def _standings(result: Result, maximize: bool) -> list[tuple[int, tuple[int, int, float]]]:
    periods = [(unit, replace(result.verdict, objective=value)) for unit, value in enumerate(result.periods)]
    return [(unit, verdict.standing(maximize)) for unit, verdict in periods or [(result.unit, result.verdict)]]


def with_periods(by_policy: Mapping[str, Sequence[Result]], objective: str) -> Mapping[str, Sequence[Result]]:
    """A lone problem that is cut into periods, such as a log, has those as its trials."""
    everything = [result for results in by_policy.values() for result in results]
    finished = [result.verdict for result in everything if not result.verdict.unfinished]
    counts = {len(verdict.periods) for verdict in finished}
    if len({result.problem for result in everything}) > 1 or len(counts) != 1 or (count := counts.pop()) < 2:
        return by_policy
    if not all(objective in period for verdict in finished for period in verdict.periods):
        return by_policy

    def cut(result: Result) -> Result:
        verdict = result.verdict
        values = [verdict.objective] * count if verdict.unfinished else [one[objective] for one in verdict.periods]
        return result._replace(periods=tuple(values))

    return {policy: list(map(cut, results)) for policy, results in by_policy.items()}
