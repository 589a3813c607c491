"""Several depots, unlike vehicles, limits on routes, and pickup and delivery."""

import math

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ortools.sat.python import cp_model

import simsched
from simsched import SimschedError
from simsched.core.exact import Request
from simsched.core.schedule import grouped
from simsched.domains.vrptw import DOMAIN, Agent, Resource, Routing, Task
from simsched.domains.vrptw.sketch import sketch
from simsched.domains.vrptw.solving import exact
from simsched.domains.vrptw.solving.annealing.search import improve
from simsched.domains.vrptw.state import State
from simsched.domains.vrptw.timetable import timetable
from simsched.policies.replay import replay
from tests.domains.vrptw.cases import brute_force, fleets, heard_from, route_cost

pytestmark = pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")


@settings(max_examples=60)
@given(fleets(), st.randoms(use_true_random=False))
def test_the_checker_agrees_with_a_route_worked_out_by_hand(problem, random):
    order = random.sample(range(len(problem.tasks)), len(problem.tasks))
    cut = random.randrange(1, len(order))
    routes = {0: order[:cut], 1: order[cut:]}
    cost = sum(route_cost(problem.agents[a], [problem.tasks[s] for s in stops]) for a, stops in routes.items())
    verdict = DOMAIN.check(problem, timetable(problem, routes))
    assert (verdict.objective if verdict.valid else math.inf) == cost


@settings(max_examples=80)
@given(fleets(8), st.sampled_from(["random", "nearest", "edd", "expert"]), st.sampled_from(["cost", "makespan"]))
def test_a_policy_keeps_every_limit_and_strands_no_load(problem, policy, objective):
    episode = simsched.run(problem, policy, objective=objective)
    late = {"deadline", "return", "max duration"} if objective == "makespan" else set()
    assert {violation.kind for violation in episode.violations} <= late
    for task in problem.tasks:
        assert not task.pickup or (task.name in episode.unfinished) == (task.pickup in episode.unfinished)


@settings(max_examples=40)
@given(fleets(), st.booleans())
def test_the_exact_model_and_replay_agree_with_brute_force(problem, seeded):
    cost, routes = brute_force(problem)
    start = simsched.run(problem, "random").schedule if seeded else None
    heard = heard_from(exact.solve, problem, start)
    assert heard.best == cost
    assert cost == math.inf or heard.bound == pytest.approx(cost)
    if cost < math.inf:
        replayed = simsched.run(problem, replay(timetable(problem, routes)))
        assert (replayed.verdict.valid, replayed.objective) == (True, cost)


@settings(max_examples=30)
@given(fleets(), st.sampled_from(["cost", "makespan"]))
def test_the_seed_is_a_solution_of_the_exact_model(problem, objective):
    problem = msgspec.structs.replace(problem, objective=objective)
    start = simsched.run(problem, "random").schedule
    solver = cp_model.CpSolver()
    solver.parameters.fix_variables_to_their_hinted_value, solver.parameters.num_workers = True, 1
    assert solver.solve(exact.formulate(Request(problem, start, 20, 0, 1, 0)).model) == cp_model.OPTIMAL


def test_a_vehicle_sets_out_late_to_keep_within_its_hours():
    tasks = (Task("near", 1, 2, 0), Task("far", 1, 5, 0, release=50))
    problem = Routing(objective="distance", agents=(Agent("van", returns=True, max_duration=20),), tasks=tasks)
    episode = simsched.run(problem, "nearest")
    assert [(entry.task, entry.start) for entry in episode.schedule] == [("near", 38), ("far", 50)]
    early = [episode.schedule[0]._replace(start=37, end=38), episode.schedule[1]]
    assert [violation.kind for violation in simsched.check(problem, early).violations] == ["max duration"]


