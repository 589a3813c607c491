"""Why a stop is late or unserved, what would serve it, and which limits conflict."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

import simsched
from simsched.domains.vrptw import DOMAIN, Agent, RelativeDeadline, Resource, Routing, Task, WaitConstraint
from simsched.domains.vrptw.timetable import timetable
from tests.domains.vrptw.cases import feasible_plans, fleets, random_day, town
from tests.strategies import routings

pytestmark = pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")


def day(*tasks, **limits):
    return Routing(name="day", objective="distance", agents=(Agent("van", returns=True, **limits),), tasks=tasks)


def test_the_parts_of_a_stops_time_match_a_calculation_by_hand():
    """The van leaves a at 15 and is at b at 25, in b's gap from 22 to 30."""
    problem = day(Task("a", 5, 10, 0), Task("b", 2, 20, 0, release=4, closed=((22, 30),)))
    _, b = DOMAIN.job_times(problem, timetable(problem, {0: [0, 1]}))
    assert (b.entered, b.end, b.working, b.setup, b.closed, b.waiting) == (4, 32, 2, 7, 8, {"van": 11})


def test_a_teams_task_waits_for_its_lag_and_then_for_its_resource():
    tasks = Task("dig", 2), Task("lift", 9, resources=("crane",)), Task("pour", 1, resources=("crane",))
    links = {"resources": (Resource("crane"),), "waits": (WaitConstraint("dig", "pour", 3),)}
    problem = Routing(agents=(Agent("A"), Agent("B")), tasks=tasks, **links)
    pour = DOMAIN.job_times(problem, simsched.run(problem, "fifo").schedule)[2]
    assert (pour.end, pour.lag, pour.waiting) == (10, 3, {"A": 2, "crane": 4})


@settings(max_examples=25)
@given(routings() | fleets(6), st.integers(0, 99))
def test_the_parts_sum_to_the_flow_time_and_every_remedy_is_a_looser_problem(problem, seed):
    episode = simsched.run(problem, "random", seed)
    times = DOMAIN.job_times(problem, episode.schedule)
    assert [time.job for time in times] == [task.name for task in problem.tasks]
    for time in times:
        parts = [time.working, time.setup, time.lag, time.closed, *time.waiting.values()]
        assert min(parts) >= 0
        assert sum(parts) == pytest.approx(0 if time.end is None else time.end - time.entered)
        assert bool(time.reason) == (time.end is None or time.tardiness > 0)
    for remedy in DOMAIN.remedies(problem, episode.schedule):
        assert len(DOMAIN.check(remedy.problem, episode.schedule).violations) <= len(episode.violations)


@pytest.mark.parametrize(
    ("limits", "deadline", "reason", "remedy"),
    [
        ({"capacity": 5}, None, "van would carry 6, and holds 5", "raise the capacity of van to 6"),
        ({"return_by": 39}, None, "van would be back at 44, after 39", "let van be back by 44"),
        ({"max_distance": 30}, None, "van would drive 40, and may drive 30", "let van drive 40"),
        ({"max_duration": 30}, None, "van would be out for 44, and may be out for 30", "let van be out for 44"),
        ({}, 12, "van would reach a at 32, after its window closes at 10", "keep the window of a open until 32"),
    ],
)
def test_an_unserved_stop_is_explained_and_the_first_remedy_serves_it(limits, deadline, reason, remedy):
    problem = day(*(Task(n, 2, x, 0, demand=3, deadline=deadline) for n, x in (("a", 10), ("b", -10))), **limits)
    plan = timetable(problem, {0: [0]})
    assert (
        DOMAIN.job_times(problem, plan)[1].reason
        == f"b is not served, since no route has room or time for it: {reason}."
    )
    first, second, *_ = DOMAIN.remedies(problem, plan)
    assert (first.change, second.change) == (remedy, "add one more vehicle like van")
    assert [any(feasible_plans(one)) for one in (problem, first.problem, second.problem)] == [False, True, True]


def test_a_late_stop_is_explained():
    problem = day(Task("a", 2, 10, 0), Task("b", 2, -10, 0, deadline=20), Task("c", 1, 0, 9, deadline=5))
    _, b, c = DOMAIN.job_times(problem, timetable(problem, {0: [0, 1]}))
    assert b.reason == "b is 14 late: van first serves a. It would be in time at another place in the route of van."
    assert (
        c.reason == "c is not served, even on a trip of its own: van would reach c at 9, after its window closes at 4."
    )


def test_a_conflict_names_only_the_limits_that_clash():
    problem = town(30, pairs=False)
    urgent = [Task(f"U{n}", 1, x, y, deadline=21) for n, (x, y) in enumerate([(30, 50), (70, 50), (50, 30)])]
    van = replace(problem.agents[0], capacity=99)
    problem = replace(problem, agents=(van, replace(van, name="other")), tasks=(*problem.tasks, *urgent))
    assert sorted(DOMAIN.conflict(problem, 60)) == [
        *(f"U{n} must begin from 0 to 20" for n in range(3)),
        "there are 2 vehicles, and each makes one trip",
    ]


def test_conflicts_of_loads_and_of_links():
    assert DOMAIN.conflict(day(Task("a", 0, demand=3), Task("b", 0, demand=3), capacity=5), 60)[:2] == [
        "the stops need 6 in all",
        "the vehicles hold 5 in all",
    ]
    links = {"waits": (WaitConstraint("mix", "pour"),), "relative_deadlines": (RelativeDeadline("mix", "pour", 6),)}
    team = Routing(agents=(Agent("A"),), tasks=(Task("mix", 1, 0, 0), Task("pour", 1, 8, 0), Task("tidy", 1)), **links)
    assert DOMAIN.conflict(team, 60)[:3] == [
        "mix, pour must be served",
        "pour starts at least 0 after mix ends",
        "pour ends within 6 of the start of mix",
    ]


def test_a_conflict_is_named_exactly_where_brute_force_finds_no_plan():
    days = [random_day(seed, 4) for seed in range(25)]
    infeasible = [not any(feasible_plans(problem)) for problem in days]
    assert 3 <= sum(infeasible) < len(days)
    assert [bool(DOMAIN.conflict(problem, 60)) for problem in days] == infeasible
