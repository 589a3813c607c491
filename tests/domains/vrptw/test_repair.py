"""Mending the plan in force for a day of stops, or for a team."""

import math
import random

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

import simsched
from simsched import SimschedError, SimschedWarning
from simsched.core.moves import moved_tasks, positions_in
from simsched.domains.vrptw import DOMAIN, Agent, Routing, Task
from simsched.domains.vrptw.solving import engines
from simsched.domains.vrptw.timetable import timetable
from tests.domains.vrptw.cases import feasible_plans, fleets, heard_from, town

pytestmark = pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")


def street(*more, vans=2, **changes):
    """Stops at 10, 20 and 30 along a street, each taking 5. V0 begins them at 10, 25 and 40."""
    tasks = [replace(Task(name, 5, 10 * n, 0, demand=1), **changes.get(name, {})) for n, name in enumerate("abc", 1)]
    agents = tuple(Agent(f"V{n}", capacity=4, returns=True) for n in range(vans))
    return Routing(name="street", objective="distance", agents=agents, tasks=(*tasks, *more))


PLAN = timetable(street(), {0: [0, 1, 2]})


def repaired(problem, now=None, plan=PLAN):
    return {entry.task: (entry.agent, entry.start) for entry in DOMAIN.repair(problem, plan, now).schedule}


def test_a_new_stop_goes_where_it_adds_least_and_only_delays_the_rest():
    assert repaired(street(Task("new", 5, 15, 0, demand=1, deadline=30))) == {
        "a": ("V0", 10),
        "new": ("V0", 20),
        "b": ("V0", 30),
        "c": ("V0", 45),
    }


def test_a_cancelled_stop_leaves_the_others_at_their_times():
    problem = replace(street(), tasks=street().tasks[1:])
    assert repaired(problem) == {"b": ("V0", 25), "c": ("V0", 40)}
    assert repaired(replace(problem, tasks=(replace(problem.tasks[0], deadline=26), problem.tasks[1])))["b"] == (
        "V0",
        20,
    )


def test_a_van_under_way_takes_no_new_load_but_may_take_a_call():
    assert repaired(street(Task("new", 5, 25, 0, demand=1)), now=12)["new"] == ("V1", 12 + 25)
    assert repaired(street(Task("new", 5, 25, 0, deadline=40)), now=12)["new"] == ("V0", 35)


def test_a_van_under_way_keeps_its_loads_and_the_stop_that_it_is_driving_to():
    held = DOMAIN.repair(street(), PLAN, 17).problem
    assert [(task.agent, task.release, task.deadline) for task in held.tasks] == [
        ("V0", 10, 15),
        ("V0", 25, 30),
        ("V0", 17, None),
    ]


def test_a_van_that_is_waiting_cannot_have_left_before_now():
    late = {"b": {"release": 100}}
    plan = timetable(street(**late), {0: [0, 1, 2]})
    assert repaired(street(Task("new", 0, 10, 7, deadline=70), vans=1, **late), 50, plan)["new"] == ("V0", 57)


def test_a_load_that_no_van_can_fetch_is_named():
    with pytest.warns(SimschedWarning, match="new can no longer be served: no vehicle that is still at its depot"):
        assert "new" not in repaired(street(Task("new", 5, 25, 0, demand=1), vans=1), now=12)


def test_an_overloaded_van_gives_up_one_stop_the_cheapest_to_serve_apart():
    assert repaired(street(c={"demand": 3})) == {"a": ("V1", 10), "b": ("V0", 25), "c": ("V0", 40)}


def test_a_fixed_stop_keeps_its_van_and_time_while_another_gives_way():
    assert repaired(street(a={"duration": 9}))["b"] == ("V0", 29)
    mended = repaired(street(a={"duration": 9}, b={"fixed": True}))
    assert (mended["b"], mended["c"], mended["a"]) == (("V0", 25), ("V0", 40), ("V0", 65))


def test_work_that_ran_late_delays_what_follows():
    assert repaired(street(a={"duration": 20}), now=28) == {"a": ("V0", 10), "b": ("V0", 40), "c": ("V0", 55)}


def test_the_stops_of_a_van_that_is_gone_go_to_another_unless_it_had_begun():
    problem = replace(street(), agents=(street().agents[1], Agent("bike", capacity=0)))
    assert {agent for agent, _ in repaired(problem).values()} == {"V1"}
    with pytest.raises(SimschedError, match="V0 began a before now"):
        repaired(problem, now=12)


def test_a_plans_own_labels_for_like_vans_are_kept():
    plan = tuple(entry._replace(agent="7") for entry in PLAN)
    assert {agent for agent, _ in repaired(street(Task("new", 5, 15, 0)), plan=plan).values()} == {"7"}


def assert_the_past_stays(plan, schedule, now):
    before = {entry.task: entry[2:6] for entry in plan if entry.start < now}
    assert {entry.task: entry[2:6] for entry in schedule if entry.start < now} == before


@settings(max_examples=25)
@given(fleets(), st.integers(0, 25), st.integers(0, 99))
def test_the_past_stays_and_whatever_is_feasible_from_now_on_is_feasible(problem, now, seed):
    plans = list(feasible_plans(problem))
    assume(plans)
    whole = timetable(problem, random.Random(seed).choice(plans)[2])
    assert DOMAIN.repair(problem, whole, now).schedule == whole
    paired = {problem.tasks[end].name for pair in problem.pairs for end in pair[:2]}
    new = [entry for entry in whole if entry.start >= now and entry.task not in paired][-1:]
    plan = tuple(entry for entry in whole if entry not in new)
    held, mended = DOMAIN.repair(problem, plan, now)
    assert not moved_tasks(positions_in(plan), mended)
    assert not DOMAIN.check(problem, mended).violations
    for schedule in (mended, *heard_from(engines.with_pyvrp, held, mended, 0.03).schedules):
        if (verdict := DOMAIN.check(held, schedule)).valid:
            assert_the_past_stays(plan, schedule, now)
            on_its_own = DOMAIN.check(problem, schedule)
            assert (on_its_own.violations, on_its_own.objective) == ((), verdict.objective)


def test_pyvrp_improves_a_day_whose_past_is_held_at_times_that_are_not_whole():
    problem = town(40, pairs=False)
    problem = replace(problem, tasks=tuple(replace(task, demand=0) for task in problem.tasks))
    plan = timetable(problem, {0: range(20), 1: range(20, 40)})
    held, mended = DOMAIN.repair(problem, plan, 200)
    heard = heard_from(engines.with_pyvrp, held, mended, 0.2)
    assert heard.best < 0.8 * DOMAIN.check(problem, plan).objective < math.inf
    assert_the_past_stays(plan, heard.schedules[-1], 200)


@pytest.mark.parametrize("seed", range(3))
def test_a_team_fits_in_new_tasks_after_now(seed):
    problem = simsched.generate("vrptw", seed=seed)[0]
    problem = replace(
        problem, tasks=tuple(replace(task, deadline=None) for task in problem.tasks), relative_deadlines=()
    )
    whole = simsched.run(problem, "nearest").schedule
    plan, now = whole[:-3], whole[8].start + 0.5
    assert DOMAIN.repair(problem, whole, now).schedule == whole
    mended = DOMAIN.repair(problem, plan, now).schedule
    assert DOMAIN.check(problem, mended).valid
    assert not moved_tasks(positions_in(plan), mended)
    assert_the_past_stays(plan, mended, now)
