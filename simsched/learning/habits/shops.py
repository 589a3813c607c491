"""A shop's habits, applied to today's orders: costs on modes, successions and job ends, and the habits in words."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from simsched.core.costs import Costs, EndCost, ModeCost, SuccessionCosts
from simsched.core.past import DUE, Workload
from simsched.core.problem import Problem
from simsched.core.schedule import Schedule
from simsched.tables.names import name_key

from .bookings import Booking, bookings_of, label_of
from .findings import Described, Habits, NothingLearned
from .placements import ROLES, Placement, options_of, placement_for, taken_by
from .priorities import supports
from .queues import Priority, QueueTable, queues_of
from .shop_memory import WITHOUT_HISTORY, ShopMemory, imitation

# A habit's firmness is about the log-odds with which it was kept. The other numbers settle how a wrong machine, a
# change of sequence and a delay weigh against each other. They were set on the planners of benchmarks/habits.py.
_FIRMEST = 4.0  # no habit counts for more, however seldom it was broken
_PER_PLACEMENT = 2.0  # times a habit's firmness: a planner notices a wrong machine before anything else
_PER_SUCCESSION = 0.25  # since one task out of place makes two changes, and even the planner must change often
_PER_FAVOURED_JOB = 2.0  # times the firmness, if a job that goes first ends one usual flow time later
_PER_JOB = 0.5  # the same for any job: it keeps the likest plan near the planner's own timing
# The same for ending after its due date. Without this, keeping like work together would be bought with more lateness
# than the planner accepts. It counts for more if they take the earliest due date first.
_PER_LATE_JOB, _PER_LATE_JOB_IF_MINDED = 0.5, 1.5
# Two points of the scale of likeness. A plan that keeps the habits even more strictly than the planner is above both.
_LIKENESS_IMITATED, _LIKENESS_UNAWARE = 0.98, 0.4


def shop_habits(memory: ShopMemory, problem: Problem, workload: Workload, seed: int = 0) -> Habits:
    """Raises NothingLearned if none of the habits bears on this workload."""
    plan = imitation(memory, problem, workload, seed)
    if not any(habit.of for habit in _described(memory, workload, plan)):
        raise NothingLearned("none of the past plans' habits comes up in this problem")
    named = [priority for priority in memory.priorities if priority.named]
    ends = _end_costs(named, bookings_of(workload, plan))
    costs = Costs(
        ends=ends,
        modes=tuple(_mode_costs(memory.placements, workload)),
        successions=tuple(term for priority in named for term in _succession_costs(priority, workload)),
    )
    unaware = imitation(WITHOUT_HISTORY, problem, workload, seed)
    return Habits(
        costs=costs,
        likeness=partial(_likeness, costs, costs.of_terms(plan), costs.of_terms(unaware)),
        described=partial(_described, memory, workload),
        first_plan=plan,
        backtest=memory.backtest,
        broken_limits=memory.broken_limits,
    )


def _firmness(habit: Placement | Priority) -> float:
    odds = (habit.kept + 1) / (habit.of - habit.kept + 1)
    return min(_FIRMEST, math.log(1 + odds))


def _mode_costs(placements: Sequence[Placement], workload: Workload) -> Iterator[ModeCost]:
    for work, role in ((work, role) for work in workload.tasks.values() for role in ROLES):
        if found := placement_for(placements, work, role):
            cost = _PER_PLACEMENT * _firmness(found[0])
            others = [unit for name in options_of(work, role) if name not in found[1] for unit in workload.units(name)]
            if role == "machine":
                yield from (ModeCost(work.task, unit, cost) for unit in others)
            else:
                machines = [unit for name in work.durations for unit in workload.units(name)]
                yield from (ModeCost(work.task, unit, cost, who) for unit in machines for who in others)


def _succession_costs(priority: Priority, workload: Workload) -> Iterator[SuccessionCosts]:
    if priority.kind not in ("same", "next"):
        return
    codes: dict[str, int] = {}
    labels = {work.task: label_of(work, priority.column) for work in workload.tasks.values() if work.durations}
    groups = {task: codes.setdefault(label, len(codes) + 1) for task, label in labels.items() if label}
    applies, at_stake = np.eye(len(codes) + 1, dtype=bool), np.zeros((len(codes) + 1,) * 2, bool)
    if priority.kind == "same":
        at_stake[1:, 1:] = True
    elif all(name_key(value) in codes for value in priority.values):
        before, after = (codes[name_key(value)] for value in priority.values)
        applies = np.tile(np.arange(len(codes) + 1) == after, (len(codes) + 1, 1))
        at_stake[before, 1:] = True
        at_stake[before, before] = False  # staying with the same value breaks no habit of what comes next
    matrix = _PER_SUCCESSION * _firmness(priority) * (at_stake & (applies != (priority.weight > 0)))
    if matrix.any():
        yield from (SuccessionCosts(groups, matrix, unit) for unit in workload.units(priority.machine))


def _end_costs(priorities: Sequence[Priority], planned: Sequence[Booking]) -> tuple[EndCost, ...]:
    """Prices each job's ending later than the planner would have it, and later than it is due."""
    ends: dict[str, float] = {}
    for booking in planned:
        ends[booking.work.job] = max(booking.end, ends.get(booking.work.job, 0))
    releases = {booking.work.job: booking.work.release for booking in planned}
    flow_time = float(np.mean([end - releases[job] for job, end in ends.items()])) or 1.0
    prices = dict.fromkeys(ends, _PER_JOB)
    for priority in (priority for priority in priorities if priority.kind == "first"):
        values = set(map(name_key, priority.values))
        having = {booking.work.job for booking in planned if label_of(booking.work, priority.column) in values}
        favoured = having if priority.weight > 0 else ends.keys() - having
        for job in favoured:  # a habit that favours most jobs asks less for each
            prices[job] += _PER_FAVOURED_JOB * _firmness(priority) * min(1, 2 * (1 - len(favoured) / len(ends)))
    minds_due_dates = any(one.kind == "least" and one.column == DUE and one.weight > 0 for one in priorities)
    late = _PER_LATE_JOB_IF_MINDED if minds_due_dates else _PER_LATE_JOB
    dues = {one.work.job: one.work.numbers[DUE] for one in planned if DUE in one.work.numbers}
    return (
        *(EndCost(job, prices[job] / flow_time, end) for job, end in ends.items()),
        *(EndCost(job, late / flow_time, due) for job, due in dues.items()),
    )


