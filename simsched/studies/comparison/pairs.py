"""Two policies on the same episodes: how they differ, and whether beyond chance."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from statistics import fmean
from typing import NamedTuple

from simsched.core.schedule import TOLERANCE, Verdict

from .statistics import (
    Interval,
    chance_of_so_many_wins,
    difference,
    holm,
    mean_and_interval,
    paired_estimate,
    sign_test,
)

Scenario = Mapping[str, object]  # the value of each setting that is varied


class Result(NamedTuple):
    """One policy's result in one episode."""

    problem: str
    policy: str
    seed: int
    verdict: Verdict
    unit: int  # the independent trial that it belongs to; the episodes of one are averaged before any statistic
    periods: tuple[float, ...] = ()  # the objective in each stretch of a long episode, where those are the trials

    def objectives(self) -> list[tuple[int, float]]:
        """Returns each trial's number and objective. Periods are shifted so that their mean is that of the whole."""
        if not self.periods:
            return [(self.unit, self.verdict.objective)]
        shift = self.verdict.objective - fmean(self.periods)
        return [(unit, value + shift) for unit, value in enumerate(self.periods)]


@dataclass(frozen=True)
class Pair:
    """How two policies differ on the same episodes.

    Attributes:
        first: The better ranked policy.
        second: The other.
        wins: The trials in which the first did better. These three counts describe, and decide nothing.
        ties: The trials in which they did equally well.
        losses: The trials in which the first did worse.
        difference: The mean objective of the first less that of the second, where both finished.
        interval: Student's 95% interval of the difference, as if this were the only pair.
        p_one_sided: The paper's sign test of the wins and losses.
        p_value: The same test, two-sided.
        p_adjusted: That p-value, adjusted for all the pairs by Holm's method.
        corrected_interval: The interval on which the verdict rests. It allows for skew and for the number of tests.
        p_difference: The p-value that goes with the corrected interval.
        p_feasibility: That of the sign test on the trials where one policy came nearer to feasible, also corrected.
        winner: The policy that is better beyond chance, or None.
        decided_by: "objective" or "feasibility", if there is a winner.
        scenario: The values of the varied settings, if any.
    """

    first: str
    second: str
    wins: int
    ties: int
    losses: int
    difference: float | None
    interval: Interval | None
    p_one_sided: float
    p_value: float
    p_adjusted: float
    corrected_interval: Interval | None
    p_difference: float
    p_feasibility: float
    winner: str | None
    decided_by: str | None
    scenario: Scenario | None = None


Match = tuple[Sequence[Result], Sequence[Result]]  # the results of two contenders, in the same order of episodes


def pair_up(
    by_policy: Mapping[str, Sequence[Result]], order: Iterable[str], maximize: bool, risk: float, pilot: int = 0
) -> list[Pair]:
    """Tests every pair of policies."""
    matches = [(by_policy[first], by_policy[second]) for first, second in combinations(order, 2)]
    return judge_matches(matches, maximize, risk, pilot)


def judge_matches(matches: Sequence[Match], maximize: bool, risk: float, pilot: int = 0) -> list[Pair]:
    """Tests each match on its objective, and on feasibility too if its faults differ often enough to tell.

    The tests share `risk` equally (Bonferroni), since that correction has intervals to match.
    """
    telling = [sign_test(sum(_fewer_faults(*match)), 0) < risk / len(matches) for match in matches]
    tests = len(matches) + sum(telling)
    pairs = [_pair(*match, maximize, risk, tests, pilot) for match in matches]
    return [replace(pair, p_adjusted=p) for pair, p in zip(pairs, holm([pair.p_value for pair in pairs]))]


def _pair(
    ours: Sequence[Result], theirs: Sequence[Result], maximize: bool, risk: float, tests: int, pilot: int
) -> Pair:
    first, second = ours[0].policy, theirs[0].policy
    wins, ties, losses = _record(ours, theirs, maximize)
    differences = _differences(ours, theirs)
    _, corrected, p_difference = paired_estimate(differences, risk / tests, pilot)
    fewer, more = _fewer_faults(ours, theirs)
    p_feasibility, p_signs = sign_test(fewer, more), sign_test(wins, losses)
    winner = decided_by = None
    if p_feasibility < risk / tests:
        winner, decided_by = first if fewer > more else second, "feasibility"
    elif never_against_always(ours, theirs) or _leads_by_giving_up(ours, theirs, differences, maximize):
        # There are too few trials to decide on feasibility, and the objectives do not compare like with like.
        corrected, p_difference = None, 1.0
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


def _differences(ours: Sequence[Result], theirs: Sequence[Result]) -> list[float]:
    """Returns the difference of the objectives in each trial, over the episodes that both finished."""
    both = [(a, b) for a, b in zip(ours, theirs) if not a.verdict.unfinished and not b.verdict.unfinished]
    return unit_means(
        (unit, difference(x, y)) for a, b in both for (unit, x), (_, y) in zip(a.objectives(), b.objectives())
    )


def more_unfinished(ours: Sequence[Result], theirs: Sequence[Result]) -> int:
    """Returns how many more episodes we left unfinished than they did."""
    return sum(bool(a.verdict.unfinished) - bool(b.verdict.unfinished) for a, b in zip(ours, theirs))


def _leads_by_giving_up(
    ours: Sequence[Result], theirs: Sequence[Result], differences: Sequence[float], maximize: bool
) -> bool:
    """Whether the policy that leads where both finished has left more episodes unfinished, as a deadlock does."""
    return more_unfinished(ours, theirs) * sum(differences) * (1 if maximize else -1) > 0


def unit_means(values: Iterable[tuple[int, float]]) -> list[float]:
    """Returns the mean of each trial, from values that are labelled with their trials."""
    units: dict[int, list[float]] = {}
    for unit, value in values:
        units.setdefault(unit, []).append(value)
    return [fmean(unit) for unit in units.values()]


def gravity(verdict: Verdict) -> int:
    """Returns 0 for a feasible episode, 1 for an infeasible one and 2 for an unfinished one."""
    return 2 if verdict.unfinished else int(bool(verdict.violations))


def never_against_always(ours: Sequence[Result], theirs: Sequence[Result]) -> bool:
    """Whether one policy is feasible in every episode, and the other in none."""
    kinds = [{result.verdict.valid for result in results} for results in (ours, theirs)]
    return kinds in ([{True}, {False}], [{False}, {True}])


def _fewer_faults(ours: Sequence[Result], theirs: Sequence[Result]) -> tuple[int, int]:
    """Counts the trials in which we came nearer to feasible, and those in which they did."""
    leads = unit_means((a.unit, gravity(b.verdict) - gravity(a.verdict)) for a, b in zip(ours, theirs))
    return sum(lead > 0 for lead in leads), sum(lead < 0 for lead in leads)


def _record(ours: Sequence[Result], theirs: Sequence[Result], maximize: bool) -> tuple[int, int, int]:
    """Counts our wins, ties and losses. Each trial goes by unfinished work, then violations, then the objective."""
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
    """Makes its periods the trials of a study that has only one long problem, such as a log."""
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
