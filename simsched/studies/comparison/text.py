"""A comparison as plain text."""

import math
from collections.abc import Sequence

from simsched.tables.text_table import text_table

from .standings import Pair, Summary

SIGNIFICANT = 0.05


def decimals_for(summary: Sequence[Summary]) -> int:
    """Enough for about four digits of the means."""
    largest = max(abs(row.mean or 0) for row in summary)
    return min(6, max(1, 3 - math.floor(math.log10(largest or 1))))


def amount(value: float | None, decimals: int, sign: str = "") -> str:
    return "-" if value is None else f"{value:{sign}z,.{decimals}f}"


def span(interval: tuple[float, float] | None, decimals: int) -> str:
    return "-" if interval is None else " to ".join(amount(end, decimals) for end in interval)


def verdict_sentence(summary: Sequence[Summary], pairs: Sequence[Pair]) -> str:
    if not pairs:
        return ""
    pair, (first, second) = pairs[0], summary[:2]
    record = f"won {pair.wins}, tied {pair.ties}, lost {pair.losses}"
    if first.rank == second.rank:
        return f"{first.policy} and {second.policy} are level at the top ({record})."
    if (first.unfinished, first.with_violations) != (second.unfinished, second.with_violations):
        fault = "unfinished" if first.unfinished != second.unfinished else "infeasible"
        return f"{first.policy} ranks first, since it has fewer schedules {fault} than {second.policy} ({record})."
    if pair.p_adjusted < SIGNIFICANT and pair.wins > pair.losses:
        return f"{first.policy} ranks first and beats {second.policy} beyond chance ({record})."
    return f"{first.policy} ranks first, but its lead over {second.policy} could be chance ({record})."


def summary_rows(objective: str, summary: Sequence[Summary]) -> list[list[str]]:
    gaps, decimals = any(row.gap is not None for row in summary), decimals_for(summary)
    rows = [
        ["rank", "policy", f"mean {objective}", "95% interval", *["gap to best"] * gaps, "unfinished", "infeasible"]
    ]
    for row in summary:
        gap = ["-" if row.gap is None else f"{row.gap:.1%}"] * gaps
        faults = (f"{count} of {row.episodes}" for count in (row.unfinished, row.with_violations))
        rows.append(
            [str(row.rank), row.policy, amount(row.mean, decimals), span(row.interval, decimals), *gap, *faults]
        )
    return rows


def pair_rows(pairs: Sequence[Pair], decimals: int) -> list[list[str]]:
    rows = [["first", "second", "wins/ties/losses", "difference", "95% interval", "p (Holm)" if pairs[1:] else "p"]]
    for pair in pairs:
        record, p = f"{pair.wins}/{pair.ties}/{pair.losses}", f"{pair.p_adjusted:.2g}"
        rows.append(
            [pair.first, pair.second, record, amount(pair.difference, decimals, "+"), span(pair.interval, decimals), p]
        )
    return rows


def comparison_text(objective: str, maximize: bool, summary: Sequence[Summary], pairs: Sequence[Pair]) -> str:
    parts = [text_table(summary_rows(objective, summary), left=2)]
    if pairs:
        parts.append(text_table(pair_rows(pairs, decimals_for(summary)), left=2))
    notes = f"{'Higher' if maximize else 'Lower'} {objective} is better."
    if any(row.unfinished or row.with_violations for row in summary):
        notes += " An unfinished or infeasible schedule loses to a feasible one."
    if any(row.unfinished for row in summary):
        notes += " Means leave out unfinished episodes."
    return "\n\n".join([*parts, "\n".join(filter(None, [notes, verdict_sentence(summary, pairs)]))])
