"""The schedulability test refuses only actions after which the episode cannot be feasible, and says why."""

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simsched
from simsched.domains.vrptw import Agent, RelativeDeadline, Resource, Routing, Task, WaitConstraint
from tests.domains.vrptw.cases import fleets
from tests.strategies import routings

pytestmark = pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")


def first_refusals(**fields):
    """The reason for each task at the first decision, or an empty string."""
    reasons = {}

    def look(decision):
        if not reasons:
            reasons.update({action.task: decision.refusal(n) for n, action in enumerate(decision.actions)})

    simsched.run(Routing(**{"agents": (Agent("A"),)} | fields), look)
    return reasons


def test_an_action_that_puts_another_task_out_of_reach_is_refused():
    reasons = first_refusals(tasks=(Task("near", 2, -1, 0), Task("far", 1, 5, 0, deadline=9)))
    assert reasons == {"near": "no agent could then finish far by 9", "far": ""}  # 1 + 2 + 6 + 1 = 10
    assert first_refusals(tasks=(Task("near", 2, -1, 0), Task("far", 1, 5, 0, deadline=10)))["near"] == ""


def test_a_second_agent_can_take_the_other_task_unless_the_resource_is_held():
    tasks = Task("long", 9, 0, 0, ("crane",)), Task("urgent", 1, 0, 0, ("crane",), deadline=5)
    for capacity, reason in ((1, "no agent could then finish urgent by 5"), (2, "")):
        crane = Resource("crane", capacity)
        assert first_refusals(agents=(Agent("A"), Agent("B")), resources=(crane,), tasks=tasks)["long"] == reason


def test_a_relative_deadline_counts_from_the_action_that_starts_it():
    tasks = Task("mix", 1, 0, 0), Task("pour", 1, 8, 0)
    links = {"waits": (WaitConstraint("mix", "pour"),), "relative_deadlines": (RelativeDeadline("mix", "pour", 6),)}
    assert first_refusals(tasks=tasks, **links)["mix"] == "no agent could then finish pour by 6"


def test_two_tasks_that_one_agent_cannot_both_reach_are_named():
    tasks = Task("long", 9, 0, 0), Task("east", 0, 4, 0, deadline=5), Task("west", 0, -4, 0, deadline=5)
    reasons = first_refusals(agents=(Agent("A"), Agent("B")), tasks=tasks)
    assert reasons["long"] == "only B could then reach east and west, and it cannot do both in time"
    assert reasons["east"] == reasons["west"] == ""


def test_an_agent_must_be_back_in_time():
    reasons = first_refusals(agents=(Agent("A", returns=True, return_by=9),), tasks=(Task("far", 0, 5, 0),))
    assert reasons == {"far": "A could not then be back by 9"}


def test_a_detour_that_is_quicker_than_the_direct_leg_is_allowed_for():
    matrix = ((0, 1, 1, 1), (1, 0, 1, 50), (1, 1, 0, 1), (1, 1, 1, 0))
    tasks = Task("first", 0, node=1), Task("via", 0, node=2), Task("last", 0, node=3, deadline=3)
    assert first_refusals(agents=(Agent("A", node=0),), tasks=tasks, matrix=matrix)["first"] == ""


def test_the_last_van_of_a_day_does_not_strand_a_stop():
    tasks = Task("near", 2, -1, 0), Task("far", 1, 5, 0, deadline=9)
    day = Routing(objective="distance", agents=(Agent("van", returns=True),), tasks=tasks)
    assert simsched.run(day, "nearest").unfinished == ["far"]
    assert simsched.run(day, "checked:nearest").verdict.valid


def by_makespan(problem):
    return msgspec.structs.replace(problem, objective="makespan")


@settings(max_examples=50)
@given(routings() | fleets(6) | fleets(6).map(by_makespan), st.sampled_from(["random", "edd"]), st.integers(0, 99))
def test_no_feasible_episode_changes(problem, policy, seed):
    episode = simsched.run(problem, policy, seed)
    assert not episode.verdict.valid or simsched.run(problem, f"checked:{policy}", seed).schedule == episode.schedule


@pytest.mark.parametrize(
    ("size", "episodes"), [({}, 15), pytest.param({"tasks": 210, "agents": 12}, 1, marks=pytest.mark.slow)]
)
def test_on_generated_problems_it_saves_episodes_and_changes_no_feasible_one(size, episodes):
    problems = simsched.generate("vrptw", episodes, homogeneous=False, **size)
    policy = "edd" if size else "nearest"
    pairs = [(simsched.run(p, policy), simsched.run(p, f"checked:{policy}")) for p in problems]
    feasible = [(plain, tested) for plain, tested in pairs if plain.verdict.valid]
    assert feasible
    assert all(plain.schedule == tested.schedule for plain, tested in feasible)
    assert sum(not tested.verdict.valid for _, tested in pairs) <= 0.6 * (episodes - len(feasible))
