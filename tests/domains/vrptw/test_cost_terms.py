"""Each engine minimises the objective together with the cost terms that it declares."""

import itertools
import math
import time
from dataclasses import replace

import msgspec
import numpy as np
import pytest

import simsched
from simsched import SimschedError
from simsched.core.costs import Costs, EndCost, ModeCost, MoveCost, StartCost, SuccessionCosts
from simsched.core.moves import moved_tasks, positions_in
from simsched.domains.vrptw import DOMAIN, Agent, Routing, Task
from simsched.domains.vrptw.solving import engines
from simsched.domains.vrptw.solving.annealing import arrays
from simsched.domains.vrptw.solving.annealing.search import improve
from simsched.domains.vrptw.solving.annealing.steps import value_of
from simsched.domains.vrptw.solving.plans import schedule_of, visits_of
from simsched.domains.vrptw.solving.pricing import Pricing
from simsched.domains.vrptw.state import State
from simsched.domains.vrptw.timetable import routes_of, timetable
from tests.domains.vrptw.cases import feasible_plans, heard_from, random_day, town

pytestmark = pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")


def leg_terms(problem, seed, weight=1.0):
    """Successions for all and for one vehicle, with the first stop in no group, and some costs on modes."""
    rng, names = np.random.default_rng(seed), [task.name for task in problem.tasks]
    groups = {name: number for number, name in enumerate(names) if number}
    successions = tuple(SuccessionCosts(groups, rng.integers(0, 8, (len(names),) * 2), who) for who in ("", "V0"))
    modes = tuple(ModeCost(name, f"V{rng.integers(2)}", float(rng.integers(9))) for name in names)
    return Costs(modes=modes, successions=successions, objective_weight=weight)


def least_total(problem, costs):
    totals = (costs.total(cost, timetable(problem, routes)) for cost, _, routes in feasible_plans(problem))
    return min(totals, default=math.inf)


def without(problem, **fields):
    return msgspec.structs.replace(problem, agents=tuple(msgspec.structs.replace(a, **fields) for a in problem.agents))


def feasible_days(count, stops=4):
    days = (random_day(seed, stops) for seed in itertools.count())
    return list(itertools.islice((day for day in days if any(feasible_plans(day))), count))


def test_pyvrp_reaches_the_least_total_of_brute_force():
    for seed, day in enumerate(feasible_days(9)):
        problem = without(day, max_distance=None)
        costs = leg_terms(problem, seed, weight=[0, 0.3, 1][seed % 3])
        assert heard_from(engines.with_pyvrp, problem, costs=costs).best == pytest.approx(least_total(problem, costs))


def usual_legs(problem, routes):
    """Every leg costs 1, but for those of these routes."""
    matrix = np.ones((len(problem.tasks) + 1,) * 2)
    for stops in routes.values():
        path = np.array([-1, *stops, -1]) + 1
        matrix[path[:-1], path[1:]] = 0
    groups = {task.name: number for number, task in enumerate(problem.tasks, 1)}
    return Costs(successions=(SuccessionCosts(groups, matrix),), objective_weight=0)


def test_pyvrp_finds_the_usual_routes_however_long_they_are():
    problem, usual = town(10, pairs=False), {0: [3, 1, 4, 0, 9, 2], 1: [6, 5, 8, 7]}
    heard = heard_from(engines.with_pyvrp, problem, costs=usual_legs(problem, usual))
    assert sorted(routes_of(problem, heard.schedules[-1]).values()) == sorted(usual.values())


@pytest.mark.parametrize("deadline", [None, 100])
def test_a_limit_on_distance_stays_true_where_legs_hold_costs(deadline):
    """The usual route is 40 long. Within 30, the vans need two legs that it lacks."""
    tasks = tuple(Task(f"S{n}", 0, x, 0, deadline=deadline) for n, x in enumerate([-9, -10, 9, 10]))
    vans = tuple(Agent(f"V{n}", returns=True, max_distance=30) for n in range(2))
    problem = Routing(objective="distance", agents=vans, tasks=tasks)
    heard = heard_from(engines.with_pyvrp, problem, costs=(costs := usual_legs(problem, {0: [0, 1, 2, 3]})))
    assert heard.best == least_total(problem, costs) == 2
    assert [verdict.valid for verdict in heard.verdicts] == [True] * max(1, len(heard.verdicts))


def test_the_engine_follows_from_what_each_supports():
    day, team = town(10), simsched.generate("vrptw")[0]
    chosen = [(day, {"modes", "successions"}), (day, {"modes", "moves"}), (day, {"ends"}), (team, {"modes"})]
    names = [DOMAIN.search_with_costs(problem, frozenset(kinds)).engine for problem, kinds in chosen]
    assert names == ["pyvrp", "local search", "local search", "local search"]
    with pytest.raises(SimschedError, match="CP-SAT cannot express costs on modes"):
        heard_from(engines.with_cp_sat, day, costs=leg_terms(day, 0))


def every_kind_of_term(problem, seed, plan):
    first, last = problem.tasks[0], problem.tasks[-1]
    costs = leg_terms(problem, seed, weight=[0, 0.3, 1][seed % 3])
    return replace(
        costs,
        modes=(
            *costs.modes,
            *(ModeCost(t.name, problem.agents[0].name, 3, r) for t in problem.tasks for r in t.resources),
        ),
        ends=(EndCost(first.name, 0.5, 9), EndCost("cancelled", 1)),
        starts=(StartCost(last.name, 0.25, 12),),
        moves=MoveCost(positions_in(plan, leave_out=[last.name]), 2.5, seed % 2),
    )


