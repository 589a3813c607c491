"""Learning a shop's habits from its past plans, and planning as its planner would."""

from collections.abc import Sequence
from itertools import combinations

import msgspec
import numpy as np

from simsched.core import registry
from simsched.core.decision import Answer, Decision, Policy
from simsched.core.loop import play
from simsched.core.past import DUE, PastWork, Work, Workload
from simsched.core.problem import Problem
from simsched.core.schedule import Schedule

from .bookings import Booking, bookings_of
from .findings import Backtest, NothingLearned
from .placements import Placement, learn_placements, placement_for, surprise
from .priorities import learn_priorities
from .queues import Priority, Queue, QueueTable, queues_of

_MOST_BOOKINGS = 6_000  # the latest; more would only take time from the search
_MOST_ROWS = 25_000  # waiting tasks, over all the queues that are learned from
_LONGEST_QUEUE = 20  # a longer one is sampled, which leaves the logit's weights as they are
_NATS_PER_HABIT, _WORTH_FORGETTING = 3.0, 5.0  # the charges for one more habit, and for a change of habits
_MOST_PAIRED = 200  # tasks of one machine, whose pairs a test compares


class ShopMemory(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, tag="shop"):
    """The habits that a shop's past plans bear out."""

    placements: tuple[Placement, ...] = ()
    priorities: tuple[Priority, ...] = ()
    backtest: Backtest | None = None
    broken_limits: tuple[str, ...] = ()


WITHOUT_HISTORY = ShopMemory()  # it takes the earliest due date, on whichever machine is free


def learn_shop(past: Sequence[PastWork], seed: int = 0) -> ShopMemory:
    """Finds the habits in the latest plans.

    Raises:
        NothingLearned: If no habit stands out from chance.
    """
    if all(one.workload.date for one in past):
        past = sorted(past, key=lambda one: str(one.workload.date))
    periods = [bookings_of(one.workload, one.schedule) for one in past]
    sizes = np.cumsum([len(period) for period in reversed(periods)])
    periods = periods[-max(2, int((sizes <= _MOST_BOOKINGS).sum())) :]
    memory = _learned(_remembered(periods))
    if not memory.placements and not any(priority.named for priority in memory.priorities):
        plans = f"{len(past)} past plan{'s' * (len(past) > 1)}"
        raise NothingLearned(f"no choice of machine or of order recurs in the {plans} more than chance would have it")
    if len(past) < 2 or (latest := past[-1]).problem is None:
        return memory
    plans_made = [
        imitation(known, latest.problem, latest.workload, seed)
        for known in (_learned(_remembered(periods[:-1])), WITHOUT_HISTORY)
    ]
    likeness, without = (_same_order(periods[-1], bookings_of(latest.workload, plan)) for plan in plans_made)
    backtest = Backtest(1, round(likeness, 4), round(without, 4), "pairs of operations on one machine, in order")
    return msgspec.structs.replace(memory, backtest=backtest)


def _remembered(periods: Sequence[list[Booking]]) -> Sequence[list[Booking]]:
    """Forgets the older periods, if they and the latest are clearly better described by habits of their own."""
    spans = {span for span in (1, 2, 3, len(periods) // 4, len(periods) // 2) if 0 < span < len(periods)}
    lengths = {span: _description_length(periods[:-span]) + _description_length(periods[-span:]) for span in spans}
    best = min(lengths, key=lengths.__getitem__, default=0)
    return periods[-best:] if best and lengths[best] + _WORTH_FORGETTING < _description_length(periods) else periods


def _description_length(periods: Sequence[list[Booking]]) -> float:
    """Returns the nats that it takes to state the habits of placing work, and then where each task went."""
    placements = learn_placements(bookings := _joined(periods))
    return _NATS_PER_HABIT * len(placements) + surprise(placements, bookings)


def _joined(periods: Sequence[list[Booking]]) -> list[Booking]:
    return [booking for period in periods for booking in period]


def _learned(periods: Sequence[list[Booking]]) -> ShopMemory:
    placements = learn_placements(_joined(periods))
    queues = [queue for period in periods for queue in queues_of(period, placements, _LONGEST_QUEUE)]
    rows = np.cumsum([len(queue.waiting) for queue in reversed(queues)])
    latest = queues[int((rows > _MOST_ROWS).sum()) :]
    return ShopMemory(placements=placements, priorities=learn_priorities(QueueTable(latest)))


def _same_order(planned: Sequence[Booking], made: Sequence[Booking]) -> float:
    """Of the pairs of tasks that share a machine in the planner's plan, the share that are there in the same order."""
    turns = {(booking.work.task, booking.machine): turn for turn, booking in enumerate(made)}
    by_machine: dict[str, list[int | None]] = {}
    for booking in planned:
        by_machine.setdefault(booking.machine, []).append(turns.get((booking.work.task, booking.machine)))
    samples = (tasks[:: len(tasks) // _MOST_PAIRED + 1] for tasks in by_machine.values())
    same = [a is not None and b is not None and a < b for tasks in samples for a, b in combinations(tasks, 2)]
    return sum(same) / max(len(same), 1)


def imitation(memory: ShopMemory, problem: Problem, workload: Workload, seed: int) -> Schedule:
    """Returns the plan of a planner who has these habits and never breaks them."""
    return play(registry.domain_of(problem), problem, _imitator(memory, workload), seed)


def _imitator(memory: ShopMemory, workload: Workload) -> Policy:
    usual = {
        (work.task, role): found[1]
        for work in workload.tasks.values()
        for role in ("machine", "operator")
        if (found := placement_for(memory.placements, work, role))
    }
    last: dict[str, Work] = {}

    def is_usual(task: str, role: str, unit: str) -> bool:
        return not unit or (task, role) not in usual or workload.group(unit) in usual[task, role]

    def decide(decision: Decision) -> Answer:
        actions = {index: decision.actions[index] for index in np.flatnonzero(decision.feasible).tolist()}
        rows = [
            index
            for index, (task, agent, resource, _) in actions.items()
            if is_usual(task, "machine", agent) and is_usual(task, "operator", resource)
        ] or list(actions) * decision.must_act
        if not rows:
            return None
        unit = actions[rows[0]].agent
        rows = [index for index in rows if actions[index].agent == unit]
        waiting = [workload.tasks[actions[index].task] for index in rows]
        best = 0
        if len(rows) > 1:
            queue = Queue(workload.group(unit), last.get(unit), waiting, (-decision.column("waited")[rows]).tolist())
            # Where the habits leave a tie, the earliest due date is the sensible guess.
            best = int(QueueTable([queue]).scores([*memory.priorities, Priority("least", DUE, weight=1e-3)]).argmax())
        last[unit] = waiting[best]
        return rows[best]

    return decide
