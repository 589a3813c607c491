"""Judging what a search found against the start, on episodes that the search never saw."""

import math
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from statistics import fmean
from typing import NamedTuple

from simsched.core.errors import SimschedError
from simsched.core.schedule import Verdict
from simsched.learning.model.file import Model
from simsched.running.parallel import Workers
from simsched.running.policies import NamedPolicy, model_policy
from simsched.studies.comparison.statistics import RISK, Interval, difference, paired_estimate
from simsched.studies.comparison.trials import cycle_length

from .split import Draw, Split

MOST_JUDGED = 300  # episodes, unless the user asks for more
_LEAST_JUDGED = 3  # however long they take
_MOST_ROUNDS_AT_ONCE = 8  # episodes for each worker between two looks at the clock
_COMMON = 0.2  # the share of the episodes in which a caveat must hold to be worth telling
_FEW_PROBLEMS = 10  # with fewer, unlike sizes can blur a gain that is steady as a share
_SECOND_LOOK_RISK = RISK / 5  # so that looking twice adds little to the risk of the first look

Pairs = Sequence[tuple[Verdict, Verdict]]  # for each episode, the verdicts on the start and on what was found


class Judgement(NamedTuple):
    """The figures of `Improvement`, and the reason for its verdict."""

    before: float | None
    after: float | None
    interval: Interval | None
    infeasible: dict[str, int]
    improved: bool
    reason: str
    trade_off: bool = False  # clearly fewer faults, at the price of a worse objective
    worse: bool = False  # more faults, or a worse mean, whether or not beyond chance


def judge(pairs: Pairs, maximize: bool, unlike_sizes: bool = True) -> Judgement:
    """Says whether there is a clear gain. Objectives count only where both episodes are feasible.

    A gain may cost no feasibility, and a worse mean is never one. `unlike_sizes` allows a second look, at the change
    as a share, where the episodes are a few given problems.
    """
    feasible = [(old.objective, new.objective) for old, new in pairs if old.valid and new.valid]
    before, after = map(fmean, zip(*feasible)) if feasible else (None, None)
    changes = [difference(new, old) for old, new in feasible]
    interval = paired_estimate(changes).interval
    infeasible = {"before": sum(not old.valid for old, _ in pairs), "after": sum(not new.valid for _, new in pairs)}
    found = partial(Judgement, before, after, interval, infeasible)
    worse_mean = sum(changes) * (-1 if maximize else 1) > 0
    unfinished, faults = _more_faults(pairs)
    if infeasible["after"] > infeasible["before"] or sum(unfinished) > 0 or sum(faults) > 0:
        return found(False, "No gain: what the search found breaks more constraints, or leaves more undone", worse=True)
    if (trials := cycle_length(pairs)) < len(pairs) and any(changes):
        return found(False, f"No clear gain: the episodes are copies of only {trials}", worse=worse_mean)
    reason = "" if worse_mean else _gain_in_objective(feasible, interval, maximize, unlike_sizes)
    if not reason and _is_gain(paired_estimate(faults).interval, maximize=False):
        fewer = f"{-fmean(faults):.3g} fewer faults in an episode"
        if worse_mean:
            return found(False, f"A trade-off: {fewer}, but a worse objective where both are feasible", trade_off=True)
        reason = f"A clear gain in feasibility: {fewer}"
    return found(bool(reason), reason or "No clear gain", worse=worse_mean)


def _more_faults(pairs: Pairs) -> tuple[list[int], list[int]]:
    """Returns for each episode how many more tasks are left unfinished, and how many more faults there are in all."""
    unfinished = [len(new.unfinished) - len(old.unfinished) for old, new in pairs]
    return unfinished, [more + len(new.violations) - len(old.violations) for more, (old, new) in zip(unfinished, pairs)]


def _is_gain(interval: Interval | None, maximize: bool) -> bool:
    return interval is not None and (interval[0] > 0 if maximize else interval[1] < 0)


def _gain_in_objective(
    feasible: Sequence[tuple[float, float]], interval: Interval | None, maximize: bool, unlike_sizes: bool
) -> str:
    if _is_gain(interval, maximize):
        return "A clear gain"
    if not unlike_sizes or not 2 < len(feasible) < _FEW_PROBLEMS or min(map(min, feasible)) < 0:
        return ""
    # A share of the greater value: a ratio or its logarithm would swing wildly as tardiness nears zero.
    shares = [difference(new, old) / (max(old, new) or 1) for old, new in feasible]
    share = paired_estimate(shares, _SECOND_LOOK_RISK).interval
    if share is None or not _is_gain(share, maximize):
        return ""
    return f"A clear gain in proportion (99% interval {max(share[0], -1):+.0%} to {min(share[1], 1):+.0%})"


@dataclass
class Trial:
    """Runs the start and what was found on the held-out episodes. It keeps its results if it is interrupted."""

    split: Split
    start: NamedPolicy
    found: Model
    objective: str = "objective"
    pairs: list[tuple[Verdict, Verdict]] = field(default_factory=list)
    on_wholes: Pairs = ()

    def run(self, team: Workers, most: int | None, until: float = math.inf) -> None:
        """Adds episodes up to `most` in all, as time allows. When to stop never depends on how they turn out."""
        draws = islice(self.split.for_judging(), len(self.pairs), most)
        count = team.size
        while (len(self.pairs) < _LEAST_JUDGED or time.time() < until) and (batch := list(islice(draws, count))):
            began = time.time()
            for self.objective, old, new in team.each(partial(_pair, self.start, self.found, draw) for draw in batch):
                self.pairs.append((old, new))
            seconds = (time.time() - began) / math.ceil(len(batch) / team.size)
            rounds_left = min((until - time.time()) / (seconds or 1e-9), 2 * _MOST_ROUNDS_AT_ONCE)
            if rounds_left < 1 and len(self.pairs) >= _LEAST_JUDGED:
                break
            count = team.size * max(1, int(rounds_left / 2))

    def holds_on_wholes(self, team: Workers, maximize: bool) -> bool:
        """Whether what was found also beats the start on the uncut histories, where congestion carries over."""
        tasks = (partial(_pair, self.start, self.found, Draw(whole, self.split.seed)) for whole in self.split.wholes)
        self.on_wholes = [(old, new) for _, old, new in team.each(tasks)]
        standings = [(old.standing(maximize), new.standing(maximize)) for old, new in self.on_wholes]
        totals = [sum(difference(new[part], old[part]) for old, new in standings) for part in range(3)]
        return totals < [0, 0, 0]

    def notes(self) -> list[str]:
        """Returns the caveats that hold in many of the episodes, or that explain an unfinished one."""
        verdicts = [verdict for pair in (self.on_wholes if self.split.wholes else self.pairs) for verdict in pair]
        counts = Counter(line for verdict in verdicts for line in verdict.caveat.splitlines())
        grave = {line for verdict in verdicts if verdict.unfinished for line in verdict.caveat.splitlines()}
        return [line for line, count in counts.items() if count >= _COMMON * len(verdicts) or line in grave]


def _pair(start: NamedPolicy, found: Model, draw: Draw) -> tuple[str, Verdict, Verdict]:
    source = draw.source()
    old = source.play(source.policy(start, draw.seed), start.label, draw.seed)
    try:
        new = source.play(model_policy(found), "the improved policy", draw.seed).verdict
    except SimschedError as error:
        new = Verdict(math.nan, unfinished=(str(error),))
    return old.objective_name, old.verdict, new
