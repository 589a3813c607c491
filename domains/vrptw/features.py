"""What a policy sees of a routing problem. The paper's features come first."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np

from simsched.core.domain import Offer
from simsched.core.features import Feature, LazyFeatures

from .candidates import Candidates
from .parts import EPSILON
from .scene import obstacle

# The paper words its angle in two ways: `angle` in the expert's rule, and `bearing` in the list of features.
PAPER_FEATURES = ("deadline", "enabled", "sharing", "resource_free", "travel_remaining", "distance", "angle", "bearing")
PAPER_CONTEXT = ("speed", "contention")


class _Shortlist(dict[str, Feature]):
    """Lists only some features, and so only those are recorded. A rule can still read the others by name."""

    def __init__(self, table: Mapping[str, Feature], listed: tuple[str, ...]) -> None:
        super().__init__(table)
        self._listed = listed

    def __iter__(self) -> Iterator[str]:
        return iter(self._listed)

    def __len__(self) -> int:
        return len(self._listed)


def shown(
    view: Candidates, features: Mapping[str, Feature], context: Mapping[str, Feature]
) -> tuple[LazyFeatures, LazyFeatures]:
    """Returns a decision's features and context, cut down to the paper's if the problem asks for that."""
    if view.state.problem.features == "paper":
        features, context = _Shortlist(features, PAPER_FEATURES), _Shortlist(context, PAPER_CONTEXT)
    return LazyFeatures(features, view), LazyFeatures(context, view)


def offer(view: Candidates, feasible: np.ndarray, take: Callable[[int], None], refusal: Callable[[int], str]) -> Offer:
    features, context = shown(view, FEATURES, CONTEXT)
    return Offer(view.now, view, features, context, feasible, take, partial(obstacle, view), refusal)


def _deadline(view: Candidates) -> np.ndarray:
    deadline = view.state.deadline[view.tasks]
    return np.where(np.isfinite(deadline), deadline, view.state.horizon)


def _enabled(view: Candidates) -> np.ndarray:
    # A route is planned ahead, so what counts there is whether the task is open when the vehicle arrives.
    by = view.arrival if view.state.problem.has_independent_routes else view.now
    return (view.enabled_at <= by + EPSILON) & ~view.blocked


def _resource_free(view: Candidates) -> np.ndarray:
    return view.resource_free_at <= view.now + EPSILON


def _start(view: Candidates) -> np.ndarray:
    """Returns the earliest start, allowing for the work of any predecessor that has not started."""
    return np.maximum(view.earliest, view.now + view.state.blocked_for[view.tasks])


def _from_origin(view: Candidates) -> tuple[complex, np.ndarray]:
    """Returns the agent and the tasks as complex numbers. The origin is the depot if it returns, and else (0, 0)."""
    x, y = view.state.map.x, view.state.map.y
    origin = complex(view.who.x, view.who.y) if view.who.returns else 0j
    here = view.state.place[view.agent]
    return complex(x[here], y[here]) - origin, x[view.places] + 1j * y[view.places] - origin


def _angle_between(one: complex, others: np.ndarray) -> np.ndarray:
    turned = others * one.conjugate()
    return np.where(turned == 0, 0.0, np.abs(np.angle(turned)))


def _bearing(view: Candidates) -> np.ndarray:
    agent, tasks = _from_origin(view)
    return _angle_between(agent, tasks - agent)


FEATURES: dict[str, Feature] = {
    "deadline": Feature("latest end, implied deadlines included; a far horizon if there is none", _deadline),
    "enabled": Feature("1 if the task is released and its waits are over", _enabled),
    "sharing": Feature(
        "other open tasks that use its resource", lambda v: np.maximum(v.state.users[v.resources] - 1, 0)
    ),
    "resource_free": Feature("1 if its resource has room now", _resource_free),
    "travel_remaining": Feature("time until the agent could be there", lambda v: np.maximum(v.arrival - v.now, 0)),
    "distance": Feature("distance from the agent", lambda v: v.distance),
    "angle": Feature(
        "radians between agent and task, seen from the origin", lambda v: _angle_between(*_from_origin(v))
    ),
    "bearing": Feature("radians between the agent's direction from the origin and its way to the task", _bearing),
    "ready": Feature("1 if only the agent's travel is in the way", lambda v: _enabled(v) & _resource_free(v)),
    "starts_in": Feature("least time until it could start", lambda v: _start(v) - v.now),
    "duration": Feature("time that this agent takes with this resource", lambda v: v.duration),
    "slack": Feature("time to spare if it starts as soon as it can", lambda v: _deadline(v) - _start(v) - v.duration),
    "waited": Feature(
        "time since it was enabled", lambda v: np.where(v.blocked, 0, np.maximum(v.now - v.enabled_at, 0))
    ),
    "work_remaining": Feature(
        "its duration and the longest chain of work and waits after it",
        lambda v: v.duration + v.state.work_after[v.tasks],
    ),
    "steps_remaining": Feature("tasks on the longest chain that it begins", lambda v: 1 + v.state.steps_after[v.tasks]),
}

CONTEXT: dict[str, Feature] = {
    "speed": Feature("the deciding agent's speed", lambda v: v.who.speed),
    "contention": Feature(
        "agents times the share of pairs of tasks that need the same resource, over its capacity",
        lambda v: v.state.contention,
    ),
    "progress": Feature("share of the tasks that have started", lambda v: 1 - float(v.state.open.mean())),
}
