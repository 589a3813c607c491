from pathlib import Path

import pytest

import simsched
from simsched import SimschedError, SimschedWarning

CASES = Path(__file__).parents[2] / "cases" / "routing"
VRPLIB = """NAME: two
TYPE: MDVRP
DIMENSION: 4
VEHICLES: 2
EDGE_WEIGHT_TYPE: EUC_2D
VEHICLES_MAX_DISTANCE: 30
NODE_COORD_SECTION\n1 0 0\n2 100 0\n3 3 4\n4 99 1
DEMAND_SECTION\n1 0\n2 0\n3 1\n4 5
CAPACITY_SECTION\n1 2\n2 5
VEHICLES_FIXED_COST_SECTION\n1 7\n2 0
VEHICLES_DEPOT_SECTION\n1 1\n2 2
DEPOT_SECTION\n1\n2
EOF
"""


def written(tmp_path, text, name="file.txt"):
    (tmp_path / name).write_text(text)
    return tmp_path / name


def test_nodes_numbered_from_0_keep_their_depot():
    problem = simsched.load(CASES / "nodes-from-0.vrp")
    assert (problem.agents[0].x, problem.agents[0].y) == (50, 50)
    assert simsched.run(problem, "nearest").objective == 398


def test_a_tour_begins_at_a_depot_that_is_not_first(cli):
    outcome = cli("check --json", CASES / "depot-3.tsp", CASES / "depot-3.tour")
    assert (outcome.code, outcome.json["objective"]) == (0, 40)


def test_degrees_are_not_taken_for_a_plane_or_for_minutes(cli, tmp_path):
    cli("run --policy nearest", CASES / "degrees-as-plane.vrp").refused("round to nothing", "metric=earth")
    cli("run --policy nearest", CASES / "degrees.json").refused("52.99", "99 minutes", "metric=earth")
    for name, km in (("degrees-as-plane.vrp", 50.09), ("degrees.json", 2.22)):
        outcome = cli("run --policy expert --set metric=earth --json", CASES / name)
        assert outcome.json["objective"] == pytest.approx(km, abs=0.005)
    across_a_country = (CASES / "degrees-as-plane.vrp").read_text().replace("52.63 13.3", "48.137 11.575")
    with pytest.warns(SimschedWarning, match="look like degrees"):
        simsched.run(written(tmp_path, across_a_country), "nearest")


def test_li_and_lim(tmp_path):
    problem = simsched.load(CASES / "pickup-delivery.txt")
    assert ([task.pickup for task in problem.tasks], len(problem.agents)) == ([None, "1", None, "3"], 2)
    backwards = simsched.check(problem, written(tmp_path, "Route 1 : 2 1\nRoute 2 : 3 4\n"))
    assert [(violation.kind, violation.task) for violation in backwards.violations] == [("pickup", "2")]
    with pytest.raises(SimschedError, match="line 5: stop 3 is paired with 4"):
        simsched.load(written(tmp_path, "".join((CASES / "pickup-delivery.txt").read_text().splitlines(True)[:-1])))


def test_cordeau(tmp_path):
    problem = simsched.load(CASES / "cordeau.txt")
    assert [(agent.depot, agent.x, agent.capacity) for agent in problem.agents] == [("3", 0, 10), ("4", 9, 10)]
    solution = written(tmp_path, "16.32\n1 1 10.00 2 0 1 0\n2 1 6.32 2 0 2(3.16) 0\n")
    assert simsched.check(problem, solution).objective == pytest.approx(10 + 2 * 10**0.5)
    timed = simsched.load(written(tmp_path, "6 1 1 1\n50 9\n1 3 4 2 1 1 2 1 2 10 20\n2 0 0 0 0 0 0 0 99\n"))
    assert (timed.tasks[0].release, timed.tasks[0].deadline) == (10, 22)
    assert (timed.agents[0].max_duration, timed.agents[0].return_by) == (50, 99)
    with pytest.raises(SimschedError, match="periodic"):
        simsched.load(written(tmp_path, "1" + (CASES / "cordeau.txt").read_text()[1:]))


def test_vrplib_sections_for_vehicles(tmp_path):
    problem = simsched.load(written(tmp_path, VRPLIB))
    assert [(a.x, a.capacity, a.fixed_cost, a.max_distance) for a in problem.agents] == [(0, 2, 7, 30), (100, 5, 0, 30)]
    assert simsched.run(problem, "nearest").objective == pytest.approx(7 + 10 + 2 * 2**0.5)


@pytest.mark.parametrize("part", ["BACKHAUL_SECTION", "PRIZE_SECTION", "VEHICLES_RELOAD_DEPOT_SECTION", "DAYS: 3"])
def test_what_is_not_modelled_is_refused_by_name(tmp_path, part):
    with pytest.raises(SimschedError, match=part):
        simsched.load(written(tmp_path, VRPLIB.replace("EOF", f"{part}\n1 0\nEOF")))