@pytest.mark.parametrize("seed", range(6))
def test_the_annealing_values_a_plan_as_the_definition_does(seed):
    problem = simsched.generate("vrptw", seed=seed, agents=3, homogeneous=False)[0]
    agents = tuple(msgspec.structs.replace(a, returns=True, fixed_cost=4) for a in problem.agents)
    problem = msgspec.structs.replace(problem, objective="2*makespan+0.5*distance+cost", agents=agents)
    in_force, schedule = (simsched.run(problem, policy).schedule for policy in ("nearest", "edd"))
    costs, state = every_kind_of_term(problem, seed, in_force), State(problem)
    costs = replace(costs, successions=(*costs.successions, replace(costs.successions[1], agent="A1")))
    data = arrays.data_of(Pricing(problem, costs), state)
    visits = visits_of(problem, state, schedule)
    value = value_of(data, np.array([visit[:3] for visit in visits]).T.copy(), arrays.scratch_for(data))
    timed = schedule_of(problem, visits)
    assert (value.objective, value.terms) == pytest.approx(
        (DOMAIN.check(problem, timed).objective, costs.of_terms(timed))
    )


def test_the_annealing_reaches_the_least_total_of_brute_force():
    for seed, day in enumerate(feasible_days(9)):
        problem = without(day, max_duration=None)  # setting out late shifts the times that the terms are paid on
        costs = every_kind_of_term(problem, seed, timetable(problem, next(feasible_plans(problem))[2]))
        heard = heard_from(improve, problem, costs=costs)
        assert heard.best == pytest.approx(least_total(problem, costs))
        assert {verdict.valid for verdict in heard.verdicts} == {True}


@pytest.mark.parametrize("limit", [1, 2])
def test_a_limit_on_moves_is_kept_and_used_as_well_as_brute_force_can(limit):
    gains = 0
    for problem in feasible_days(8, stops=5):
        worst = timetable(problem, max(feasible_plans(problem), key=lambda plan: plan[0])[2])
        costs = Costs(moves=MoveCost(positions_in(worst), math.inf, limit))
        heard = heard_from(improve, problem, worst, costs=costs)
        assert heard.best == pytest.approx(least_total(problem, costs))
        assert all(len(moved_tasks(costs.moves.positions, schedule)) <= limit for schedule in heard.schedules)
        gains += bool(heard.schedules)
    assert gains >= 5


def test_a_target_is_met_with_the_fewest_moves():
    for problem in feasible_days(8, stops=5):
        plans = sorted(feasible_plans(problem), key=lambda plan: plan[0])
        worst, target = timetable(problem, plans[-1][2]), (plans[0][0] + plans[-1][0]) / 2
        costs = Costs(moves=MoveCost(positions_in(worst), 1), objective_weight=1e4, target=target)
        assert heard_from(improve, problem, worst, costs=costs).best == pytest.approx(least_total(problem, costs))


@pytest.mark.parametrize(("makespan", "cost"), [(1, 0), (2, 1), (0.35, 1.5), (0, 0.1)])
def test_every_engine_finds_the_least_weighted_sum_and_bounds_stay_true(makespan, cost):
    for day in feasible_days(4):
        problem = msgspec.structs.replace(day, objective=f"{makespan}*makespan+{cost}*cost")
        least = min(makespan * finish + cost * paid for paid, finish, _ in feasible_plans(day))
        proved, searched = (
            heard_from(engines.with_cp_sat, problem),
            heard_from(engines.strongest_search(problem).run, problem),
        )
        assert (proved.best, proved.bound, searched.best) == pytest.approx((least, least, least))
        assert searched.bound <= least


@pytest.mark.parametrize("has_limit", [True, False])
def test_on_a_large_day_pyvrp_undoes_one_swap_with_two_moves_or_meets_a_target_with_them(has_limit, monkeypatch):
    """Ten vans each serve a street of their own. Two pairs of vans have swapped stops, one pair far apart."""
    tasks = tuple(Task(f"S{n}", 0, n % 10, 100 * (n // 10), demand=1) for n in range(100))
    vans = tuple(Agent(f"V{n}", 0, 100 * n, capacity=11, returns=True) for n in range(10))
    problem, stops = Routing(objective="distance", agents=vans, tasks=tasks), list(range(100))
    for one, other in ((9, 19), (29, 99)):
        stops[one], stops[other] = other, one
    plan = timetable(problem, {van: stops[10 * van : 10 * van + 10] for van in range(10)})
    in_force = positions_in(plan)
    costs = Costs(moves=MoveCost(in_force, math.inf, 2))
    if not has_limit:
        costs = Costs(moves=MoveCost(in_force, 5), objective_weight=1e4, target=1000)
    monkeypatch.setattr(time, "monotonic", time.process_time)  # so that a busy machine does the same work
    engine = DOMAIN.search_with_costs(problem, costs.kinds)
    last = heard_from(engine.run, problem, plan, 0.5, costs).schedules[-1]
    assert (engine.engine, sorted(moved_tasks(in_force, last))) == ("pyvrp", ["S29", "S99"])
    assert DOMAIN.check(problem, last).valid
