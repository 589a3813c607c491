"""Shops and days that come in several tables."""

import datetime
import warnings

import openpyxl
import pytest

import simsched
from simsched import SimschedError
from simsched.tables.table import Table

pytestmark = pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")

ORDERS = "order,product,qty|W1,Hinge,10|W2,Latch,4"
ROUTINGS = "product,step,machine,minutes_per_piece|Hinge,10,Saw,2|Hinge,20,Drill,1|Latch,10,Saw,3"
STEPS = {"W1": [{"Saw": 20}, {"Drill": 10}], "W2": [{"Saw": 12}]}


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def loaded(main, options=None, **sides):
        for name, text in {"main": main, **sides}.items():
            (tmp_path / f"{name}.csv").write_text(text.replace("|", "\n") + "\n")
        with simsched.reading(side_tables=[f"{name}.csv" for name in sides], **options or {}):
            return simsched.load("main.csv")

    return loaded


def steps(shop):
    return {job.name: [operation.machines for operation in job.operations] for job in shop.jobs}


def notes(work):
    with warnings.catch_warnings(record=True, action="always") as caught:
        work()
    return " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("orders", "routings"),
    [
        (ORDERS, ROUTINGS),
        (
            "Auftragsnummer;Artikel;Menge|W1;hinge;10|W2;Latch;4",
            "Artikelnummer;Vorgang;Maschine;Stückzeit|Hinge;10;Saw;2,0|;20;Drill;1,0|Latch;10;Saw;3",
        ),
        (
            "Pedido,Producto,Cantidad|W1,Hinge,10|W2,Latch,4",
            "Produit,Opération,Poste de travail,Temps unitaire|"
            "Hinge,10,Saw,2|Hinge,20,Drill,1|Latch,10,Saw,3|Bolt,10,Saw,9",
        ),
        (
            "id,job,model,quantity|1,W1,Hinge,10|2,W2,Latch,4",
            "id,model,machine,cycle time|1,Hinge,Saw,2|2,Hinge,Drill,1|3,Latch,Saw,3",
        ),
        (
            "job,qty,due|W1,10,99|W2,4,99",
            "job,machine,time (min/pc)|W1,Saw,2|W1,Drill,1|W2,Saw,3",
        ),
    ],
)
def test_orders_and_routings_in_either_order(load, orders, routings):
    assert steps(load(orders, other=routings)) == steps(load(routings, other=orders)) == STEPS


def test_orders_and_routings_as_sheets(tmp_path):
    book = openpyxl.Workbook()
    for title, text in {"Routings": ROUTINGS, "Orders": ORDERS, "Machines": "machine,count|Saw,2"}.items():
        sheet = book.create_sheet(title)
        for row in text.split("|"):
            sheet.append(row.split(","))
    book.save(tmp_path / "book.xlsx")
    shop = simsched.load(tmp_path / "book.xlsx")
    assert (steps(shop), shop.capacities) == (STEPS, {"Saw": 2})


@pytest.mark.parametrize("key", ["task_id", "id"])
def test_the_rows_for_one_operations_id_are_choices(load, key):
    shop = load(f"job,{key}|A,t1|A,t2|B,t3", times="task_id,machine,duration|t1,M1,2|t1,M2,3|t2,M1,4|t3,M2,5")
    assert steps(shop) == {"A": [{"M1": 2, "M2": 3}, {"M1": 4}], "B": [{"M2": 5}]}


def test_machines_of_one_type_are_choices(load):
    shop = load("job,type,duration|A,2,5|A,1,6|A,2,7", machines="type,machine|1,Saw|2,M1|2,M2")
    assert steps(shop) == {"A": [{"M1": 5, "M2": 5}, {"Saw": 6}, {"M1": 7, "M2": 7}]}


def test_a_table_that_would_only_repeat_the_work_is_not_joined(load):
    with pytest.raises(SimschedError, match=r"--with parts\.csv: this is no side table"):
        load("job,machine,duration|A,Saw,2", parts="job,colour|A,red|A,blue")