def _likeness(costs: Costs, imitated: float, unaware: float, schedule: Schedule) -> float:
    """Scales a plan's costs between those of the planner imitated and of a plan that was made with no history."""
    cost = costs.of_terms(schedule)
    if cost < imitated:
        return 1 - (1 - _LIKENESS_IMITATED) * cost / imitated
    way = (cost - imitated) / max(unaware - imitated, _FIRMEST)
    return _LIKENESS_IMITATED * (_LIKENESS_UNAWARE / _LIKENESS_IMITATED) ** way


def _described(memory: ShopMemory, workload: Workload, schedule: Schedule) -> list[Described]:
    bookings = bookings_of(workload, schedule)
    outcomes: dict[Placement | Priority, list[tuple[str, bool]]] = {habit: [] for habit in memory.placements}
    for booking, role in ((booking, role) for booking in bookings for role in ROLES):
        if found := placement_for(memory.placements, booking.work, role):
            outcomes[found[0]].append((booking.work.task, taken_by(booking, role) in found[1]))
    named = [priority for priority in memory.priorities if priority.named]
    outcomes |= {priority: [] for priority in named}
    if queues := queues_of(bookings, memory.placements):
        for priority, support in zip(named, supports(QueueTable(queues), named)):
            for number in np.flatnonzero(support.at_stake).tolist():
                outcomes[priority].append((queues[number].waiting[0].task, bool(support.kept[number])))
    return [
        Described(
            str(habit),
            habit.kept,
            habit.of,
            sum(kept for _, kept in tasks),
            len(tasks),
            tuple(task for task, kept in tasks if not kept),
        )
        for habit, tasks in outcomes.items()
    ]
