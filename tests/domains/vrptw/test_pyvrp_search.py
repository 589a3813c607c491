import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simsched
from simsched.domains.vrptw import DOMAIN, Agent, Routing, Task
from simsched.domains.vrptw.solving import pyvrp_search
from simsched.domains.vrptw.solving.pricing import Pricing
from simsched.domains.vrptw.solving.regions import regions_of
from simsched.domains.vrptw.timetable import routes_of
from tests.domains.vrptw.cases import brute_force, fleets, heard_from, town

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
