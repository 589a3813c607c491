"""The log's own schedule, and the policy that does as a schedule did."""

from collections import defaultdict, deque

from simsched.core.decision import Answer, Decision, Policy
from simsched.core.schedule import Entry, Schedule
from simsched.logs.problem import Log, task_name


def recorded(log: Log) -> Schedule:
    return tuple(
        Entry(task_name(case.name, step), case.name, op.resource, "", op.start / log.ticks, op.end / log.ticks)
        for case in log.cases
        for step, op in enumerate(case.operations)
    )


def follow(log: Log, plan: Schedule) -> Policy:
    """Keeps the plan's order on each resource, and starts each task as early as the simulation allows.

    With other resources than the log had, whoever is free takes the task that the plan starts first.
    """
    chosen = {
        task_name(case.name, step): (case.name, step)
        for case in log.cases
        for step, op in enumerate(case.operations)
        if op.ready is not None and op.start >= (log.since or 0)
    }
    entries = sorted(
        (one for one in plan if one.task in chosen), key=lambda one: (one.start, one.end, chosen[one.task])
    )
    ranks = {entry.task: rank for rank, entry in enumerate(entries)}

    def decide(decision: Decision) -> Answer:
        if decide not in decision.memory:
            decision.memory[decide] = defaultdict(deque), set()
            for entry in entries:
                decision.memory[decide][0][entry.agent].append(entry.task)
        orders, started = decision.memory[decide]
        offered = {action.task: index for index, action in enumerate(decision.actions) if action.task in ranks}
        order = orders[decision.actions[0].agent]
        while order and order[0] in started:
            order.popleft()
        if log.altered or decision.must_act:
            task = min(offered, key=ranks.__getitem__, default=None)
        else:
            task = order[0] if order else None
        if task not in offered:
            return None
        started.add(task)
        return offered[task]

    return decide
