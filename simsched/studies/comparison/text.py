"""A comparison in words and tables."""

import math
from collections.abc import Sequence

from simsched.tables.numbers import format_number

from .pairs import Pair, Scenario
from .standings import Summary
from .statistics import RISK

NO_CLEAR_DIFFERENCE = "no clear difference"
_ENOUGH_FOR_RARE_LOSSES = 60  # trials; so many meet a loss that comes once in 20 episodes with a chance of 95%


def decimals_for(summary: Sequence[Summary]) -> int:
    """Returns the number of decimals that shows about four digits of the means."""
    largest = max(abs(row.mean or 0) for row in summary)
    return min(6, max(1, 3 - math.floor(math.log10(largest or 1))))


def amount(value: float | None, decimals: int, sign: str = "") -> str:
    return "-" if value is None else f"{value:{sign}z,.{decimals}f}"


def span(interval: tuple[float, float] | None, decimals: int) -> str:
    """Writes an interval, with as many more decimals as it takes to show on which side of zero each end lies."""
    if interval is None:
        return "-"
    while any(end and not round(end, decimals) for end in interval):
        decimals += 1
    return " to ".join(amount(end, decimals) for end in interval)


def value_text(value: object) -> str:
    return format_number(value, 10) if isinstance(value, float) else str(value)


def scenario_text(scenario: Scenario) -> str:
    return ", ".join(f"{name}={value_text(value)}" for name, value in scenario.items())


def verdict_sentence(objective: str, summary: Sequence[Summary], pairs: Sequence[Pair]) -> str:
    """Sets the leader against the runner-up, with the interval on which the verdict rests."""
    if not pairs:
        return ""
    pair, (first, second) = pairs[0], summary[:2]
    grounds = _margin(objective, pair, decimals_for(summary))
    if any(row.unfinished or row.with_violations for row in (first, second)):
        faults = f"it has {_faults(first)}, against {_faults(second)}"
        grounds = f"{faults}; {grounds}" if pair.decided_by == "feasibility" else f"{grounds}; {faults}"
    if pair.winner is None and first.unfinished < second.unfinished and not pair.corrected_interval:
        return f"{first.policy} ranks first, because {second.policy} leaves more episodes unfinished: {grounds}."
    if pair.winner is None and _is_one_trial(pair) and pair.difference:
        return f"{first.policy} ranks first on this one problem, which cannot show how it does on others: {grounds}."
    if pair.winner is None:
        place = "shares first place, and" if first.rank == second.rank else "ranks first, but"
        return f"{first.policy} {place} there is {NO_CLEAR_DIFFERENCE} from {second.policy}: {grounds}."
    verb = "and beats" if pair.winner == first.policy else "against the field, but loses to"
    how = "beyond chance" if pair.decided_by == "objective" else "on feasibility"
    unclear = [other.second for other in pairs[1 : len(summary) - 1] if other.winner != first.policy]
    doubt = f" It is not clearly better than {' or '.join(unclear)}." if unclear else ""
    return f"{first.policy} ranks first {verb} {second.policy} {how}: {grounds}.{doubt}"


def _is_one_trial(pair: Pair) -> bool:
    return pair.wins + pair.ties + pair.losses == 1


def _margin(objective: str, pair: Pair, decimals: int) -> str:
    if pair.difference is None:
        return "there is no episode that both finished"
    interval = f"95% interval {span(pair.corrected_interval, decimals)}"
    doubt = interval if pair.corrected_interval else _why_no_interval(pair)
    return f"its {objective} differs by {amount(pair.difference, decimals, '+')} ({doubt})"


def _why_no_interval(pair: Pair) -> str:
    varies = pair.interval is not None and pair.interval[0] != pair.interval[1]
    return "on the episodes that both finished" if varies else "too few trials for an interval"


def _faults(row: Summary) -> str:
    counts = {"unfinished": row.unfinished, "infeasible": row.with_violations}
    told = " and ".join(f"{count} {word}" for word, count in counts.items() if count) or "0 infeasible"
    return f"{told} of {row.episodes}"


def summary_rows(objective: str, summary: Sequence[Summary], refusals: bool = False) -> list[list[str]]:
    gaps, decimals = any(row.gap is not None for row in summary), decimals_for(summary)
    mean = objective if "mean" in objective else f"mean {objective}"
    rows = [["rank", "policy", mean, "95% interval", *["gap to best"] * gaps, "unfinished", "infeasible"]]
    rows[0] += ["refusals"] * refusals
    for row in summary:
        gap = ["-" if row.gap is None else f"{row.gap:.1%}"] * gaps
        faults = (f"{count} of {row.episodes}" for count in (row.unfinished, row.with_violations))
        rows.append(
            [str(row.rank), row.policy, amount(row.mean, decimals), span(row.interval, decimals), *gap, *faults]
        )
        rows[-1] += [f"{row.refusals:,}"] * refusals
    return rows


def pair_rows(pairs: Sequence[Pair], decimals: int) -> list[list[str]]:
    rows = [["first", "second", "wins/ties/losses", "difference", "95% interval", "verdict"]]
    for pair in pairs:
        figures = amount(pair.difference, decimals, "+"), span(pair.corrected_interval, decimals)
        rows.append([pair.first, pair.second, f"{pair.wins}/{pair.ties}/{pair.losses}", *figures, finding(pair)])
    return rows


def finding(pair: Pair) -> str:
    if pair.winner is None:
        return "one trial only" if _is_one_trial(pair) and pair.difference else NO_CLEAR_DIFFERENCE
    return f"{pair.winner} is {'better' if pair.decided_by == 'objective' else 'feasible more often'}"


def metric_rows(summary: Sequence[Summary]) -> list[list[str]]:
    names = dict.fromkeys(name for row in summary for name in row.metrics)
    means = ([name, *(figure(row.metrics.get(name), 5) for row in summary)] for name in names)
    return [["mean of", *(row.policy for row in summary)], *means]


def figure(value: float | None, digits: int = 7) -> str:
    return "-" if value is None else f"{value:,.0f}" if abs(value) >= 10**4 else format_number(value, digits)


def how_to_read(objective: str, maximize: bool, summary: Sequence[Summary], pairs: Sequence[Pair]) -> str:
    notes = [f"{'Higher' if maximize else 'Lower'} {objective} is better."]
    if len(pairs) > 1 and any(pair.corrected_interval for pair in pairs):
        notes.append(f"The intervals of the {len(pairs)} differences are widened so that they hold together.")
    if pairs and any(row.unfinished or row.with_violations for row in summary):
        notes.append("Feasibility decides a pair only where it differs beyond chance.")
    if any(row.unfinished for row in summary):
        notes.append("Means leave out unfinished episodes.")
    if pairs and summary[0].episodes > 1 and _is_one_trial(pairs[0]):
        notes.append(f"The {summary[0].episodes} episodes are identical.")
    if any(row.refusals for row in summary):
        notes.append("Refusals are the picks that the schedulability test turned down, in all episodes together.")
    if trials := min(filter(None, map(_unbeaten_trials, pairs)), default=0):
        unseen = 1 - RISK ** (1 / trials)
        notes.append(f"{trials} trials can miss a loss that comes in up to {unseen:.0%} of episodes, however large.")
    return " ".join(notes)


def _unbeaten_trials(pair: Pair) -> int:
    """Returns the number of trials of a winner that never lost, if they are too few to have met a rare loss."""
    trials = pair.wins + pair.ties + pair.losses
    unbeaten = pair.decided_by == "objective" and not (pair.wins and pair.losses)
    return trials if unbeaten and trials < _ENOUGH_FOR_RARE_LOSSES else 0