def test_a_machines_status_is_not_that_of_its_operations(load):
    (job,) = load("job,machine,duration|A,Saw,2", machines="machine,status,hall|Saw,running,North").jobs
    assert job.operations[0].status == ""


@pytest.mark.parametrize(
    ("orders", "routings", "words"),
    [
        (ORDERS + "|W3,Bolt,1", ROUTINGS, "line 4, column product: 'Bolt' is not in other.csv"),
        (ORDERS, ROUTINGS.replace("Saw,3", "Saw,soon"), "other.csv: line 4, column minutes_per_piece: 'soon'"),
        (ORDERS, ROUTINGS.replace("Hinge", "H").replace("Latch", "L"), "cannot be joined"),
        (ORDERS, ROUTINGS.replace("Hinge,10", "Hinge.,10"), "other.csv: line 2, column product: 'Hinge.' differs"),
    ],
)
def test_a_fault_is_placed_in_its_own_file(load, orders, routings, words):
    with pytest.raises(SimschedError, match=words):
        load(orders, other=routings)


def test_a_join_past_the_limit_is_refused_before_it_is_built(load, monkeypatch):
    monkeypatch.setattr(Table, "with_origin", None)
    orders = "order,product|" + "|".join(f"W{n},P" for n in range(1001))
    routings = "product,step,machine,duration|" + "|".join(f"P,{n},Saw,1" for n in range(500))
    with pytest.raises(SimschedError, match="500,500 operations, and the limit is 500,000"):
        load(orders, other=routings)


def test_a_row_of_units_wide_letters_and_a_code_fence(load):
    routings = "```|product,step,machine,time|,-,,[min/pc]|Ｈｉｎｇｅ,10,Saw,２|Hinge,20,Drill,1|Latch,10,Saw,3|```"
    shop = load(ORDERS, other=routings)
    assert (steps(shop), shop.time_unit) == (STEPS, "minutes")


def test_setups_may_go_by_product(load):
    shop = load(ORDERS, routings=ROUTINGS, setups="before,after,time|Hinge,Latch,7")
    assert [(setup.before, setup.after, setup.time) for setup in shop.setups] == [("Hinge", "Latch", 7)]


def test_a_quantity_multiplies_only_a_time_per_piece_or_when_told(load):
    text = "job,machine,duration,Lot|A,Saw,2,5"
    assert "--column quantity=qty" in notes(lambda: load(text.replace("Lot", "qty")))
    assert steps(load(text)) == {"A": [{"Saw": 2}]}
    assert steps(load(text, {"columns": {"quantity": "Lot"}})) == {"A": [{"Saw": 10}]}


def test_a_column_that_numbers_the_steps_in_another_order_is_noted(load):
    assert "--column step=Task" in notes(lambda: load("job,Task,machine,duration|A,2,Mill,3|A,1,Saw,2"))


def test_an_actual_start_with_no_status_is_noted(load):
    text = "job,machine,duration,start,actual_start|A,Saw,2,0,5"
    assert "--column start=actual_start" in notes(lambda: load(text)) and load(text).jobs[0].operations[0].start == 0


def test_a_heading_counts_only_if_its_cells_fit(load):
    shop = load("job,machine,duration,deadline,due_by|A,Saw,2,strict,7")
    assert shop.jobs[0].due == 7
    assert "deadline is not read as due" in notes(lambda: load("job,machine,duration,deadline|A,Saw,2,strict"))


def test_a_plan_has_the_headings_of_its_shop(load, tmp_path):
    shop = load("job_name,seq,station,duration|A,10,Saw,2|A,20,Mill,3")
    (tmp_path / "plan.csv").write_text("job_name,seq,station,start\nA,20,Mill,4\nA,10,Saw,0\n")
    episode = simsched.check(shop, tmp_path / "plan.csv")
    assert (episode.objective, list(episode.violations)) == (7, [])


