"""A dispatcher's tables in, and routes out."""

import datetime
import math
import warnings
from pathlib import Path

import openpyxl
import pytest

import simsched
from simsched import SimschedError

pytestmark = pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")

CASES = Path(__file__).parents[2] / "cases" / "routing"
STOPS = """stop,lat,lon,demand,service,from,to,pickup
depot,50,8,0,0,07:00,18:00,
Mill,50.1,8,4,10,09:00,10:00,
Farm,50.1,8.2,2,5,,,
Shop,50,8.2,2,5,,16:00,Farm
"""
VEHICLES = """vehicle,count,capacity,speed,from,to,max_distance,max_duration,fixed_cost,cost_per_distance
van,2,5,60,08:00,17:00,80,240,20,0.5
bike,1,2,15,,,,,0,0.1
"""
PLANE = "stop,x,y\ndepot,0,0\na,3,4\nb,6,8\n"


@pytest.fixture
def load(tmp_path):
    def loaded(stops, **sides):
        for name, text in {"day": stops, **sides}.items():
            (tmp_path / f"{name}.csv").write_text(text)
        with simsched.reading(side_tables=[tmp_path / f"{name}.csv" for name in sides]):
            return simsched.load(tmp_path / "day.csv")

    return loaded


def notes(work):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        work()
    return " ".join(str(warning.message) for warning in caught)


def test_a_table_with_windows_runs_and_names_the_speed_that_it_assumed(cli):
    assert "30 km/h" in notes(lambda: simsched.load(CASES / "stops-with-windows.csv"))
    outcome = cli("run --policy nearest --json", CASES / "stops-with-windows.csv")
    assert (outcome.json["violations"], outcome.json["unfinished"]) == ([], [])


def test_every_column_is_read(load):
    problem = load(STOPS, vehicles=VEHICLES)
    van, mill = problem.agents[1], problem.tasks[0]
    assert ([agent.name for agent in problem.agents], problem.objective) == (["van 1", "van 2", "bike"], "cost")
    assert (van.speed, van.available_from, van.return_by, van.max_distance, van.max_duration) == (1, 480, 1020, 80, 240)
    assert (problem.agents[2].available_from, problem.agents[2].return_by) == (420, 1080)
    assert (mill.release, mill.deadline, mill.demand, problem.tasks[2].pickup) == (540, 610, 4, "Farm")
    assert problem.map.distance(3, 0) == pytest.approx(6371 * math.radians(0.1))


@pytest.mark.parametrize(
    ("stops", "vehicles"),
    [
        (
            "Name;Lng;Latitude;Weight (kg);Service (h);Time window;Pickup from;Type\n"
            "Mill;8° E;50,100;4;0:10;9:00 AM - 10:00 AM;;customer\ndepot;8;50;;;7:00-18:00;;Depot\n"
            "Farm;8,2;50,1;2;5 min;;;customer\nShop;8,2;50;-2;0:05;0:00-16:00; farm;customer\n",
            "Name,Qty,Payload (t),Speed (m/s),Shift start,Shift end,Range (m),Max duration (h),Fixed cost,Cost per km\n"
            f"van,2,0.005,{50 / 3},8,17,80000,4,20,0.5\nbike,,0.002,{12.5 / 3},,,,,,0.1\n",
        ),
        (
            "stop,lat,lon,demand,service,from,to,pickup\ndepot,50,8,0,0,2025-03-07 07:00,2025-03-07 18:00,\n"
            "Mill,50.1,8,4,10,2025-03-07 09:00,2025-03-07 10:00,\nFarm,50.1,8.2,2,5,,,\n"
            "Shop,50,8.2,2,5,,2025-03-07 16:00,Farm\n",
            VEHICLES.replace("08:00,17:00", "0800,1700"),
        ),
    ],
)
def test_other_headings_and_units_give_the_same_day(load, stops, vehicles):
    clean, other = load(STOPS, vehicles=VEHICLES), load(stops, vehicles=vehicles)
    assert other.tasks == clean.tasks
    for ours, theirs in zip(clean.agents, other.agents, strict=True):
        assert [getattr(theirs, field) for field in ours.__struct_fields__] == pytest.approx(
            [getattr(ours, field) for field in ours.__struct_fields__]
        )


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("Farm,50.1,8.2", "Farm,8.2,50.1", "'Farm'.*swapped"),
        ("Farm,50.1,8.2", "Farm,120,8.2", "'Farm'.*not on the earth"),
        ("Farm,50.1,8.2", "Farm,0,0", "'Farm'.*not found"),
        ("Farm,50.1,8.2", "Farm,,8.2", "no coordinate for 'Farm'"),
        ("Mill,50.1,8,4", "Mill,50.1,8,9", "serve 'Mill'.*load is 9"),
        ("09:00,10:00", "07:00,07:05", "serve 'Mill'.*window ends at 07:05"),
        ("Mill,50.1,8,4", "Mill,50.5,8,4", "serve 'Mill'.*may drive 80"),
        ("09:00,10:00", "10:00,09:00", "line 3.*is before from"),
        ("16:00,Farm", "16:00,Frm", "unknown stop 'Frm'"),
        ("Farm,50.1", "mill,50.1", "on line 3 too"),
    ],
)
def test_a_stop_that_cannot_be_right_is_named(load, old, new, words):
    with pytest.raises(SimschedError, match=words):
        load(STOPS.replace(old, new), vehicles=VEHICLES)


