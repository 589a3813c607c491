"""`replan`, `diagnose` and `dispatch` on a day of stops."""

from pathlib import Path

import pytest

pytestmark = pytest.mark.usefixtures("in_this_process")

PLACES = {"A": 10, "B": 20, "C": 30, "D": -10, "E": -20, "F": -30}


@pytest.fixture(autouse=True)
def day(cli):
    """Stops on a line, east and west of the depot. The plan sends each van to one stop on the wrong side."""
    rows = "".join(f"{stop},{x},0,2,08:00,16:00\n" for stop, x in PLACES.items())
    Path("stops.csv").write_text(f"stop,x (km),y (km),demand,from,to\nDepot,0,0,,,\n{rows}")
    Path("vans.csv").write_text("vehicle,capacity,speed,from,to\nEast,6,60,08:00,17:00\nWest,6,60,08:00,17:00\n")
    Path("plan.csv").write_text("vehicle,stop\nEast,A\nEast,E\nEast,C\nWest,D\nWest,B\nWest,F\n")


def test_two_moves_put_both_stray_stops_right_and_one_cannot(cli):
    results = [
        cli("replan stops.csv plan.csv --with vans.csv --time-limit 600 --json --changes", str(n)) for n in (1, 2)
    ]
    one, two = (result.json for result in results)
    assert (two["repaired"], two["objective"], sorted(change["task"] for change in two["changes"])) == (
        240,
        120,
        ["B", "E"],
    )
    assert (one["objective"], one["moved"]) == (220, 1)  # the vans are full, so a stop can only change its turn


def test_vans_under_way_keep_their_loads(cli):
    result = cli("replan stops.csv plan.csv --with vans.csv --now 08:05 --gain 1 --time-limit 600 --json").json
    assert result["objective"] == 200
    assert all(change["from"]["agent"] == change["to"]["agent"] for change in result["changes"])


def test_a_stop_that_nobody_can_reach_is_named_and_the_plan_is_not_called_feasible(cli):
    with Path("stops.csv").open("a") as stops:
        stops.write("Far,90,0,0,08:00,09:00\n")
    outcome = cli("replan stops.csv plan.csv --with vans.csv --changes 0 --time-limit 2")
    assert outcome.code == 1
    assert "Far" in outcome.out.partition("gives")[2]
    found = cli("diagnose stops.csv plan.csv --with vans.csv --time-limit 4 --json").json
    assert (found["jobs"][0]["job"], "09:00" in found["jobs"][0]["reason"]) == ("Far", True)
    assert "Far" in found["remedies"][0]["change"]
    assert all(remedy["feasible"] for remedy in found["remedies"])
    assert any("Far" in limit for limit in found["conflict"])


def test_each_van_gets_a_list_of_its_own(cli):
    lists = cli("dispatch stops.csv --with vans.csv --policy nearest --now 08:00 --json").json["resources"]
    assert [[pick["job"] for pick in picks[:2]] for picks in lists.values()] == [["A", "D"], ["D", "B"]]
