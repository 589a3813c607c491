import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

import simsched
from simsched.domains.vrptw import DOMAIN, Agent, Routing, Task
from simsched.domains.vrptw.solving import pyvrp_search
from simsched.domains.vrptw.solving.annealing.search import improve
from simsched.domains.vrptw.solving.pricing import Pricing
from simsched.domains.vrptw.solving.pyvrp_model import Model
from simsched.domains.vrptw.solving.pyvrp_units import Penalties, units_of
from simsched.domains.vrptw.solving.regions import Region, regions_of
from simsched.domains.vrptw.timetable import routes_of, timetable
from tests.domains.vrptw.cases import brute_force, fleets, heard_from, random_day, town

pytestmark = pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")

CASES = Path(__file__).parents[2] / "cases" / "routing"


@settings(max_examples=12)
@given(fleets(), st.booleans())
def test_the_search_finds_what_brute_force_does(problem, seeded):
    start = simsched.run(problem, "random").schedule if seeded else None
    assert heard_from(pyvrp_search.search, problem, start, 600).best == brute_force(problem)[0]


def test_a_limit_is_kept_in_unrounded_numbers():
    """One trip round both would be shorter, but is too long by a hair."""
    tasks, both = (Task("a", 0, 1, 1), Task("b", 0, 1, -1)), 2 + 2 * math.sqrt(2)
    vans = tuple(Agent(name, returns=True, max_distance=both - 2e-6) for name in "AB")
    heard = heard_from(pyvrp_search.search, Routing(objective="distance", agents=vans, tasks=tasks), None, 600)
    assert heard.best == pytest.approx(4 * math.sqrt(2))


@pytest.mark.parametrize("count", [1, 2, 5])
def test_regions_share_out_every_stop_and_no_vehicle_twice(count):
    problem = town(200)
    routes = dict(list(routes_of(problem, simsched.run(problem, "nearest").schedule).items())[2:])
    regions = regions_of(Pricing(problem), routes, count, np.random.default_rng(1))
    agents = [agent for region in regions for agent in region.agents]
    assert sorted(task for region in regions for task in region.tasks) == list(range(200))
    assert (len(regions), len(set(agents))) == (count, len(agents))
    assert all((pair.pickup in r.tasks) == (pair.delivery in r.tasks) for pair in problem.pairs for r in regions)


def test_a_large_problem_is_searched_by_pyvrp_alone_and_claims_no_bound():
    def until_improved(state):
        if state.improvements[-1].stage == "local search":
            raise KeyboardInterrupt

    problem = town(520)
    plan = simsched.run(problem, "nearest")
    result = simsched.optimize(problem, "edd", 120, start=plan.schedule, samples=1, watch=until_improved)
    assert (result.engine, result.status, result.bound, result.gap) == ("pyvrp", "feasible", None, None)
    assert "There is no bound" in repr(result)
    assert DOMAIN.check(problem, result.schedule).objective == result.objective < plan.objective


def test_a_small_table_is_proved(cli):
    result = cli("optimize --json --time-limit 90 --draw map=map.svg", CASES / "stops.csv").json
    assert (round(result["objective"], 2), result["status"]) == (50.09, "optimal")
    assert "cpsat" in result["engine"]
    assert "s4" in Path("map.svg").read_text()


def test_what_pyvrp_cannot_express_stays_with_the_other_engines():
    assert DOMAIN.search(simsched.generate("vrptw")[0]) is None
    assert DOMAIN.search(simsched.generate("vrptw", tasks=250)[0])[:3:2] == ("local search", True)


def costly_day(fixed_cost, per_distance, size, demand):
    """Forty stops with windows in the morning or the afternoon, on a map of this size."""
    day = town(40, pairs=False, fixed_cost=fixed_cost, cost_per_distance=per_distance)
    opens = [size * 6 * (n % 2) for n in range(40)]
    tasks = [
        replace(task, x=task.x * size / 100, y=task.y * size / 100, duration=size / 100, demand=demand)
        for task in day.tasks
    ]
    tasks = [replace(task, release=time, deadline=time + 3 * size) for task, time in zip(tasks, opens)]
    vans = [replace(van, x=size / 2, y=size / 2, speed=1, capacity=40 * demand or None) for van in day.agents]
    return replace(day, objective="cost", tasks=tuple(tasks), agents=tuple(vans))


@pytest.mark.parametrize(
    "sizes", [(60, 0.45, 10, 0), (1e9, 0.001, 0.5, 0), (0, 1e6, 1e7, 1e-6), (1e9, 1e5, 1e7, 1e6), (0.01, 1e-5, 100, 1)]
)
def test_no_cost_can_overflow_whatever_the_sizes_of_the_numbers(sizes):
    """PyVRP's local search never returns once a cost has overflowed, so the costs are tested before it runs."""
    problem = costly_day(*sizes)
    pricing, stops = Pricing(problem), list(range(40))
    units = units_of(pricing, with_terms=False)
    model = Model(pricing, units, Region(stops, list(range(8)), {}))
    strictest = Penalties(units.fair_penalties).strict_evaluator(model.worst, 1)
    very_late = model.solution({0: stops[1::2] + stops[::2]})
    assert very_late.time_warp() > 0
    assert 0 < strictest.tw_penalty(very_late.time_warp()) <= strictest.penalised_cost(very_late) < 2**61
    start = timetable(problem, {van: stops[van::8] for van in range(8)})
    assert heard_from(pyvrp_search.search, problem, start, 0.1).best < 0.9 * DOMAIN.check(problem, start).objective


@pytest.mark.parametrize("engine", [pyvrp_search.search, improve])
def test_a_start_that_breaks_every_kind_of_limit_is_repaired(engine):
    days = [problem for seed in range(12) if brute_force(problem := random_day(seed))[0] < math.inf]
    starts = [timetable(problem, {0: range(len(problem.tasks))[::-1]}) for problem in days]
    kinds = {v.kind for problem, start in zip(days, starts) for v in DOMAIN.check(problem, start).violations}
    assert kinds >= {"capacity", "deadline", "pickup", "max distance", "fixed"}
    assert [heard_from(engine, *case).best for case in zip(days, starts)] == [brute_force(day)[0] for day in days]


def test_each_van_keeps_its_own_stops_where_vans_are_alike():
    problem = town(20, pairs=False)
    problem = replace(problem, agents=tuple(replace(van, speed=1) for van in problem.agents))
    by_side = sorted(range(20), key=lambda stop: problem.tasks[stop].x)
    heard = heard_from(pyvrp_search.search, problem, timetable(problem, {3: by_side[:10], 1: by_side[10:]}), 0.1)
    routes = routes_of(problem, heard.schedules[-1])
    assert len({*routes[3]} & {*by_side[:10]}) > 5 < len({*routes[1]} & {*by_side[10:]})