def test_the_depot_is_marked_or_named_or_else_first(load):
    assert "'a' is taken for the depot" in notes(lambda: load("stop,x,y\na,0,0\nb,1,1\n"))
    assert load("stop,x,y,demand\nHome Depot,0,0,3\nMain depot,1,1,0\n").agents[0].depot == "Main depot"
    two = "stop,x,y,kind\nN,0,9,depot\nS,0,0,depot\na,1,1,\n"
    assert [agent.y for agent in load(two, vehicles="vehicle,depot\none,S\ntwo,N\n").agents] == [0, 9]
    with pytest.raises(SimschedError, match="'one' has no depot"):
        load(two, vehicles="vehicle,capacity\none,3\n")


def test_travel_as_legs_or_as_matrices(load):
    legs = "from,to,distance (m),time (s)\ndepot,a,7000,600\na,b,2000,120\nb,depot,9000,60\ndepot,b,20000,900\n"
    km, minutes = ",b,a,depot\nb,x,2,9\na,2,0,7\ndepot,20,7,0\n", "min,depot,a,b\ndepot,,10,15\na,10,,2\nb,1,2,\n"
    for problem in (load(PLANE, legs=legs), load("stop\ndepot\na\nb\n", distances=km, matrix=minutes)):
        episode = simsched.run(problem, "nearest")
        assert (episode.objective, episode.metrics["makespan"]) == pytest.approx((18, 13))
    assert "worked out from the coordinates" in notes(lambda: load(PLANE, legs="from,to,distance\ndepot,a,7\na,b,2\n"))
    with pytest.raises(SimschedError, match="no distance to or from 'b'"):
        load(PLANE, legs="from,to,distance\ndepot,a,7\na,bee,2\n")


def test_a_workbook_goes_in_and_a_sheet_for_each_vehicle_comes_out(cli):
    book = openpyxl.Workbook()
    book.active.append(["Name", "Latitude", "Longitude", "Demand", "Service", "From", "To"])
    book.active.append(["Depot", 50, 8, None, None, datetime.time(7), datetime.time(18)])
    book.active.append(["=Mill", 50.1, 8, 4, 10, datetime.time(9), datetime.time(10)])
    book.active["A3"].data_type = "s"
    book.active.append(["Farm", 50.2, 8, 1, 5, datetime.time(10), None])
    fleet = book.create_sheet("Vans")
    fleet.append(["Vehicle", "Capacity", "Speed (km/h)"])
    fleet.append(["Blue", 5, 60])
    book.save("day.xlsx")
    assert cli("run day.xlsx --policy nearest --out routes.xlsx --draw map=map.svg").code == 0
    out = openpyxl.load_workbook("routes.xlsx")
    header, *rows = out["Blue"].values
    columns = dict(zip(header, zip(*rows)))
    assert columns["stop"] == ("Depot", "=Mill", "Farm", "Depot")
    assert columns["arrival"] == (None, "09:00", "09:21", "10:27")
    assert (columns["load"], columns["km so far"][-1]) == ((5, 1, 0, 0), 44.48)
    assert list(out["Overview"].values)[1][:5] == ("Blue", "Depot", 2, "08:49", "10:27")
    assert cli("check day.xlsx routes.xlsx --json").json["objective"] == pytest.approx(44.48, abs=0.005)
    assert "Farm" in Path("map.svg").read_text()


def test_a_map_is_in_true_proportions(load):
    ax = simsched.run(load("stop,lat,lon\ndepot,60,179.95\na,60.05,-179.95\n"), "nearest").plot(kind="map")
    assert ax.get_aspect() == pytest.approx(2, abs=0.01)
    assert ax.dataLim.width == pytest.approx(0.1)


def test_past_routes_are_checked_and_are_demonstrations(load, tmp_path):
    problem, routes = load(STOPS, vehicles=VEHICLES), tmp_path / "routes.csv"
    routes.write_text("Van,Seq,Customer\nVan 2,1,depot\n,3,shop\n,2,Farm\n,4,Mill\n")
    plan = simsched.check(problem, routes)
    assert [(entry.agent, entry.task) for entry in plan.schedule] == [("van 2", s) for s in ("Farm", "Shop", "Mill")]
    assert [violation.kind for violation in plan.violations] == ["capacity"]
    routes.write_text("vehicle,stop\nvan 2,Mill\nbike,Farm\nbike,Shop\n")
    frame = simsched.record(problem, schedules=routes).to_frame()
    assert frame[frame.chosen == 1].candidate.tolist() == ["Mill by van 2", "Farm by bike", "Shop by bike"]
    routes.write_text("vehicle,stop\nlorry,Mill\n")
    with pytest.raises(SimschedError, match="unknown vehicle 'lorry'"):
        simsched.check(problem, routes)


def test_a_log_that_could_be_stops_needs_to_be_told(cli):
    Path("t.csv").write_text("order,agent,start,end,stop,x,y\n1,a,0,90,depot,0,0\n2,a,2,50,s,3,4\n")
    cli("run t.csv --policy fifo").refused("--as log or --as stops")
    assert cli("run t.csv --policy fifo --as log").code == 0
