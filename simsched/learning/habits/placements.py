"""Habits of placing work: this product on that machine, or with that operator."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import Literal, NamedTuple

import msgspec

from simsched.core.past import Work
from simsched.tables.names import name_key

from .bookings import Booking, label_of, shown_labels

FALSE_ALARM = 0.005  # the chance of naming any habit of one kind for a planner who has none
_USUALLY = 0.7  # how often a placement must be kept, where other work is placed differently
_NEARLY_ALWAYS = 0.9  # and where it is not, since a machine that is merely quicker or idler also gets more work
_MOST_PLACEMENTS = 500

Role = Literal["machine", "operator"]
ROLES: tuple[Role, ...] = ("machine", "operator")


class Placement(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """Work with this value in this column goes to one resource wherever it has a choice, or stays away from it."""

    role: Role
    resource: str  # empty for whichever machine is quickest
    column: str = ""  # empty for all work
    value: str = ""
    step: int | None = None  # it holds only for this position in the job
    avoids: bool = False
    kept: int = 0
    of: int = 0

    def allowed(self, work: Work) -> Collection[str] | None:
        """Returns the resources that keep the habit, or None if it does not bear on this task."""
        if (self.column and label_of(work, self.column) != name_key(self.value)) or self.step not in (None, work.step):
            return None
        options = options_of(work, self.role)
        if self.resource:
            allowed = [option for option in options if (option == self.resource) != self.avoids]
        else:
            allowed = _quickest(work)
        return allowed if 0 < len(allowed) < len(options) else None

    def __str__(self) -> str:
        what = f"{self.column} {self.value}" if self.column else "work"
        if self.step is not None:
            what = f"operation {self.step + 1} of {what}"
        verb = "stays away from" if self.avoids else "goes on" if self.role == "machine" else "goes to"
        return f"{what[0].upper()}{what[1:]} {verb} {self.resource or 'the quickest machine'}"


def options_of(work: Work, role: Role) -> Collection[str]:
    return work.durations if role == "machine" else work.operators


def taken_by(booking: Booking, role: Role) -> str:
    return booking.machine if role == "machine" else booking.operator


def placement_for(placements: Sequence[Placement], work: Work, role: Role) -> tuple[Placement, Collection[str]] | None:
    """Returns the first habit that bears on a task, and the resources that keep it.

    The habits stand in the order in which they were found, so a new product gets that of its family, or of all work.
    """
    for placement in placements if len(options_of(work, role)) > 1 else ():
        if placement.role == role and (allowed := placement.allowed(work)):
            return placement, allowed
    return None


def _quickest(work: Work) -> list[str]:
    least = min(work.durations.values(), default=0)
    return [machine for machine, duration in work.durations.items() if duration == least]


class _Trial(NamedTuple):
    booking: int
    kept: bool
    chance: float  # of keeping it by luck


def learn_placements(bookings: Sequence[Booking]) -> tuple[Placement, ...]:
    """Takes the best supported habit, sets aside the tasks that it explains, and looks again."""
    return tuple(placement for role in ROLES for placement in _learn_role(bookings, role))


def _learn_role(bookings: Sequence[Booking], role: Role) -> Iterator[Placement]:
    trials = _trials(bookings, role)
    needed = math.log(max(len(trials), 1) / FALSE_ALARM)
    evidence = {habit: _evidence(habit, found, trials, needed) for habit, found in trials.items()}
    evidence = {habit: nats for habit, nats in evidence.items() if nats > needed}
    explained: set[int] = set()
    for _ in range(_MOST_PLACEMENTS):
        if not evidence:
            return
        best = max(evidence, key=lambda habit: evidence[habit] - (habit.step is not None) - habit.avoids)
        own = [trial for trial in trials[best] if trial.booking not in explained]
        del evidence[best]
        if (nats := _evidence(best, own, trials, needed)) <= needed:
            continue
        if len(own) < len(trials[best]) and nats < max(evidence.values(), default=0):
            evidence[best], trials[best] = nats, own  # it has lost support to an earlier habit, and waits its turn
            continue
        explained.update(trial.booking for trial in own)
        yield msgspec.structs.replace(best, kept=sum(trial.kept for trial in own), of=len(own))


def _trials(bookings: Sequence[Booking], role: Role) -> dict[Placement, list[_Trial]]:
    """For every habit that the planner might have, the tasks that put it to the test."""
    spellings: dict[tuple[str, str], str] = {}
    found: dict[tuple[str, str, str, int | None, bool], list[_Trial]] = defaultdict(list)
    for number, booking in enumerate(bookings):
        work, options, taken = booking.work, options_of(booking.work, role), taken_by(booking, role)
        if len(options) < 2 or taken not in options:
            continue
        labels = [(column, spellings.setdefault((column, name_key(v)), v)) for column, v in shown_labels(work).items()]
        subjects = [("", "", None), *((*label, step) for label in labels for step in (None, work.step))]
        for resource in options:
            on = _Trial(number, taken == resource, 1 / len(options))
            for subject in subjects:
                found[(resource, *subject, False)].append(on)
                if len(options) > 2:
                    found[(resource, *subject, True)].append(_Trial(number, not on.kept, 1 - on.chance))
        if role == "machine" and len(quickest := _quickest(work)) < len(options):
            found["", "", "", None, False].append(_Trial(number, taken in quickest, len(quickest) / len(options)))
    return {Placement(role, *key): trials for key, trials in found.items() if len(trials) > 2}


def _evidence(habit: Placement, own: Sequence[_Trial], trials: dict[Placement, list[_Trial]], needed: float) -> float:
    """Returns minus the logarithm of Chernoff's bound on keeping the habit so often by luck, or 0 if it is no habit."""
    if not own:
        return 0.0
    share, chance = sum(trial.kept for trial in own) / len(own), sum(trial.chance for trial in own) / len(own)
    if share < chance + (1 - chance) * (2 * _USUALLY - 1) or share < _USUALLY:
        return 0.0
    nats = len(own) * _divergence(share, chance)
    if share >= max(_NEARLY_ALWAYS, 1 - (1 - chance) / 5) or nats <= needed:
        return nats
    mine = {trial.booking for trial in own}
    of_all_work = trials.get(Placement(habit.role, habit.resource, avoids=habit.avoids), ())
    others = [trial.kept for trial in of_all_work if trial.booking not in mine]
    if not habit.resource:  # a planner who takes whichever machine is free picks the quickest a little more often
        return nats if share >= (1 + _USUALLY) / 2 else 0.0
    if not others or sum(others) / len(others) >= share:
        return 0.0
    pooled = (share * len(own) + sum(others)) / (len(own) + len(others))
    contrast = len(own) * _divergence(share, pooled) + len(others) * _divergence(sum(others) / len(others), pooled)
    return nats if contrast > needed / 2 else 0.0


def _divergence(share: float, chance: float) -> float:
    """Kullback and Leibler's, between two coins."""
    return sum(p * math.log(p / q) for p, q in ((share, chance), (1 - share, 1 - chance)) if p > 0)


def surprise(placements: Sequence[Placement], bookings: Sequence[Booking]) -> float:
    """Returns minus the log-likelihood of where these tasks went, given the habits."""
    outcomes: Counter[float] = Counter()
    for booking, role in ((booking, role) for booking in bookings for role in ROLES):
        options = options_of(booking.work, role)
        if found := placement_for(placements, booking.work, role):
            share, allowed = (found[0].kept + 1) / (found[0].of + 2), found[1]
            kept = taken_by(booking, role) in allowed
            outcomes[share / len(allowed) if kept else (1 - share) / (len(options) - len(allowed))] += 1
        elif options:
            outcomes[1 / len(options)] += 1
    return -sum(count * math.log(chance) for chance, count in outcomes.items())
