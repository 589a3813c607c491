"""Each engine minimises the objective together with the cost terms that it declares."""

import itertools
import math

import msgspec
import numpy as np
import pytest

import simsched
from simsched import SimschedError
from simsched.core.costs import Costs, ModeCost, SuccessionCosts
from simsched.domains.vrptw import DOMAIN, Agent, Routing, Task
from simsched.domains.vrptw.solving import engines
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
    for seed, day in enumerate(feasible_days(15)):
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
