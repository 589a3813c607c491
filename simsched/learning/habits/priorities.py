"""Habits of order: which of the waiting tasks a planner takes next.

A conditional logit grows by one reason at a time. Each must pass a score test that allows for the number of reasons
tried, and for the same job standing in many queues.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations, permutations
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from simsched.core.past import Work
from simsched.tables.names import name_key

from .bookings import JOB, shown_labels
from .choices import fit_choices
from .placements import FALSE_ALARM
from .queues import DURATION, READY, RELEASE, STEP, Priority, QueueTable

_RIDGE = 0.01  # keeps finite the weight of a habit that is never broken
_MOST_REASONS = 14
_MOST_TRIED = 400
_MOST_VALUES = 30  # of one column, the commonest
_FEWEST_JOBS = 4  # that share a value, for it to be tried
_MOST_VALUES_IN_PAIRS = 6  # a column with more has too many pairs to try each
_MERGING_LOSS = 3.0  # nats that may be given up to say "Borg or Elko" in one habit
# How far a habit must lift the share of choices that keep it, from that of chance (0) towards all (1).
_LIFT_OF_LABELS, _LIFT_OF_NUMBERS = 0.25, 0.5
# Work that a planner passes over for any hidden reason grows old, so that newer work only seems to be preferred.
_LIFT_OF_NEWNESS = 0.85


class Support(NamedTuple):
    """Per queue: whether a habit decided among the tasks that stronger habits left, and whether it was kept."""

    at_stake: np.ndarray
    kept: np.ndarray
    chance: np.ndarray  # of keeping it by luck


def learn_priorities(table: QueueTable) -> tuple[Priority, ...]:
    """Returns the reasons that the queues bear out, the strongest first."""
    if not table.queues:
        return ()
    tried = list(_reasons(table))[:_MOST_TRIED]
    features = np.array([table.feature(reason) for reason in tried], np.float32).T
    needed = NormalDist().inv_cdf(FALSE_ALARM / len(tried) / 2) ** 2
    chosen = _pruned(table, [tried[number] for number in _selected(table, features, needed)], needed)
    found = _weighed(table, _merged(table, chosen))[0]
    found.sort(key=lambda reason: (reason.kind == "least", -abs(reason.weight)))
    # Slight tendencies are judged first, so that they do not narrow the choices on which real habits are counted.
    found = list(map(_with_support, found, supports(table, found)))
    return tuple(map(_with_support, found, supports(table, found)))


def _reasons(table: QueueTable) -> Iterator[Priority]:
    """Every reason that is worth a test, the simplest first."""
    works = list({id(work): work for work in table.works}.values())
    numbers = dict.fromkeys(column for work in works for column in work.numbers)
    yield from (Priority("least", column) for column in dict.fromkeys((*numbers, DURATION, READY, RELEASE, STEP)))
    values = _common_values(works)
    yield from (Priority("same", column) for column in values)
    yield from (Priority("first", column, (value,)) for column, common in values.items() for value in common)
    machines = [machine for machine, _ in Counter(queue.machine for queue in table.queues).most_common(_MOST_VALUES)]
    yield from (Priority("same", column, (), machine) for column in values for machine in machines if len(machines) > 1)
    for column, common in values.items():
        if 2 < len(common) <= _MOST_VALUES_IN_PAIRS:
            yield from (Priority("next", column, pair) for pair in permutations(common, 2))


def _common_values(works: Sequence[Work]) -> dict[str, list[str]]:
    """Returns for each column the values that enough jobs share, the commonest first."""
    values: dict[str, list[str]] = {}
    spellings: dict[tuple[str, str], str] = {}
    held = dict.fromkeys((c, v, w.job, w.release) for w in works for c, v in shown_labels(w).items() if c != JOB)
    jobs = Counter((column, spellings.setdefault((column, name_key(value)), value)) for column, value, *_ in held)
    for (column, value), count in jobs.most_common():
        if len(common := values.setdefault(column, [])) < _MOST_VALUES and count >= _FEWEST_JOBS:
            common.append(value)
    return values


def _selected(table: QueueTable, features: np.ndarray, needed: float) -> list[int]:
    """Adds the feature with the highest score statistic, while one is above `needed` both plainly and by job."""
    choices = table.choices
    jobs = np.unique([f"{work.job} {work.release}" for work in table.works], return_inverse=True)[1]
    by_job = np.argsort(jobs, kind="stable")
    job_starts = np.flatnonzero(np.diff(jobs[by_job], prepend=-1))
    chosen: list[int] = []
    weights = np.zeros(0)
    for _ in range(_MOST_REASONS):
        chances = np.exp(choices.log_chances(features[:, chosen] @ weights)).astype(np.float32)
        centred = choices.centred(features, chances)
        if chosen:  # what the reasons so far already explain of each other one is taken out
            own = centred[:, chosen] * chances[:, None]
            gram = own.T @ centred[:, chosen] + 2 * _RIDGE * np.eye(len(chosen), dtype=np.float32)
            centred = centred - centred[:, chosen] @ np.linalg.solve(gram, own.T @ centred)
        per_job = np.add.reduceat((centred * (choices.picks - chances).astype(np.float32)[:, None])[by_job], job_starts)
        slope, variance = per_job.sum(axis=0), chances @ centred**2 + 1
        scores = np.where(slope**2 > needed * (per_job**2).sum(axis=0), slope**2 / variance, 0)
        scores[chosen] = 0
        if scores.max() <= needed:
            break
        chosen.append(int(scores.argmax()))
        weights = fit_choices(choices, features[:, chosen], _RIDGE, start=np.append(weights, 0))
    return chosen


def _weighed(table: QueueTable, reasons: Sequence[Priority]) -> tuple[list[Priority], float]:
    """Returns the reasons with their fitted weights, and the log-likelihood of the choices."""
    if not reasons:
        return [], table.choices.log_likelihood(np.zeros(len(table.works)))
    features = np.array([table.feature(reason) for reason in reasons]).T
    weights = fit_choices(table.choices, features, _RIDGE, start=np.array([reason.weight for reason in reasons]))
    weighed = [replace(reason, weight=round(weight, 3)) for reason, weight in zip(reasons, weights.tolist())]
    return weighed, table.choices.log_likelihood(features @ weights)


def _pruned(table: QueueTable, reasons: list[Priority], needed: float) -> list[Priority]:
    """Drops the reasons that only stood in for ones that were found later."""
    reasons, fit = _weighed(table, reasons)
    for position in reversed(range(len(reasons))):
        rest, rest_fit = _weighed(table, reasons[:position] + reasons[position + 1 :])
        if 2 * (fit - rest_fit) < needed:
            reasons, fit = rest, rest_fit
    return reasons


def _merged(table: QueueTable, reasons: list[Priority]) -> list[Priority]:
    """Joins values of one column that go first, or last, about equally."""
    reasons, fit = _weighed(table, reasons)
    for one, other in combinations([reason for reason in reasons if reason.kind == "first"], 2):
        if one.column == other.column and one.weight * other.weight > 0:
            joined = replace(one, values=tuple(sorted(one.values + other.values)))
            trial, trial_fit = _weighed(table, [joined, *(reason for reason in reasons if reason not in (one, other))])
            if fit - trial_fit < _MERGING_LOSS:
                return _merged(table, trial)
    return reasons


def supports(table: QueueTable, priorities: Sequence[Priority]) -> Iterator[Support]:
    """Yields each priority's support. One is at stake only among the tasks that tie on all stronger habits."""
    choices = table.choices
    picked, tied = choices.picks > 0, np.ones(len(choices.picks), bool)
    for priority in priorities:
        liking = table.signed_feature(priority)
        best = tied & (liking == choices.spread(np.maximum.reduceat(np.where(tied, liking, -np.inf), choices.starts)))
        chance = choices.sums(1.0 * best) / choices.sums(1.0 * tied)
        yield Support(chance < 1, (chance < 1) & best[picked], chance)
        if priority.named:
            tied = tied & (liking == choices.spread(liking[picked]))


def _with_support(priority: Priority, support: Support) -> Priority:
    kept, of = int(support.kept.sum()), int(support.at_stake.sum())
    by_luck = float(support.chance[support.at_stake].sum())
    lift = _LIFT_OF_NUMBERS if priority.kind == "least" else _LIFT_OF_LABELS
    if priority.kind == "least" and priority.column in (READY, RELEASE, STEP) and priority.weight < 0:
        lift = _LIFT_OF_NEWNESS
    return replace(priority, kept=kept, of=of, named=priority.named and kept - by_luck > lift * (of - by_luck) > 0)