@pytest.mark.parametrize(
    ("tasks", "words"),
    [
        ([Task("a", 0, pickup="z")], "unknown task 'z'"),
        ([Task("a", 0, demand=2), Task("b", 0, demand=3, pickup="a")], "gives 2, but b receives 3"),
        ([Task("a", 0), Task("b", 0, pickup="a"), Task("c", 0, pickup="a")], "both b and c"),
        ([Task("a", 0), Task("b", 0, pickup="a"), Task("c", 0, pickup="b")], "itself receives"),
    ],
)
def test_pairs_that_make_no_sense_are_named(tasks, words):
    with pytest.raises(SimschedError, match=words):
        Routing(agents=(Agent("van"),), tasks=tuple(tasks))


def yard():
    """The far crane is twice as quick, which pays only for the long lift, and only if the crew is there anyway."""
    cranes = Resource("near", x=3, y=4), Resource("far", proficiency=2, x=3, y=9)
    both = ("near", "far")
    tasks = Task("short", 2, resources=both), Task("long", 20, resources=both), Task("gate", 1, 0, 0, ("near",))
    return Routing(name="yard", agents=(Agent("crew"),), resources=cranes, tasks=tasks)


def test_a_task_with_no_place_of_its_own_is_done_at_its_resource(tmp_path):
    simsched.save(yard(), tmp_path / "yard.json")
    problem = simsched.load(tmp_path / "yard.json")
    episode = simsched.run(problem, "nearest")
    assert [(e.task, e.resource, e.start) for e in episode.schedule] == [
        ("gate", "near", 0),
        ("short", "near", 6),
        ("long", "near", 8),
    ]
    assert (episode.objective, episode.metrics["distance"]) == (28, 5)
    moved = [*episode.schedule[:2], episode.schedule[2]._replace(resource="far", end=18)]
    assert [violation.kind for violation in simsched.check(problem, moved).violations] == ["travel"]
    least = 1 + math.hypot(3, 9) + 1 + 10
    for start in (None, episode.schedule):
        heard = heard_from(exact.solve, problem, start)
        assert (heard.best, heard.bound) == pytest.approx((least, least), abs=1e-3)
    assert heard_from(improve, problem, episode.schedule).best == pytest.approx(least)


def test_every_published_solution_checks_and_replays_at_its_cost(shared):
    published = {"X110-HD": 15859.34, "X115-HVRP": 19412.56, "PR11A": 6655.548, "CMT6": 555.43, "lc101": 828.94}
    published |= {"lr105": 1377.11, "lrc201": 1406.94, "C1_10_1": 42444.8, "R2_10_1": 36881, "X-n101-k25": 27591}
    published |= {"X-n1001-k43": 72355, "X-n401-k29": 66154}
    problems = simsched.load_all(shared / "fleets")
    assert len(problems) == len(published)
    for problem in problems:
        plan = simsched.check(problem, next(shared.glob(f"fleets/*/{problem.name}.sol")))
        assert plan.verdict.valid, plan
        assert plan.objective == pytest.approx(published[problem.name], abs=0.02)
        if len(problem.tasks) < 400:
            replayed = simsched.run(problem, replay(plan.schedule))
            assert (replayed.verdict.valid, replayed.objective) == (True, pytest.approx(plan.objective))
            assert len(grouped(replayed.schedule, "agent")) == plan.metrics["agents_used"]


@settings(max_examples=30)
@given(fleets(8))
def test_each_route_of_the_sketch_keeps_its_windows_and_capacity(problem):
    van = Agent("van", 2, 2, capacity=4, available_from=0, returns=True, return_by=40)
    tasks = tuple(msgspec.structs.replace(task, pickup=None, closed=(), agent=None) for task in problem.tasks)
    problem = msgspec.structs.replace(problem, agents=(van,), tasks=tasks)
    made = sketch(State(problem), 0)
    routes = [[first] for first in range(len(tasks)) if made.turn[first] == 0]
    assert routes
    for route in routes:
        while made.after[route[-1]] < len(tasks):
            route.append(made.after[route[-1]])
        alone = sum(route_cost(van, [tasks[stop]]) for stop in route)
        assert route_cost(van, [tasks[stop] for stop in route]) <= alone < math.inf
    assert sorted(stop for route in routes for stop in route) == list(range(len(tasks)))
