"""Paired differences between scenarios, such as what a third nurse saves."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise

from . import text
from .pairs import Match, Pair, Result, Scenario, judge_matches
from .result import Comparison
from .statistics import RISK, Interval

_MOST_ALL_PAIRED = 4  # values of a setting; of more, only neighbours are paired, so that the intervals stay narrow


@dataclass(frozen=True)
class ScenarioPair:
    """What changing one setting does under one policy, on the same seeds.

    Attributes:
        policy: The policy that ran in both scenarios.
        setting: The setting that differs.
        before: The scenario with the value that was listed earlier.
        after: The scenario with the value that was listed later.
        difference: The mean objective after less that before, where both finished.
        interval: Student's 95% interval of the difference, as if this were the only pair.
        corrected_interval: The interval on which the verdict rests. It allows for skew and for the number of tests.
        better: "before" or "after" if one is better beyond chance, and otherwise None.
        decided_by: "objective" or "feasibility", if one is better.
    """

    policy: str
    setting: str
    before: Scenario
    after: Scenario
    difference: float | None
    interval: Interval | None
    corrected_interval: Interval | None
    better: str | None
    decided_by: str | None

    def _value(self, side: str) -> str:
        return text.scenario_text({self.setting: (self.after if side == "after" else self.before)[self.setting]})

    def _change(self) -> str:
        fixed = text.scenario_text({name: value for name, value in self.after.items() if name != self.setting})
        return f"{self._value('before')} to {text.value_text(self.after[self.setting])}{f' with {fixed}' * bool(fixed)}"

    def _finding(self) -> str:
        if self.better is None:
            return text.NO_CLEAR_DIFFERENCE
        return f"{self._value(self.better)} is {'better' if self.decided_by == 'objective' else 'feasible more often'}"


def scenario_pairs(scenarios: Sequence[Comparison]) -> list[ScenarioPair]:
    """Tests, for each policy, the scenarios that differ in one setting. These tests share a risk of their own."""
    changes = [(policy, *change) for policy in scenarios[0].by_policy for change in _changes(scenarios)]
    matches = [_match(after.by_policy[policy], before.by_policy[policy]) for policy, _, before, after in changes]
    pairs = judge_matches(matches, scenarios[0].maximize, RISK, scenarios[0].pilot)
    return [_scenario_pair(pair, *change) for pair, change in zip(pairs, changes)]


def _changes(scenarios: Sequence[Comparison]) -> Iterator[tuple[str, Comparison, Comparison]]:
    for setting in scenarios[0].scenario or {}:
        series: dict[str, list[Comparison]] = {}  # by the values of the other settings
        for one in scenarios:
            others = [value for name, value in (one.scenario or {}).items() if name != setting]
            series.setdefault(repr(others), []).append(one)
        for own in series.values():
            for before, after in combinations(own, 2) if len(own) <= _MOST_ALL_PAIRED else pairwise(own):
                yield setting, before, after


def _match(after: Sequence[Result], before: Sequence[Result]) -> Match:
    """Pairs the episodes by seed. Where only one scenario's episodes are copies, the other's trials still count."""
    finer = max(after, before, key=lambda results: len({result.unit for result in results}))
    same_periods = len(after[0].periods) == len(before[0].periods)

    def side(name: str, results: Sequence[Result]) -> list[Result]:
        return [
            result._replace(policy=name, unit=trial.unit, periods=result.periods if same_periods else ())
            for result, trial, _, _ in zip(results, finer, after, before)
        ]

    return side("after", after), side("before", before)


def _scenario_pair(pair: Pair, policy: str, setting: str, before: Comparison, after: Comparison) -> ScenarioPair:
    figures = pair.difference, pair.interval, pair.corrected_interval, pair.winner, pair.decided_by
    return ScenarioPair(policy, setting, before.scenario or {}, after.scenario or {}, *figures)


def scenario_rows(pairs: Sequence[ScenarioPair], decimals: int) -> list[list[str]]:
    rows = [["change", "policy", "difference", "95% interval", "verdict"]]
    for pair in pairs:
        figures = text.amount(pair.difference, decimals, "+"), text.span(pair.corrected_interval, decimals)
        rows.append([pair._change(), pair.policy, *figures, pair._finding()])
    return rows


def scenario_sentence(objective: str, pair: ScenarioPair, decimals: int) -> str:
    if pair.difference is None:
        return f"From {pair._change()}, no episode is finished in both: {pair._finding()}."
    doubt = f" (95% interval {text.span(pair.corrected_interval, decimals)})" * bool(pair.corrected_interval)
    change = text.amount(pair.difference, decimals, "+")
    return f"From {pair._change()}, {objective} changes by {change}{doubt}: {pair._finding()}."
