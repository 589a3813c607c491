"""A finished plan as a policy."""

import numpy as np

from simsched.core.decision import Answer, Decision, Policy, Wait
from simsched.core.schedule import Schedule, grouped


def replay(plan: Schedule) -> Policy:
    """Keeps the plan's order on each agent and resource, and starts each task as early as that allows.

    Where the order cannot be kept, so that the episode would end, it takes the feasible task planned earliest.
    """
    planned = {entry.task: entry for entry in plan}
    shared = {name: queue for name, queue in grouped(plan, "resource").items() if name}

    def decide(decision: Decision) -> Answer:
        if decide not in decision.memory:
            decision.memory[decide] = {agent: queue[::-1] for agent, queue in grouped(plan, "agent").items()}, set()
        queues, started = decision.memory[decide]
        actions = list(decision.actions)
        due = []
        for index, action in enumerate(actions):
            queue = queues.get(action.agent, [])
            while queue and queue[-1].task in started:
                queue.pop()
            if queue and (queue[-1].task, queue[-1].resource) == (action.task, action.resource):
                due.append((queue[-1].start, queue[-1].end, index))
        for start, end, index in sorted(due):
            ahead = (e for e in shared.get(actions[index].resource, ()) if (e.start, e.end) < (start, end))
            if decision.feasible[index] and all(entry.task in started for entry in ahead):
                started.add(actions[index].task)
                return index
        stuck = [i for i in np.flatnonzero(decision.feasible).tolist() if actions[i].task in planned]
        if decision.must_act and stuck:
            index = min(
                stuck,
                key=lambda i: (planned[actions[i].task].start, planned[actions[i].task].agent != actions[i].agent),
            )
            started.add(actions[index].task)
            return index
        blocked = [index for _, _, index in sorted(due) if not decision.feasible[index]]
        return Wait(blocked[0] if blocked else None)

    return decide