def test_overtime_is_worked_on_a_holiday_but_not_in_a_breakdown(load):
    shop = load(
        "job,machine,duration (h),release|A,Mill,3,2026-04-06 00:00",
        shifts="days,from,to|daily,08:00,23:59",
        holidays="date|2026-04-06",
        overtime="resource,from,to|Mill,2026-04-06 10:00,2026-04-06 13:00",
        repairs="resource,from,to|Mill,2026-04-06 12:00,2026-04-06 13:00",
    )
    assert list(shop.calendars["Mill"].windows(0, 48)) == [(10, 12), (32, 48)]


CUSTOMERS = "customer,x,y|Depot,0,0|Elm,3,4|Oak,30,40"
DELIVERIES = "order_id,customer,demand|o1,Elm,2|o2,Elm,5"


def test_orders_are_joined_to_their_customers_in_either_order(load):
    for day in (load(CUSTOMERS, other=DELIVERIES), load(DELIVERIES, other=CUSTOMERS)):
        assert [(task.name, task.x, task.demand) for task in day.tasks] == [("o1", 3, 2), ("o2", 3, 5)]
        assert simsched.run(day, "nearest").objective == 10


def test_today_among_more_places_and_more_days(load):
    day = load(
        "date,stop,demand|2026-03-03,Elm,1|2026-03-03,Elm,2",
        travel="km,Depot,Oak,Elm,Ash|Depot,0,1,7,1|Oak,1,0,1,1|Elm,8,1,0,1|Ash,1,1,1,0",
        fleet="date,vehicle,capacity|2026-03-02,Old,9|2026-03-03,Van,9|,Bike,1",
    )
    assert (day.date, [agent.name for agent in day.agents]) == (datetime.date(2026, 3, 3), ["Van", "Bike"])
    assert simsched.run(day, "nearest").objective == 15
    with pytest.raises(SimschedError, match=r"2 days.*--like"):
        load("date,stop,x,y|2026-03-02,Depot,0,0|2026-03-03,Elm,1,1")


def test_every_way_to_give_a_depot(load):
    stops = "stop,lat,lon,demand|Elm,52.1,5.1,1"
    days = [
        load(stops, {"depot": "52.0,5.2"}),
        load(stops, depots="name,latitude,longitude|Yard,52.0,5.2"),
        load(stops, vans="van,depot_lat,depot_lng|Blue,52.0,5.2"),
        load(stops + "|Yard,52.0,5.2,", vans="van,start,end|Blue,Yard,Yard"),
        load(stops + "|Yard,52.0,5.2,", {"depot": "yard"}),
    ]
    assert {(len(day.tasks), day.agents[0].x, day.agents[0].y) for day in days} == {(1, 52.0, 5.2)}
    with pytest.raises(SimschedError, match="swapped"):
        load(stops + "|Oak,52.2,5.1,1", {"depot": (5.2, 52.0)})


def test_a_vehicle_ends_at_its_own_place(load, tmp_path):
    day = load("stop,x,y,demand|Elm,3,0,1", vans="van,start_x,start_y,end_x,end_y|Blue,0,0,3,4")
    episode = simsched.run(day, "nearest")
    simsched.save(episode, tmp_path / "routes.xlsx")
    last = list(openpyxl.load_workbook(tmp_path / "routes.xlsx")["Blue"].values)[-1]
    assert episode.objective == 7 and "Blue end" in last and 7 in last


def test_a_second_window_in_columns_and_a_fixed_stop(load):
    day = load(
        "stop,x,y,from,to,from 2,to 2,status,van,eta|Depot,0,0,,,,,,,|Elm,1,0,14:00,18:00,08:00,12:00,,Red,|"
        "Oak,2,0,,,,,fixed,red,09:30",
        vans="van|Blue|Red",
    )
    elm, oak = day.tasks
    assert (elm.release, elm.closed, elm.deadline, elm.agent) == (480, ((720, 840),), 1080, None)
    assert (oak.fixed, oak.agent, oak.release, oak.deadline) == (True, "Red", 570, 570)


def test_a_cost_per_mile_is_less_per_km(load):
    (van,) = load("stop,lat,lon|Depot,52,5|Elm,52.1,5", vans="van,cost_per_mile|Blue,1.609344").agents
    assert van.cost_per_distance == pytest.approx(1)
