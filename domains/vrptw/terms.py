"""How a routing problem says its times and amounts, and what a player is told of each stop on offer."""

import math
from typing import NamedTuple

import numpy as np

from simsched.core.decision import Action, Decision
from simsched.core.scene import Detail
from simsched.core.schedule import TOLERANCE, Schedule
from simsched.core.terms import DEADLINE, PLAIN, SPAN, TIME, YES_OR_NO, Terms, number_text

from .parts import Task
from .problem import Routing

# A wait is worth a warning from half an hour, or where times have no unit, from a tenth of the latest deadline.
_LONG_WAIT_MINUTES = 30
_LONG_WAIT_SHARE = 0.1
_OF_A_FLEET = {"agent": "vehicle", "agents_used": "vehicles used"}
_SPANS = ("total_tardiness", "travel_remaining", "starts_in", "duration", "slack", "waited", "work_remaining")
_UNITS = {
    **dict.fromkeys(_SPANS, SPAN),
    **dict.fromkeys(
        ("agents_used", "missed_deadlines", "cost", "sharing", "steps_remaining", "nearer", "sooner"), PLAIN
    ),
    **dict.fromkeys(("enabled", "resource_free", "ready", "sketch_next", "sketch_own"), YES_OR_NO),
    "makespan": TIME,
    "deadline": DEADLINE,
}


def terms(problem: Routing) -> Terms:
    """Returns the problem's terms. Places on the earth, or times by the clock, imply kilometres and minutes."""
    has_units = problem.metric == "earth" or problem.clock
    return Terms(
        seconds=60 if has_units else None,
        days="first" if problem.clock else "",
        words=_OF_A_FLEET if problem.has_independent_routes else {},
        units=_UNITS | {"distance": "km" if has_units else PLAIN},
    )


def window_text(task: Task, say: Terms) -> str:
    """Says when service may begin, as the dispatcher wrote it. The task's own deadline is for the end of service."""

    def text(opens: float, closes: float) -> str:
        if closes == math.inf:
            return f"from {say.time(opens)}" if opens else ""
        return f"{say.time(opens)} to {say.time(closes)}" if opens else f"by {say.time(closes)}"

    return ", ".join(text(*window) for window in task.windows)


class _Visit(NamedTuple):
    """What would happen if the agent went to a task next."""

    task: Task
    distance: float
    arrival: float
    service: float


def details(problem: Routing, decision: Decision, schedule: Schedule) -> list[Detail]:
    """Returns the columns that `play` shows for a decision."""
    say, actions = terms(problem), list(decision.actions)
    visits = _visits(problem, decision, actions, schedule)
    tasks, distances, arrivals, services = zip(*visits)
    found = _warnings(problem, decision.time, visits, say)
    if any(windows := [window_text(task, say) for task in tasks]):
        closes = [None if one.task.deadline is None else one.task.deadline - one.service for one in visits]
        found.append(Detail("window", windows, closes, meaning="when service may begin"))
    if any(changes := [problem.load_changes[problem.positions[task.name]] for task in tasks]):
        loads = [f"{'pick up ' * (change > 0)}{number_text(abs(change))}" if change else "" for change in changes]
        found.append(Detail("load", loads, list(map(abs, changes))))
    found.append(Detail("distance", [say.amount("distance", distance) for distance in distances], distances))
    found.append(Detail("arrives", list(map(say.time, arrivals)), arrivals))
    found.append(Detail("service", list(map(say.span, services)), services))
    return found


def _visits(problem: Routing, decision: Decision, actions: list[Action], schedule: Schedule) -> list[_Visit]:
    number, agent = next((n, one) for n, one in enumerate(problem.agents) if one.name == actions[0].agent)
    last = max((entry for entry in schedule if entry.agent == agent.name), key=lambda entry: entry.end, default=None)
    origin = problem.place_of(problem.positions[last.task], last.resource) if last else problem.start_place(number)
    # In a team, an idle agent is taken to have set out when it became free. A route is planned from its own clock.
    leaves = decision.time if problem.has_independent_routes else last.end if last else agent.available_from
    positions = [problem.positions[action.task] for action in actions]
    places = [problem.place_of(position, action.resource) for position, action in zip(positions, actions)]
    distances, drives = problem.map.leg(origin, np.array(places), agent.speed)
    tasks = [problem.tasks[position] for position in positions]
    return list(
        map(_Visit, tasks, distances.tolist(), (leaves + drives).tolist(), decision.column("duration").tolist())
    )


def _warnings(problem: Routing, now: float, visits: list[_Visit], say: Terms) -> list[Detail]:
    latest = max(task.deadline or task.release for task in problem.tasks)
    long_wait = _LONG_WAIT_MINUTES if say.seconds else _LONG_WAIT_SHARE * latest
    texts, waits = [], []
    for task, _, arrival, service in visits:
        start = task.next_opening(max(arrival, now))
        wait = start - max(arrival, now)
        late = -math.inf if task.deadline is None else start + service - task.deadline
        is_long = wait > max(long_wait - TOLERANCE, TOLERANCE)
        if late > TOLERANCE:
            texts.append(f"{say.span(late)} late")
        else:
            texts.append(f"idle for {say.span(wait)}" if is_long else "")
        waits.append(max(wait, 0.0))
    return [Detail("warning", texts, waits, list(map(bool, texts)))] if any(texts) else []
