"""How narrow a comparison's intervals are, for stopping when they are narrow enough."""

import math
from numbers import Real

from simsched.core.errors import SimschedError, quoted

from .result import Comparison

PILOT = 20  # episodes that are run whatever the precision
MOST_BY_DEFAULT = 1_000  # episodes, where the user sets no limit


def require_precision(precision: object) -> None:
    if precision is not None and not (isinstance(precision, Real) and 0 < float(precision) < 1):
        raise SimschedError(f"the precision is {quoted(precision)}. Give a share between 0 and 1, such as 0.02 for 2%.")


def precision_of(comparison: Comparison) -> float:
    """Returns the widest half-interval of any pair, as a share of the pair's smaller mean.

    With only one policy, it is the half-interval of that policy's mean.
    """
    if _cannot_grow(comparison):
        return 0.0  # more of the same would add nothing
    means = {row.policy: abs(row.mean or 0) for row in comparison.summary}
    spans = [
        (pair.corrected_interval, min(filter(None, (means[pair.first], means[pair.second])), default=0))
        for pair in comparison.pairs
    ] or [(row.interval, means[row.policy]) for row in comparison.summary]
    return max(_share(interval, mean) for interval, mean in spans)


def _cannot_grow(comparison: Comparison) -> bool:
    """Whether more episodes would only repeat the trials that there are."""
    results = next(iter(comparison.by_policy.values()))
    trials = len({result.unit for result in results})
    return trials == 1 or bool(results[0].periods) or (comparison.pilot > 0 and trials < len(results))


def _share(interval: tuple[float, float] | None, mean: float) -> float:
    half = math.inf if interval is None else (interval[1] - interval[0]) / 2
    return half / mean if mean else math.inf if half else 0.0


def precision_note(comparison: Comparison, wanted: float) -> str:
    """Says whether the precision was reached, and if not, how many episodes it would take."""
    count, reached = comparison.summary[0].episodes, precision_of(comparison)
    if _cannot_grow(comparison):
        return "More episodes of this problem would add no trials, so the precision cannot be chosen."
    if reached <= wanted:
        return f"The precision of ±{100 * wanted:g}% was reached in {count:,} episodes."
    missed = f"The precision of ±{100 * wanted:g}% was not reached in {count:,} episodes"
    if reached == math.inf:
        return f"{missed}: too few finished to give every interval."
    remedy = "episodes" if comparison.pilot else "problems"
    needed = float(f"{count * (reached / wanted) ** 2:.2g}")
    return f"{missed}: it is ±{100 * reached:.3g}%. It takes about {max(needed, count + 1):,.0f} {remedy}."
