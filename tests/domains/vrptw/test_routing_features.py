"""The value of every routing feature, on cases worked out by hand."""

import datetime
import math

import numpy as np
import pytest

import simsched
from simsched.domains.vrptw import DOMAIN, Agent, Resource, Routing, Task, WaitConstraint

pytestmark = pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")


def seen_after(problem, taken, at):
    """Takes these tasks first, and returns every feature of the first decision after that from the time `at`."""
    left, seen = list(taken), {}

    def policy(decision):
        if left:
            return [action.task for action in decision.actions].index(left.pop(0))
        if not seen and decision.time >= at:
            seen.update({name: np.array(decision.features[name], float).tolist() for name in decision.features})
            seen.update(decision.context)
        return None

    simsched.run(problem, policy)
    return seen


# B holds the crane until 6. At time 2, A at (4, 0) chooses among dig, pour and paint, which are 3, 5 and 4 away.
SITE = Routing(
    agents=(Agent("B"), Agent("A", 4, 0, speed=2)),
    resources=(Resource("crane"),),
    tasks=(
        Task("lift", 6, 0, 0, ("crane",)),
        Task("dig", 4, 4, 3, ("crane",)),
        Task("pour", 2, 0, 3, ("crane",), deadline=30),
        Task("paint", 1, 8, 0, release=1),
    ),
    waits=(WaitConstraint("dig", "pour", 3),),
)
AT_THE_SITE = {
    "deadline": [30 - 2 - 3, 30, 30 + 13 + 1],  # paint has none, and is shown one beyond all the work
    "enabled": [1, 0, 1],
    "sharing": [1, 1, 0],
    "resource_free": [0, 0, 1],
    "travel_remaining": [0, 0.5, 0],
    "distance": [3, 5, 4],
    "angle": [math.atan(3 / 4), math.pi / 2, 0],
    "bearing": [math.pi / 2, math.pi - math.atan(3 / 4), 0],
    "ready": [0, 0, 1],
    "starts_in": [4, 4 + 3, 0],
    "duration": [4, 2, 1],
    "slack": [25 - 6 - 4, 30 - 9 - 2, 44 - 2 - 1],
    "waited": [2, 0, 1],
    "work_remaining": [4 + 3 + 2, 2, 1],
    "steps_remaining": [2, 1, 1],
    "speed": 2,
    "contention": 2 * 3**2 / 4**2,
    "progress": 1 / 4,
}

# Stops along a street with the depot at 0. The van has served s, and at time 3 chooses among a, b and c. A stop's mean
# distance to the three others, the spacing, is 7. The sketch is s, a, b for this van, and c alone.
STREET = Routing(
    objective="distance",
    date=datetime.date(2026, 3, 3),
    agents=tuple(Agent(name, capacity=10, returns=True, return_by=100) for name in "VW"),
    tasks=(
        Task("s", 1, 2, 0, demand=2),
        Task("a", 1, 5, 0, demand=3),
        Task("b", 1, 9, 0, demand=4, release=20),
        Task("c", 1, -4, 0, demand=1, deadline=11),
    ),
)
ON_THE_STREET = {
    "leg": [3 / 7, 7 / 7, 6 / 7],
    "nearer": [0, 2, 1],
    "sooner": [0, 2, 1],
    "idle": [0, 0.1, 0],
    "spare": [0.93, 0.89, 0.01],
    "from_depot": [5 / 7, 9 / 7, 4 / 7],
    "detour": [6 / 7, 14 / 7, 8 / 7],
    "saving": [4 / 10, 4 / 18, 0],
    "dearer": [3 / 7, 7 / 11, 6 / 10],  # the best other leg into each is 4
    "regret": [1 / 7, -3 / 7, -2 / 7],
    "onward": [4 / 7, 4 / 7, 9 / 7],
    "onward_gap": [0.13, 0.04, 0.09],
    "strands": [7 / 13, 7 / 13, 0],  # c is lost, and is 6 from the van
    "jumps": [7 / 16, 7 / 20, 0],  # c is 9 from a, and 13 from b
    "sketch_next": [1, 0, 0],
    "sketch_own": [1, 1, 0],
    "sketch_turn": [0, 1, 0],
    "sketch_size": [2, 2, 1],
    "sketch_relief": [0, 8 / 7, 8 / 7],
    "sketch_leg": [0, 3 / 7, 2 / 7],
    "demand": [0.3, 0.4, 0.1],
    "load": 0.2,
    "day_gone": 0.03,
    "way_home": 2 / 7,
    "servable": 1,
    "fleet_left": 0.5,
    "sketch_goes_on": True,
    "fleet_alike": True,
    "weekday": "Tuesday",
}


def test_every_feature_has_a_value_here():
    assert {*AT_THE_SITE, *ON_THE_STREET} == set(DOMAIN.feature_meanings)


@pytest.mark.parametrize(
    ("problem", "first", "at", "expected"), [(SITE, "lift", 2, AT_THE_SITE), (STREET, "s", 3, ON_THE_STREET)]
)
def test_each_feature_has_its_value(problem, first, at, expected):
    seen = seen_after(problem, [first], at)
    assert {name: seen[name] for name in expected} == {name: pytest.approx(value) for name, value in expected.items()}


def test_the_context_and_the_ranks_follow_the_route():
    after_b = seen_after(STREET, ["s", "b"], 0)
    assert (after_b["servable"], after_b["load"]) == pytest.approx((0.5, 0.6))
    assert not seen_after(STREET, ["s", "a", "b"], 0).get("load")  # c is out of reach, so the next van is asked
    at_first = seen_after(STREET, [], 0)
    assert (at_first["nearer"], at_first["enabled"]) == ([0, 2, 3, 1], [1, 1, 0, 1])
    assert seen_after(STREET, ["c", "s"], 0)["sketch_goes_on"]
